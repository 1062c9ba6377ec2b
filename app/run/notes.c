// What the sampler has found, noted in the ledger and announced where the user should know at once.
#include "app/run/run.h"

#include "app/system/terminal.h"
#include "solver/base/numbers.h"

#include <limits.h>

static void note_chains(Run *run) {
  Ledger *ledger = &run->results->ledger;
  ChainStatus chains = sampler_chains(run->sampler);
  ledger->draws = INT_MAX;
  for (int c = 0; c < run->problem->sampler.chains; c++)
    ledger->draws = PetscMin(ledger->draws, sampler_chain_draws(run->sampler, c));
  if (chains.local_sweep_failed && !ledger->local_updates_failed && !run->options.quiet)
    print_warning("local updates disagreed with a full solve; that chain goes on with full solves");
  ledger->local_updates_failed |= chains.local_sweep_failed;
  ledger->local_updates = chains.sweeps_locally;
  ledger->thin = chains.thin;
  ledger->basis = chains.basis;
  ledger->warmup_sweeps = chains.warmup_sweeps;
  ledger->gamma = chains.gamma;
  ledger->step = chains.step;
  ledger->bias = chains.bias;
  ledger->survey.missed_a_point = chains.missed_a_point;
  sampler_coverage(run->sampler, &ledger->survey.coverage);
}

void run_take_notes(Run *run) {
  Ledger *ledger = &run->results->ledger;
  double now = clock_seconds();
  ledger->seconds[run->accounted_phase] += now - run->accounted_until;
  run->accounted_until = now;
  run->accounted_phase = run_phase(run);
  ledger->surrogate = sampler_surrogate_notes(run->sampler);
  if (sampler_runs_chains(run->sampler)) note_chains(run);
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

static const char *describe_mode_search(const Run *run, const ModeStatus *modes) {
  const SurveySummary *survey = &modes->survey;
  if (modes->is_surveyed)
    return arena_format(
        run->arena,
        "The survey tried %d points across the prior, %d descents%s, and found %d local minim%s.%s",
        survey->screened, survey->descents, survey->scans ? " and scans of each parameter" : "",
        survey->minima, survey->minima == 1 ? "um" : "a",
        modes->used_coarse_model
            ? " It searched on a coarser mesh, and the full model confirmed what it found."
            : "");
  return arena_format(
      run->arena, "The posterior was not surveyed, %s: the search descended from only %d starts.",
      run->problem->sampler.survey ? "which costs too much with so many unknowns" : "as asked",
      modes->optima->count);
}

static const char *describe_modes(const Run *run, const ModeStatus *modes) {
  enum { MOST_SHOWN = 4, MOST_VALUES = 12 };
  const Optima *optima = modes->optima;
  const Parameters *parameters = run->problem->parameters;
  Buffer *text = buffer_create(run->arena);
  buffer_format(text,
                modes->is_surveyed ? "The posterior has %d separate modes"
                                   : "The search found %d different modes of similar height",
                optima->mode_count);
  int shown = parameters->dimension <= MOST_VALUES ? PetscMin(optima->mode_count, MOST_SHOWN) : 0;
  for (int k = 0; k < shown; k++) {
    const double *values =
        posterior_values_at(run->arena, run->posterior, optima->items[k].point.x);
    double mass = sampler_mode_mass(run->sampler, k);
    buffer_text(text, k ? "; " : ": ");
    if (modes->is_surveyed) buffer_format(text, "about %.*f%% around ", mass < 0.02, 100 * mass);
    buffer_format(text, "(%s)", describe_values(run->arena, parameters, values));
  }
  buffer_text(text, ".");
  return text->data;
}

static void announce_modes(Run *run) {
  ModeStatus modes = sampler_modes(run->sampler);
  Ledger *ledger = &run->results->ledger;
  ledger->mode_count = modes.optima->mode_count;
  ledger->survey.looked = describe_mode_search(run, &modes);
  ledger->survey.proposals = modes.proposals;
  ledger->survey.has_valley = modes.survey.has_valley;
  ledger->survey.cut_short = modes.survey.cut_short && ledger->mode_count > 1;
  ledger->survey.improper = modes.survey.improper;
  ledger->survey.unfinished = modes.survey.unfinished;
  if (ledger->mode_count < 2) return;
  ledger->modes = describe_modes(run, &modes);
  if (!run->options.quiet && modes.proposals == 0)
    print_warning("%s The chains start spread among them.", ledger->modes);
}

void run_announce_stage(Run *run) {
  if (!sampler_runs_chains(run->sampler)) return;
  if (!run->results->ledger.mode_count) announce_modes(run);
  if (!sampler_chains(run->sampler).is_tuned || run->announced_tuning) return;
  run->announced_tuning = true;
  const char *breach = sampler_theorem_breach(run->arena, run->sampler);
  if (breach && !run->options.quiet)
    print_warning("%s; carrying on. 'rculmc plan' gives the theorem's limits", breach);
}
