// Rank 0's decisions between slices: the next stage, more draws, or the end of the run.
#include "app/run/run.h"

#include "app/system/terminal.h"
#include "solver/base/numbers.h"

enum { FEWEST_DRAWS = 100 }; // per chain, before diagnostics are believed

// Where the first look is taken.
static double least_draws(const SamplerSettings *settings) {
  return settings->draws != AUTOMATIC ? settings->draws
                                      : fmax(FEWEST_DRAWS, ceil(settings->ess / settings->chains));
}

static const char *values_at(const Run *run, const double *x) {
  return describe_values(run->arena, run->problem->parameters,
                         posterior_values_at(run->arena, run->posterior, x));
}

static PetscErrorCode explain_no_start(Run *run) {
  const Failures *failures = &run->results->ledger.failures[PHASE_WARMUP];
  return fail_running(
      "the model could not be solved at any of %" PRId64 " starting points. At the first, %s: %s. "
      "Give `init` values at which it can be solved, and try them with 'rculmc solve'",
      run->results->ledger.evaluations[PHASE_WARMUP],
      values_at(run, sampler_modes(run->sampler).optima->items->point.x),
      failures->count ? failures->cause : "the posterior density is 0");
}

static PetscErrorCode explain_divergence(Run *run, const double *x) {
  const Kernel *kernel = run->problem->sampler.kernel;
  const Failures *failures = &run->results->ledger.failures[run_phase(run)];
  return fail_running("a chain diverged, at %s%s%s. %s with the %s integrator cannot refuse a "
                      "move. Set sampler.step below %.3g, "
                      "or use the default method and integrator, which are stable at any step",
                      values_at(run, x), failures->count ? ", after a failed solve: " : "",
                      failures->cause, kernel->method, kernel->integrator,
                      run->results->ledger.step / 2);
}

PetscErrorCode run_diagnose(Run *run) {
  if (run->results->summaries && run->diagnosed_draws == run->results->ledger.draws) return 0;
  double start = clock_seconds();
  PetscCall(results_summarise(run->results));
  run->diagnosed_draws = run->results->ledger.draws;
  run->diagnosed_at = clock_seconds();
  run->diagnosis_seconds = run->diagnosed_at - start;
  return 0;
}

double run_draws_needed(const Run *run) {
  const SamplerSettings *settings = &run->problem->sampler;
  double least = least_draws(settings);
  if (settings->draws != AUTOMATIC || run->diagnosed_draws < least) return least;
  Convergence worst = run->results->convergence;
  // R-hat's excess over 1 falls as one over the draws too, but is much noisier than the ESS.
  double shortfall =
      fmax(settings->ess / worst.ess, sqrt((worst.r_hat - 1) / (settings->r_hat - 1)));
  return run->diagnosed_draws * fmax(shortfall, 1);
}

// Sets the next number of draws at which to look. It depends on the draws alone, never on the
// clock.
static PetscErrorCode set_milestone(Run *run) {
  const SamplerSettings *settings = &run->problem->sampler;
  Ledger *ledger = &run->results->ledger;
  bool fixed = settings->draws != AUTOMATIC;
  double wanted = least_draws(settings);
  bool looks = ledger->draws >= fmin(wanted, settings->max_draws);
  if (looks) PetscCall(run_diagnose(run));
  if (looks && !fixed)
    wanted = ceil(clamp(1.03 * run_draws_needed(run), 1.1 * ledger->draws, 2.0 * ledger->draws));
  // A surrogate is judged whenever the chains meet, so a long run must not wait until its end.
  if (ledger->surrogate.degree > 0) wanted = fmin(wanted, fmax(FEWEST_DRAWS, 2.0 * ledger->draws));
  if (fixed ? ledger->draws >= settings->draws : looks && run->results->convergence.converged)
    ledger->status = RUN_DONE;
  else if (ledger->draws >= settings->max_draws)
    ledger->status = RUN_AT_MAX_DRAWS;
  else
    sampler_want_draws(run->sampler, (int)fmin(wanted, settings->max_draws));
  return 0;
}

// What was spent on the void draws counts as warm-up.
static PetscErrorCode start_over(Run *run, const char *why) {
  Ledger *ledger = &run->results->ledger;
  ledger->evaluations[PHASE_WARMUP] += ledger->evaluations[PHASE_SAMPLING];
  ledger->solves[PHASE_WARMUP] += ledger->solves[PHASE_SAMPLING];
  ledger->seconds[PHASE_WARMUP] += ledger->seconds[PHASE_SAMPLING];
  failures_merge(&ledger->failures[PHASE_WARMUP], &ledger->failures[PHASE_SAMPLING]);
  ledger->evaluations[PHASE_SAMPLING] = ledger->solves[PHASE_SAMPLING] =
      ledger->failures[PHASE_SAMPLING].count = 0;
  ledger->seconds[PHASE_SAMPLING] = 0;
  ledger->draws = ledger->mode_count = 0;
  ledger->modes = "";
  ledger->mesh = (MeshError){0};
  ledger->survey =
      (SurveyNotes){.looked = "", .best = "", .restarts = sampler_modes(run->sampler).restarts};
  run->accounted_phase = run_phase(run);
  run->results->summaries = NULL;
  run->diagnosed_draws = 0;
  if (!run->options.quiet) print_message("%s", why);
  return run->store_error = draws_discard(run->results->store);
}

static PetscErrorCode conclude_stage(Run *run) {
  Sampler *sampler = run->sampler;
  const char *reason = sampler_start_over(run->arena, sampler);
  if (reason) return start_over(run, reason);
  bool sampling = sampler_keeps_draws(sampler);
  PetscCall(sampler_advance(sampler));
  run_take_notes(run);
  if (sampler_found_nothing(sampler)) return explain_no_start(run);
  const double *diverged = sampler_chains(sampler).diverged;
  if (diverged) return explain_divergence(run, diverged);
  if (sampling) return set_milestone(run);
  run_announce_stage(run);
  return 0;
}

// Leaves time for the outputs, which take a few times as long as the diagnostics.
double run_stopping_time(const Run *run) {
  double allowed = run->problem->sampler.max_time;
  if (isinf(allowed)) return INFINITY;
  double spent = clock_seconds() - run->started,
         growth = run->diagnosed_at > 0 ? spent / (run->diagnosed_at - run->started) : 1;
  return run->started + allowed -
         fmin(allowed / 2,
              1.5 + 0.01 * allowed + 4 * growth * run->diagnosis_seconds + 3 * run->save_seconds);
}

PetscErrorCode run_decide(Run *run, bool *sampler_changed) {
  Ledger *ledger = &run->results->ledger;
  const Sampler *sampler = run->sampler;
  run_take_notes(run);
  if (sampler_found_nothing(sampler)) return explain_no_start(run);
  bool broken = sampler_keeps_draws(sampler) && sampler_chains(sampler).diverged;
  while (ledger->status == RUN_UNFINISHED && (broken || sampler_tasks_are_done(sampler))) {
    *sampler_changed = true;
    PetscCall(conclude_stage(run));
  }
  if (ledger->status == RUN_UNFINISHED && run->signal) ledger->status = RUN_INTERRUPTED;
  if (ledger->status == RUN_UNFINISHED && clock_seconds() >= run->stop_at)
    ledger->status = RUN_AT_MAX_TIME;
  return 0;
}
