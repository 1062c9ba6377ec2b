// The progress line.
#include "app/run/run.h"

#include "app/system/terminal.h"
#include "solver/base/numbers.h"

static const double LIVE_INTERVAL = 0.2, PLAIN_INTERVAL = 10; // seconds between progress lines

static const char *describe_warmup(Arena *arena, const Run *run) {
  return arena_format(arena, "warm-up: %s, %" PRId64 " evaluations",
                      sampler_activity(arena, run->sampler),
                      run->results->ledger.evaluations[PHASE_WARMUP]);
}

static const char *describe_sampling(Arena *arena, const Run *run) {
  const Ledger *ledger = &run->results->ledger;
  Buffer *line = buffer_create(arena);
  buffer_format(line, "sampling: %d draws a chain", ledger->draws);
  if (run->diagnosed_draws >= 4)
    buffer_format(line, ", worst ESS %.0f, R-hat %.3f", run->results->convergence.ess,
                  run->results->convergence.r_hat);
  double wanted = fmin(fmax(run_draws_needed(run), sampler_draws_wanted(run->sampler)),
                       run->problem->sampler.max_draws);
  if (ledger->draws > 0)
    buffer_format(
        line, ", about %s left",
        format_duration(arena, fmax(1, (wanted - ledger->draws) * ledger->seconds[PHASE_SAMPLING] /
                                           ledger->draws)));
  return line->data;
}

PetscErrorCode run_show_progress(Run *run) {
  SCOPED_ARENA(scratch);
  double now = clock_seconds();
  bool samples = sampler_keeps_draws(run->sampler);
  int step = sampler_runs_chains(run->sampler) + samples;
  bool news = run->shown_at == 0 || (step != run->shown_step && step > 0);
  if (run->options.quiet ||
      (!news && now - run->shown_at < (progress_is_live() ? LIVE_INTERVAL : PLAIN_INTERVAL)))
    return 0;
  // Diagnostics for display may take a thirtieth of the time. Decisions never use these.
  if (samples && run->results->ledger.draws >= 20 &&
      now - run->diagnosed_at > 30 * run->diagnosis_seconds)
    PetscCall(run_diagnose(run));
  print_progress(samples ? describe_sampling(scratch, run) : describe_warmup(scratch, run));
  run->shown_at = now;
  run->shown_step = step;
  return 0;
}
