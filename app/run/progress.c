// The progress line.
#include "app/run/run.h"

#include "app/system/terminal.h"
#include "solver/base/numbers.h"

static const double LIVE_INTERVAL = 0.2, PLAIN_INTERVAL = 10; // seconds between progress lines

static const char *describe_warmup(Arena *arena, const Run *run) {
  const Sampler *sampler = run->sampler;
  int64_t evaluations = run->results->ledger.evaluations[PHASE_WARMUP];
  if (sampler->stage == STAGE_SURVEY)
    return arena_format(
        arena, "warm-up: surveying, %d descents, %d pieces mapped, %" PRId64 " evaluations",
        sampler->survey->summary.descents, PetscMax(0, sampler->mixture->count - 1), evaluations);
  if (sampler->stage == STAGE_SURROGATE)
    return arena_format(arena, "warm-up: building a guide, %" PRId64 " evaluations", evaluations);
  if (sampler->stage == STAGE_SEARCH)
    return arena_format(arena,
                        "warm-up: finding the mode, %d of %d starts done, %" PRId64 " evaluations",
                        sampler_tasks_done(sampler), sampler->job_count, evaluations);
  if (sampler->stage < STAGE_WARMUP)
    return arena_format(arena, "warm-up: measuring the mode's shape, %" PRId64 " evaluations",
                        evaluations);
  return arena_format(arena, "warm-up: tuning, sweep %" PRId64 ", %" PRId64 " evaluations",
                      sampler->warmup.swept + sampler->warmup.runs[0].sweeps, evaluations);
}

static const char *describe_sampling(Arena *arena, const Run *run) {
  const Ledger *ledger = &run->results->ledger;
  Buffer *line = buffer_create(arena);
  buffer_format(line, "sampling: %d draws a chain", ledger->draws);
  if (run->diagnosed_draws >= 4)
    buffer_format(line, ", worst ESS %.0f, R-hat %.3f", run->results->convergence.ess,
                  run->results->convergence.r_hat);
  double wanted =
      fmin(fmax(run_draws_needed(run), run->sampler->draws), run->problem->sampler.max_draws);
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
  Stage stage = run->sampler->stage;
  bool news = run->shown_at == 0 || (stage != run->shown_stage && stage >= STAGE_WARMUP);
  if (run->options.quiet ||
      (!news && now - run->shown_at < (progress_is_live() ? LIVE_INTERVAL : PLAIN_INTERVAL)))
    return 0;
  // Diagnostics for display may take a thirtieth of the time. Decisions never use these.
  if (stage == STAGE_SAMPLING && run->results->ledger.draws >= 20 &&
      now - run->diagnosed_at > 30 * run->diagnosis_seconds)
    PetscCall(run_diagnose(run));
  print_progress(stage == STAGE_SAMPLING ? describe_sampling(scratch, run)
                                         : describe_warmup(scratch, run));
  run->shown_at = now;
  run->shown_stage = stage;
  return 0;
}
