// What the sampler has found, noted in the ledger and announced where the user should know at once.
#include "app/run/run.h"

#include "app/system/terminal.h"
#include "solver/base/numbers.h"
#include "solver/sampling/mixture/separate_modes.h"
#include "solver/sampling/theory.h"

#include <limits.h>

static void note_tuning(const Sampler *sampler, Ledger *ledger) {
  static const char *const bases[] = {"", "natural", "scaled", "whitened"};
  const Tuning *tuning = sampler->warmup.tuning;
  const Kernel *kernel = sampler->settings->kernel;
  ledger->basis = bases[tuning->basis.kind];
  ledger->warmup_sweeps = sampler->warmup.swept;
  if (kernel_is_exact(kernel) || sampler->warmup.phase == WARMUP_ADAPTING) return;
  ledger->gamma = tuning->gamma;
  ledger->step = tuning->step[0] * (kernel->by_coordinate ? tuning->probability[0] : 1);
  ledger->bias = adaptation_bias(&sampler->warmup.adaptation, kernel, tuning);
}

static SurrogateNotes notes_on_surrogate(const Sampler *sampler) {
  const Surrogate *surrogate = sampler_surrogate(sampler);
  SubchainWeights weights = sampler_weights(sampler);
  SurrogateNotes notes = {
      .subchains = weights.subchains,
      .accepted = weights.accepted,
      .pareto_k = weights_pareto_k(&weights),
      .fault = sampler->guidance.fault,
      .doubt = sampler_surrogate_fault(sampler) ? sampler_surrogate_fault(sampler) : ""};
  if (!surrogate) return notes;
  notes.degree = surrogate->polynomial.degree;
  notes.is_coarse = sampler->builder->fidelity != FIDELITY_FULL;
  notes.is_auxiliary = surrogate->is_auxiliary;
  for (int k = 0; k < surrogate->polynomial.outputs; k++)
    notes.logarithms += surrogate->polynomial.is_log[k];
  return notes;
}

void run_take_notes(Run *run) {
  const Sampler *sampler = run->sampler;
  Ledger *ledger = &run->results->ledger;
  double now = clock_seconds();
  ledger->seconds[run->accounted_stage == STAGE_SAMPLING] += now - run->accounted_until;
  run->accounted_until = now;
  run->accounted_stage = sampler->stage;
  ledger->surrogate = notes_on_surrogate(sampler);
  if (sampler->stage < STAGE_WARMUP) return;
  bool failed_before = ledger->local_updates_failed;
  ledger->draws = INT_MAX;
  for (int c = 0; c < sampler->settings->chains; c++) {
    ledger->draws = PetscMin(ledger->draws, sampler_chain_draws(sampler, c));
    ledger->local_updates_failed =
        ledger->local_updates_failed || sampler->warmup.runs[c].local_sweep_failed;
  }
  if (ledger->local_updates_failed && !failed_before && !run->options.quiet)
    print_warning("local updates disagreed with a full solve; that chain goes on with full solves");
  ledger->thin = sampler->thin;
  ledger->local_updates = sampler->sweeps_locally;
  note_tuning(sampler, ledger);
  sampler_coverage(sampler, &ledger->survey.coverage);
  ledger->survey.missed_a_point = sampler_missed_point(sampler);
}

void run_note_best(Run *run) {
  enum { MOST_SHOWN = 12 };
  SCOPED_ARENA(scratch);
  const Parameters *parameters = run->problem->parameters;
  Point best = {.x = NEW(scratch, double, parameters->dimension)};
  double *errors = NEW(scratch, double, parameters->dimension);
  if (run->results->ledger.draws >= 4 || !sampler_best(run->sampler, &best, errors)) return;
  Buffer *text = buffer_create(run->arena);
  for (int i = 0; i < PetscMin(parameters->dimension, MOST_SHOWN); i++) {
    double value = posterior_values_at(scratch, run->posterior, best.x)[i], error = 0,
           kept = best.x[i];
    for (int side = -1; side <= 1; side += 2) {
      best.x[i] = kept + side * errors[i];
      error += side * posterior_values_at(scratch, run->posterior, best.x)[i] / 2;
    }
    best.x[i] = kept;
    buffer_format(text, "%s%s = %.*g ± %.2g", i ? ", " : "", element_name(scratch, parameters, i),
                  (int)clamp(log10(fabs(value) / error) + 3, 3, 15), value, error);
  }
  if (parameters->dimension > MOST_SHOWN) buffer_text(text, ", ...");
  run->results->ledger.survey.best = text->data;
}

