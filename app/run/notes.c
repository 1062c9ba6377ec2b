// What the sampler has found, noted in the ledger and announced where the user should know at once.
#include "app/run/run.h"

#include "app/system/terminal.h"
#include "solver/base/numbers.h"
#include "solver/sampling/theory.h"

#include <limits.h>

static void note_tuning(const Sampler *sampler, Ledger *ledger) {
  static const char *const bases[] = {"", "natural", "scaled", "whitened"};
  const Tuning *tuning = sampler->warmup.tuning;
  const Kernel *kernel = sampler->settings->kernel;
  ledger->basis = bases[tuning->basis.kind];
  ledger->warmup_sweeps = sampler->warmup.swept;
  if (kernel_is_exact(kernel) || sampler->warmup.phase == WARMUP_EXPLORING) return;
  ledger->gamma = tuning->gamma;
  ledger->step = tuning->step[0] * (kernel->by_coordinate ? tuning->probability[0] : 1);
  ledger->bias = shape_bias(&sampler->warmup.shape, kernel, tuning);
}

void run_take_notes(Run *run) {
  const Sampler *sampler = run->sampler;
  Ledger *ledger = &run->results->ledger;
  double now = clock_seconds();
  ledger->seconds[run->accounted_stage == STAGE_SAMPLING] += now - run->accounted_until;
  run->accounted_until = now;
  run->accounted_stage = sampler->stage;
  if (sampler->stage < STAGE_WARMUP) return;
  bool failed_before = ledger->local_updates_failed;
  ledger->draws = INT_MAX;
  for (int c = 0; c < sampler->settings->chains; c++) {
    ledger->draws = PetscMin(ledger->draws, sampler_chain_draws(sampler, c));
    ledger->local_updates_failed =
        ledger->local_updates_failed || sampler->warmup.runners[c].walk_failed;
  }
  if (ledger->local_updates_failed && !failed_before && !run->options.quiet)
    print_warning("local updates disagreed with a full solve; that chain goes on with full solves");
  ledger->thin = sampler->thin;
  ledger->local_updates = sampler->walks;
  note_tuning(sampler, ledger);
}

static void announce_modes(Run *run) {
  enum { MOST_SHOWN = 3 };
  const Search *search = &run->sampler->search;
  const Parameters *parameters = run->problem->parameters;
  Ledger *ledger = &run->results->ledger;
  ledger->mode_count = search->mode_count;
  if (search->mode_count < 2) return;
  Buffer *text = buffer_create(run->arena);
  double *values = NEW(run->arena, double, parameters->dimension);
  buffer_format(text, "The search found %d different modes of similar height", search->mode_count);
  for (int k = 0; k < PetscMin(search->mode_count, MOST_SHOWN) && parameters->dimension <= 12;
       k++) {
    parameters_constrain(parameters, search->starts[k].point.x, values);
    buffer_format(text, "%s (%s)", k ? ";" : ":", describe_values(run->arena, parameters, values));
  }
  buffer_text(text, ".");
  ledger->modes = text->data;
  if (!run->options.quiet) print_warning("%s The chains start spread among them.", text->data);
}

static void announce_theorem(const Run *run) {
  const Warmup *warmup = &run->sampler->warmup;
  const char *breach = theory_breach(run->arena, &run->problem->sampler, warmup->tuning,
                                     &warmup->shape, run->results->ledger.step);
  if (breach && !run->options.quiet)
    print_warning("%s; carrying on. 'rculmc plan' gives the theorem's limits", breach);
}

void run_announce_stage(Run *run) {
  const Sampler *sampler = run->sampler;
  if (sampler->stage < STAGE_WARMUP) return;
  if (!run->results->ledger.mode_count) announce_modes(run);
  if (sampler->warmup.phase == WARMUP_EXPLORING || run->announced_tuning) return;
  run->announced_tuning = true;
  announce_theorem(run);
}
