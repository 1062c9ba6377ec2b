#include "app/results/verdict.h"

#include "app/system/terminal.h"
#include "models/unknowns/field.h"

#include <math.h>

enum { MOST_NAMED = 6 };

void verdict_add(Verdict *verdict, Severity severity, const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  Finding finding = {severity, arena_vformat(verdict->arena, format, arguments)};
  va_end(arguments);
  APPEND(verdict->arena, verdict->findings, verdict->count, finding);
  int place = verdict->count - 1;
  for (; place > 0 && verdict->findings[place - 1].severity < severity; place--)
    verdict->findings[place] = verdict->findings[place - 1];
  verdict->findings[place] = finding;
  verdict->worst = PetscMax(verdict->worst, severity);
}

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
    return arena_format(arena, "It is still going or, if it was killed, goes on with: %s", resume);
  default:
    return arena_format(arena, "Go on with: %s", resume);
  }
}

static void judge_convergence(Verdict *verdict, const Results *results) {
  const Problem *problem = results->problem;
  Convergence worst = results->convergence;
  if (results->ledger.status == RUN_FAILED)
    verdict_add(verdict, FINDING_FAULT, "The run failed: %s", results->ledger.error);
  if (results->ledger.draws < 4) {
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
                how_to_go_on(results));
  else if (worst.ess < 100 || worst.r_hat > 1.05)
    verdict_add(verdict, FINDING_CAUTION,
                "The chains met a goal too loose to show convergence: %s.", figures);
  else
    verdict_add(verdict, FINDING_GOOD, "The chains converged: %s.", figures);
  if (problem->sampler.chains == 1)
    verdict_add(verdict, FINDING_CAUTION,
                "One chain cannot show whether others would agree with it. Use 4.");
}

static void judge_modes(Verdict *verdict, const Results *results) {
  const Ledger *ledger = &results->ledger;
  if (ledger->mode_count < 2) return;
  if (results->convergence.converged && ledger->mode_count <= results->problem->sampler.chains)
    verdict_add(verdict, FINDING_NOTE,
                "%s Chains that started in each of them agree, so the draws cover them all.",
                ledger->modes);
  else
    verdict_add(
        verdict, FINDING_CAUTION,
        "%s Chains that stay in separate modes cannot weigh them. Add data or bounds that rule "
        "all but one out, or run each within its own bounds.",
        ledger->modes);
}

static const char *where_failed(const Results *results, const Failures *failures) {
  Buffer *text = buffer_create(results->arena);
  const Parameters *parameters = results->problem->parameters;
  int count = PetscMin(parameters->dimension, FAILURES_WATCHED), shown = 0;
  for (int i = 0; i < count && shown < MOST_NAMED; i++) {
    const Summary *summary = &results->summaries[i];
    bool aside = failures->low[i] > summary->q50 || failures->high[i] < summary->q50;
    if (aside || count <= MOST_NAMED)
      buffer_format(text, "%s%s from %.4g to %.4g", shown++ ? ", " : " They had ",
                    element_name(results->arena, parameters, i), failures->low[i],
                    failures->high[i]);
  }
  buffer_format(text, "%s The first cause: %s.", shown ? "." : "", failures->cause);
  return text->data;
}

// A proposal lies about one standard deviation from a draw, so failures among them border the
// posterior.
static void judge_failures(Verdict *verdict, const Results *results) {
  const Ledger *ledger = &results->ledger;
  const Failures *early = &ledger->failures[PHASE_WARMUP],
                 *late = &ledger->failures[PHASE_SAMPLING];
  double share = (double)late->count / fmax(1, (double)ledger->evaluations[PHASE_SAMPLING]);
  if (late->count && !results->problem->has_likelihood)
    verdict_add(verdict, FINDING_NOTE,
                "%" PRId64 " solves failed, so those draws have no predictions.%s", late->count,
                where_failed(results, late));
  else if (share * fmin(results->problem->parameters->dimension, 10) > 2e-3)
    verdict_add(
        verdict, FINDING_CAUTION,
        "%" PRId64
        " solves failed while sampling (%.2g%%), which may have cut off part of the posterior.%s "
        "If the model is meant to hold there, mend the cause; if not, say so with bounds.",
        late->count, 100 * share, where_failed(results, late));
  else if (late->count)
    verdict_add(verdict, FINDING_NOTE,
                "%" PRId64 " solves failed while sampling, too few to matter.%s", late->count,
                where_failed(results, late));
  else if (early->count)
    verdict_add(verdict, FINDING_GOOD,
                "No solve failed while sampling; %" PRId64
                " did in warm-up, which looks far afield. The first cause: %s.",
                early->count, early->cause);
  else if (ledger->solves[PHASE_SAMPLING])
    verdict_add(verdict, FINDING_GOOD, "No solve failed.");
}

bool mesh_error_matters(MeshError error) {
  return error.total > 1;
}

const char *describe_mesh_error(Arena *arena, const Problem *problem, MeshError error) {
  const char *subject = problem->forward->mesh ? "The mesh" : "The time stepping";
  const char *figures = arena_format(
      arena, "with %s, a prediction changes by at most %.2g of the noise, and all together by %.2g",
      problem->forward->refinement, error.largest, error.total);
  if (!mesh_error_matters(error))
    return arena_format(arena, "%s is fine enough: %s.", subject, figures);
  return arena_format(
      arena,
      "%s may be too coarse: %s. Estimates could be off by up to that many standard deviations. %s",
      subject, figures,
      problem->forward->mesh ? "Raise model.domain.cells, and see whether they move."
                             : "Lower model.time.rtol.");
}

