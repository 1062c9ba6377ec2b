// Words the findings on convergence, modes, the survey, the surrogate and the evidence.
#include "app/results/sampling_verdict.h"

#include "app/results/ridge.h"
#include "app/system/terminal.h"

#include <math.h>

static const char *how_to_go_on(const Results *results) {
  Arena *arena = results->arena;
  const char *resume = arena_format(arena, "rculmc resume %s", shell_word(arena, results->folder));
  switch (results->ledger.status) {
  case RUN_DONE:
    return arena_format(arena, "Draw more with: %s --set sampler.until.ess=%g", resume,
                        results->problem->sampler.ess);
  case RUN_AT_MAX_DRAWS:
    return arena_format(arena,
                        "It stopped at max_draws. Go on with: %s --set sampler.max_draws=%ld",
                        resume, 4L * results->ledger.draws);
  case RUN_AT_MAX_TIME:
    return arena_format(arena, "It stopped at max_time. Go on with: %s", resume);
  case RUN_UNFINISHED:
    return arena_format(
        arena, "The run is still going, or was killed. If it was killed, go on with: %s", resume);
  default:
    return arena_format(arena, "Go on with: %s", resume);
  }
}

// More draws cannot join chains that make no independence moves between modes, nor those that still
// disagree after thousands of draws.
static const char *remedy(const Results *results) {
  const Ledger *ledger = &results->ledger;
  bool apart = results->convergence.r_hat > 1.2;
  if (apart && ledger->mode_count > 1 && ledger->survey.proposals == 0)
    return ledger->survey.coverage.count || results->problem->sampler.survey == 0
               ? "More draws would not help, since these chains cannot pass between the modes. The "
                 "default sampler, with its survey, can."
               : "More draws would not help, since these chains cannot pass between the modes.";
  if (apart && ledger->draws >= 5000)
    return "More draws would not help: the chains are as far apart as at the start. Look at the "
           "report's traces and pair plots, and tighten the priors or change the parameters so "
           "that the data can fix them.";
  return how_to_go_on(results);
}

static void judge_convergence(Verdict *verdict, const Results *results) {
  const Problem *problem = results->problem;
  Convergence worst = results->convergence;
  if (results->ledger.status == RUN_FAILED)
    verdict_add(verdict, FINDING_FAULT, "The run failed: %s", results->ledger.error);
  if (results->ledger.draws < 4) {
    if (*results->ledger.survey.best)
      verdict_add(verdict, FINDING_NOTE,
                  "The best point so far, with rough errors from the curvature there, is %s. This "
                  "is not the posterior, and a better point may yet be found.",
                  results->ledger.survey.best);
    verdict_add(verdict, FINDING_FAULT, "There are %s draws yet. %s",
                results->ledger.draws ? "too few" : "no", how_to_go_on(results));
    return;
  }
  const char *figures = arena_format(
      verdict->arena,
      "the lowest effective sample size is %.0f (%s; goal %g) and the highest R-hat is %.3f (%s; "
      "goal %g)",
      worst.ess, problem_name_at(verdict->arena, problem, worst.ess_at), problem->sampler.ess,
      worst.r_hat, problem_name_at(verdict->arena, problem, worst.r_hat_at),
      problem->sampler.r_hat);
  if (!worst.converged)
    verdict_add(verdict, FINDING_FAULT, "The chains have not converged: %s. %s", figures,
                remedy(results));
  else if (worst.ess < 100 || worst.r_hat > 1.05)
    verdict_add(verdict, FINDING_CAUTION,
                "The chains met a goal too loose to show convergence: %s.", figures);
  else
    verdict_add(verdict, FINDING_GOOD, "The chains converged: %s.", figures);
  if (problem->sampler.chains == 1)
    verdict_add(verdict, FINDING_CAUTION,
                "One chain cannot show whether others would agree with it. Use 4 chains.");
}

static Shortfall find_shortfall(const Results *results) {
  const Coverage *coverage = &results->ledger.survey.coverage;
  if (coverage->count == 0 || results->ledger.draws < 4) return (Shortfall){0};
  // Chains that sit in separate modes have next to no effective draws, and are no evidence either
  // way.
  return coverage_shortfall(coverage, fmax(results->convergence.ess, 1));
}

static void judge_modes(Verdict *verdict, const Results *results) {
  const Ledger *ledger = &results->ledger;
  if (ledger->mode_count < 2) return;
  bool compared =
      ledger->survey.coverage.count > 0 || ledger->mode_count <= results->problem->sampler.chains;
  if (results->convergence.converged && compared && find_shortfall(results).mass == 0)
    verdict_add(verdict, FINDING_NOTE,
                "%s The chains pass between them, so each has its right share of the draws. A mean "
                "or an interval over all the modes may describe none of them.",
                ledger->modes);
  else if (ledger->survey.proposals > 0)
    verdict_add(verdict, FINDING_NOTE, "%s", ledger->modes);
  else
    verdict_add(verdict, FINDING_CAUTION,
                "%s Chains that stay in separate modes cannot tell how probable each is. Add data "
                "or bounds that rule out all but one, or sample each mode within its own bounds.",
                ledger->modes);
}

// Coordinate sweeps do not get far along a thin ridge, so the mixture must cover it. With many
// unknowns the survey follows no ridge far, and an unfinished one is no sign of trouble.
static bool has_unfollowed_ridge(const Results *results) {
  return results->ledger.survey.unfinished && results->ledger.survey.has_valley &&
         results->problem->parameters->dimension <= FEW_UNKNOWNS;
}