static const char *describe_mode_search(const Run *run) {
  const Sampler *sampler = run->sampler;
  const SurveySummary *summary = &sampler->summary;
  if (sampler->mixture->count)
    return arena_format(
        run->arena,
        "The survey tried %d points across the prior, %d descents%s, and found %d local minim%s.%s",
        summary->screened, summary->descents, summary->scans ? " and scans of each parameter" : "",
        summary->minima, summary->minima == 1 ? "um" : "a",
        sampler->guidance.pass == PASS_FULL
            ? ""
            : " It searched on a coarser mesh, and the full model bore that out.");
  return arena_format(
      run->arena, "The posterior was not surveyed, %s: the search descended from only %d starts.",
      sampler->settings->survey ? "which costs too much with so many unknowns" : "as asked",
      sampler->search.count);
}

static const char *describe_modes(const Run *run) {
  enum { MOST_SHOWN = 4 };
  const Search *search = &run->sampler->search;
  const Mixture *mixture = run->sampler->mixture;
  const Parameters *parameters = run->problem->parameters;
  Buffer *text = buffer_create(run->arena);

  buffer_format(text,
                mixture->count ? "The posterior has %d separate modes"
                               : "The search found %d different modes of similar height",
                search->mode_count);
  for (int k = 0; k < PetscMin(search->mode_count, MOST_SHOWN) && parameters->dimension <= 12;
       k++) {
    const double *values =
        posterior_values_at(run->arena, run->posterior, search->starts[k].point.x);
    buffer_text(text, k ? "; " : ": ");
    if (mixture->count)
      buffer_format(text, "about %.*f%% around ", mode_mass(mixture, k) < 0.02,
                    100 * mode_mass(mixture, k));
    buffer_format(text, "(%s)", describe_values(run->arena, parameters, values));
  }
  buffer_text(text, ".");
  return text->data;
}

static void announce_modes(Run *run) {
  const Sampler *sampler = run->sampler;
  Ledger *ledger = &run->results->ledger;
  ledger->mode_count = sampler->search.mode_count;
  ledger->survey.looked = describe_mode_search(run);
  ledger->survey.proposals = sampler->mixture->proposals;
  ledger->survey.has_valley = sampler->summary.has_valley;
  ledger->survey.cut_short = sampler->summary.cut_short && ledger->mode_count > 1;
  ledger->survey.improper = sampler->summary.improper;
  ledger->survey.unfinished = sampler->summary.unfinished;
  if (ledger->mode_count < 2) return;
  ledger->modes = describe_modes(run);
  if (!run->options.quiet && sampler->mixture->proposals == 0)
    print_warning("%s The chains start spread among them.", ledger->modes);
}

static void announce_theorem(const Run *run) {
  const Warmup *warmup = &run->sampler->warmup;
  const char *breach = theory_breach(run->arena, &run->problem->sampler, warmup->tuning,
                                     &warmup->adaptation, run->results->ledger.step);
  if (breach && !run->options.quiet)
    print_warning("%s; carrying on. 'rculmc plan' gives the theorem's limits", breach);
}

void run_announce_stage(Run *run) {
  const Sampler *sampler = run->sampler;
  if (sampler->stage < STAGE_WARMUP) return;
  if (!run->results->ledger.mode_count) announce_modes(run);
  if (sampler->warmup.phase == WARMUP_ADAPTING || run->announced_tuning) return;
  run->announced_tuning = true;
  announce_theorem(run);
}