static void judge_method(Verdict *verdict, const Results *results) {
  const Ledger *ledger = &results->ledger;
  const Kernel *kernel = results->problem->sampler.kernel;
  if (ledger->mesh.done)
    verdict_add(verdict, mesh_error_matters(ledger->mesh) ? FINDING_CAUTION : FINDING_GOOD, "%s",
                describe_mesh_error(verdict->arena, results->problem, ledger->mesh));
  if (!kernel_is_exact(kernel))
    verdict_add(
        verdict, ledger->bias > 0.12 ? FINDING_CAUTION : FINDING_NOTE,
        "%s with the %s integrator is biased: at this step, variances may be off by about %.2g%%. "
        "A smaller sampler.step lessens that; the default sampler is exact.",
        kernel->method, kernel->integrator, 100 * ledger->bias);
  if (ledger->local_updates_failed)
    verdict_add(
        verdict, FINDING_NOTE,
        "Local updates disagreed with a full solve, so those sweeps were undone and the chain "
        "went on with full solves.");
  const Warnings *lists[] = {&results->problem->context.warnings, &ledger->warnings};
  for (int list = 0; list < COUNT_OF(lists); list++)
    for (int k = 0; k < lists[list]->count; k++)
      verdict_add(verdict, list ? FINDING_CAUTION : FINDING_NOTE, "%s.", lists[list]->items[k]);
}

static void judge_fit(Verdict *verdict, const Fit *fit) {
  const char *name = fit->group->name;
  bool too_wide = fit->excess > 0.995 || (fit->excess > 0.94 && fit->coverage < 0.5);
  if (too_wide)
    verdict_add(
        verdict, FINDING_CAUTION,
        "The model misfits '%s': the residuals are %.3g times the noise, and %.0f%% of the data "
        "lie in their 90%% band. Check the model, the units and the noise level.",
        name, fit->residual_rms, 100 * fit->coverage);
  else if (fit->correlation > 0.4 && fit->correlation_score > 4 && fit->residual_rms > 0.5)
    verdict_add(
        verdict, FINDING_CAUTION,
        "The model misfits '%s' systematically: neighbouring residuals have correlation %.2f, "
        "where the noise model assumes none. The intervals are likely too narrow.",
        name, fit->correlation);
  else
    verdict_add(verdict, FINDING_GOOD,
                "The model fits '%s': %.0f%% of the data lie in their 90%% band.", name,
                100 * fit->coverage);
}

typedef struct {
  Buffer *text;
  int count;
} Roll;

static void enrol(Roll *roll, const char *name) {
  if (roll->count <= MOST_NAMED)
    buffer_format(roll->text, "%s%s", roll->count ? ", " : "",
                  roll->count < MOST_NAMED ? name : "...");
  roll->count++;
}

// Compares each marginal with its prior, on the scale where the prior is uniform.
static void compare_with_prior(const Results *results, const Parameter *p, Roll *uninformed,
                               Roll *remote) {
  Arena *arena = results->arena;
  bool has_tails =
      !p->field && p->prior.family->support != BETWEEN_ARGUMENTS && p->prior.family->tail;
  int loose = 0;
  for (int i = p->first; i < p->first + p->size; i++) {
    double low = prior_probability_below(&p->prior, results->summaries[i].q5),
           high = prior_probability_below(&p->prior, results->summaries[i].q95);
    loose += high - low > 0.8;
    if (has_tails && (high < 1e-3 || low > 1 - 1e-3))
      enrol(remote, element_name(arena, results->problem->parameters, i));
  }
  if (loose == p->size)
    enrol(uninformed, p->name);
  else if (loose)
    enrol(uninformed, arena_format(arena, "%d of the %d %s of %s", loose, p->size,
                                   p->field && p->field->modes ? "modes" : "elements", p->name));
}

static void judge_priors(Verdict *verdict, const Results *results) {
  const Parameters *parameters = results->problem->parameters;
  Roll uninformed = {buffer_create(verdict->arena), 0}, remote = {buffer_create(verdict->arena), 0};
  for (const Parameter *p = parameters->items; p < parameters->items + parameters->count; p++) {
    if (p->field && p->field->modes)
      verdict_add(verdict, FINDING_NOTE, "The %d modes of '%s' keep %.1f%% of its prior variance.",
                  p->size, p->name, 100 * p->field->modes->variance_share);
    if (p->prior.proper && results->problem->has_likelihood && results->ledger.draws >= 20)
      compare_with_prior(results, p, &uninformed, &remote);
  }
  if (uninformed.count)
    verdict_add(verdict, FINDING_NOTE,
                "The data say little about %s: there, the posterior is nearly the prior.",
                uninformed.text->data);
  if (remote.count)
    verdict_add(
        verdict, FINDING_CAUTION,
        "The posterior of %s lies far out in the prior's tail. Check the prior and its units.",
        remote.text->data);
}

Verdict verdict_of(const Results *results, const Fit *fits) {
  static const char *const headlines[] = {
      "This run can be trusted.", "This run can be trusted.",
      "Use this run with care: the sampling converged, but see below.",
      "Do not trust this run yet."};
  Verdict verdict = {.arena = results->arena};
  const Problem *problem = results->problem;
  judge_convergence(&verdict, results);
  judge_modes(&verdict, results);
  judge_failures(&verdict, results);
  judge_method(&verdict, results);
  for (int g = 0; fits && problem->has_likelihood && g < problem->group_count; g++)
    judge_fit(&verdict, &fits[g]);
  judge_priors(&verdict, results);
  if (!problem->has_likelihood)
    verdict_add(&verdict, FINDING_NOTE, "These are draws from the prior; no data were fitted.");
  verdict.headline = headlines[verdict.worst];
  return verdict;
}