static void judge_survey(Verdict *verdict, const Results *results) {
  const SurveyNotes *survey = &results->ledger.survey;
  Shortfall shortfall = find_shortfall(results);
  if (*survey->looked)
    verdict_add(verdict,
                survey->coverage.count                  ? FINDING_GOOD
                : results->problem->sampler.survey == 0 ? FINDING_CAUTION
                                                        : FINDING_NOTE,
                "%s A mode that this search did not reach would go unseen.", survey->looked);
  else if (results->ledger.draws > 0)
    verdict_add(verdict, FINDING_NOTE,
                "This run began under a release without the survey, and looked for modes from a "
                "few starts only. Run it again to look more widely.");
  if (survey->cut_short)
    verdict_add(verdict, FINDING_CAUTION,
                "The survey was still finding new modes when it stopped, so there may be more. Run "
                "again with a larger sampler.survey, such as %" PRId64 ".",
                5 * results->ledger.evaluations[PHASE_WARMUP]);
  if (has_unfollowed_ridge(results))
    verdict_add(
        verdict, FINDING_CAUTION,
        "The survey could not follow a thin, curved ridge to its end, so the draws may miss part "
        "of it. Make the combination that the data fix a parameter of its own, or tighten the "
        "priors.");
  if (survey->improper)
    verdict_add(verdict, FINDING_CAUTION,
                "The posterior seems improper: far out along a parameter with a flat prior, the "
                "fit stops getting worse. The draws can describe only the peak. Give that "
                "parameter bounds, or a proper prior.");
  if (survey->restarts)
    verdict_add(verdict, FINDING_NOTE,
                "A chain found a much better point than the survey had, so the run began again "
                "from there, %d time%s.",
                survey->restarts, survey->restarts > 1 ? "s" : "");
  if (survey->missed_a_point)
    verdict_add(verdict, FINDING_FAULT,
                "A chain has found a much better point than any that the survey found, so the "
                "draws may miss most of the posterior. If that keeps happening, check that the "
                "posterior is proper, and raise sampler.survey.");
  if (shortfall.mass > 0)
    verdict_add(verdict, FINDING_FAULT,
                "The chains have not visited all of the posterior: a region that holds %.0f%% of "
                "its probability has only %.2g%% of the draws. %s",
                100 * shortfall.mass, 100 * shortfall.visits,
                survey->proposals
                    ? "Raise sampler.until.ess, or run again with a larger sampler.survey."
                    : "The default sampler reaches such regions by independence moves.");
}

static void judge_surrogate(Verdict *verdict, const Results *results) {
  static const char *const degrees[] = {"",        "linear",  "quadratic", "cubic",
                                        "quartic", "quintic", "sextic"};
  const SurrogateNotes *surrogate = &results->ledger.surrogate;
  if (*surrogate->fault)
    verdict_add(verdict, FINDING_NOTE,
                "A surrogate was tried and given up, since %s. Its draws were discarded, and these "
                "were made without it.",
                surrogate->fault);
  if (*surrogate->doubt)
    verdict_add(verdict, FINDING_FAULT,
                "The surrogate has proved unsafe, since %s. The draws may therefore miss part of "
                "the posterior. Resume the run, or run again with sampler.guide=false.",
                surrogate->doubt);
  if (surrogate->degree < 1 || surrogate->degree >= COUNT_OF(degrees) ||
      surrogate->subchains == 0 || results->ledger.draws == 0 || *surrogate->doubt)
    return;
  verdict_add(
      verdict, FINDING_GOOD,
      "Delayed acceptance with a %s surrogate: %.0f%% of proposals were accepted.%s%s",
      degrees[surrogate->degree], 100 * surrogate->accepted / surrogate->subchains,
      surrogate->logarithms
          ? arena_format(verdict->arena,
                         " The surrogate is fitted to the logarithms of %d of the %d predictions.",
                         surrogate->logarithms, results->problem->rows)
          : "",
      surrogate->is_coarse ? " It was built by finite differences on a coarser mesh." : "");
}

Evidence results_evidence(const Results *results) {
  const SurveyNotes *survey = &results->ledger.survey;
  const Parameters *parameters = results->problem->parameters;
  bool supported = results->problem->has_likelihood && results->ledger.draws >= 4 &&
                   results->convergence.converged && !survey->missed_a_point &&
                   !survey->cut_short && !has_unfollowed_ridge(results) &&
                   find_shortfall(results).mass == 0;
  for (int k = 0; k < parameters->count; k++)
    supported = supported && parameters->items[k].prior.proper;
  return supported ? coverage_evidence(&survey->coverage, results->convergence.ess) : (Evidence){0};
}

PetscErrorCode judge_sampling(Verdict *verdict, const Results *results) {
  const char *ridge = NULL;
  Evidence evidence = results_evidence(results);
  judge_convergence(verdict, results);
  judge_survey(verdict, results);
  judge_modes(verdict, results);
  judge_surrogate(verdict, results);
  PetscCall(ridge_describe(results, &ridge));
  if (ridge) verdict_add(verdict, FINDING_NOTE, "%s", ridge);
  if (evidence.known)
    verdict_add(verdict, FINDING_GOOD, "The log evidence is %.2f ± %.2f.", evidence.value,
                fmax(evidence.error, 0.01));
  return 0;
}
