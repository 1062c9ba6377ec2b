// One slice of time: deals the tasks to groups of ranks, and exchanges and stores their results.
#include "app/parallel/collectives.h"
#include "app/run/prefetch.h"
#include "app/run/run.h"
#include "solver/base/interrupt.h"
#include "solver/base/numbers.h"

enum { MOST_BLOCK_BYTES = 1 << 18 }; // of draws from one task in one slice; bounds memory

// One task's turn within a slice.
typedef struct {
  Run *run;
  double deadline;
  Series series[SERIES_COUNT];
  Buffer *rows[SERIES_COUNT];
  int first_draw, draws;
  int sweeps_left; // that have been prefetched; negative if nothing is
} Turn;

typedef struct {
  int64_t evaluations, solves, coarse_solves, prefetched_used;
  double seconds;
  Failures failures, exploratory_failures;
  int signal, tasks;
} Tally;

// A coarse clock, because this is asked after every step, and some steps take nanoseconds.
static double coarse_seconds(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC_COARSE, &now);
  return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

// Ranks that share a solve must all stop at the same step.
static bool turn_is_over(void *context) {
  Turn *turn = context;
  int over = (turn->sweeps_left > 0 && --turn->sweeps_left == 0) || interrupt_signal() ||
             coarse_seconds() > turn->deadline ||
             turn->rows[0]->size + turn->rows[1]->size > MOST_BLOCK_BYTES;
  if (turn->run->group != MPI_COMM_SELF)
    MPI_Allreduce(MPI_IN_PLACE, &over, 1, MPI_INT, MPI_MAX, turn->run->group);
  return over;
}

static PetscErrorCode keep_draw(void *context, const Point *point) {
  Turn *turn = context;
  Posterior *posterior = turn->run->posterior;
  double *row =
      buffer_extend(turn->rows[SERIES_VALUES], turn->series[SERIES_VALUES].width * sizeof(double));
  PetscCall(posterior_describe(posterior, point, row));
  if ((turn->first_draw + turn->draws++) % turn->series[SERIES_PREDICTIONS].stride == 0)
    buffer_append(turn->rows[SERIES_PREDICTIONS], posterior->likelihood->predictions,
                  posterior->problem->rows * sizeof(double));
  return 0;
}

static Turn create_turn(Arena *arena, Run *run) {
  Turn turn = {.run = run, .sweeps_left = -1};
  for (int kind = 0; kind < SERIES_COUNT; kind++) {
    turn.series[kind] = series_of(run->leads ? run->results->store : NULL, run->problem, kind, 0);
    turn.rows[kind] = buffer_create(arena);
  }
  return turn;
}

static void archive_turn(Turn *turn, int *task, Archive *archive) {
  ARCHIVE(archive, *task);
  ARCHIVE(archive, turn->first_draw);
  for (int kind = 0; kind < SERIES_COUNT; kind++) archive_buffer(archive, turn->rows[kind]);
  sampler_archive_task(turn->run->sampler, *task, archive);
}

// A task that stops in the middle of a step is put back as it was.
static PetscErrorCode take_turn(Run *run, int task, double deadline, Archive *message) {
  SCOPED_ARENA(scratch);
  Sampler *sampler = run->sampler;
  Turn turn = create_turn(scratch, run);
  Archive before = archive_saving(buffer_create(scratch));
  sampler_archive_task(sampler, task, &before);
  turn.deadline = deadline;
  turn.first_draw = sampler_chain_draws(sampler, task);
  Prefetch known = {.sweeps = -1};
  if (run_prefetches(run)) PetscCall(run_predict_solve(run, task, 0, &known));
  turn.sweeps_left = known.sweeps;
  run->posterior->likelihood->solve_context.task =
      sampler_runs_chains(sampler) ? task : run->group_index % MOST_CHAINS;
  PetscErrorCode code = !turn.sweeps_left
                            ? 0
                            : sampler_work(sampler, task, &(Deadline){turn_is_over, &turn},
                                           &(Recorder){keep_draw, &turn});
  if (code) {
    Archive again = archive_restoring(before.output->data, before.output->size);
    sampler_archive_task(sampler, task, &again);
    return code;
  }
  archive_turn(&turn, &task, message);
  return 0;
}

// Unfinished tasks are dealt afresh in each slice, starting one group further on each time, so
// that chains keep abreast even when the groups do not divide them evenly.
static PetscErrorCode work(Run *run, Tally *tally, Archive *message) {
  SCOPED_ARENA(scratch);
  int total = sampler_task_count(run->sampler), *open = NEW(scratch, int, total), count = 0;
  for (int k = 0; k < total; k++) {
    int task = (int)((k + (run_prefetches(run) ? 0 : run->slices)) % total);
    if (!sampler_task_is_done(run->sampler, task)) open[count++] = task;
  }
  int mine = (count - run->group_index + run->group_count - 1) / run->group_count;
  Turn whole = create_turn(scratch, run);
  whole.deadline = fmin(coarse_seconds() + run->slice_seconds, run->stop_at);
  for (int k = run->group_index; k < count; k += run->group_count) {
    // Chains share the slice. Requests go one after another, and the rest wait for the next slice.
    bool shares = sampler_runs_chains(run->sampler);
    if (!shares && tally->tasks > 0 && turn_is_over(&whole)) break;
    double deadline =
        shares ? fmin(coarse_seconds() + run->slice_seconds / mine, run->stop_at) : whole.deadline;
    PetscErrorCode code = take_turn(run, open[k], deadline, message);
    if (code) return code == ERROR_INTERRUPTED ? 0 : code;
    tally->tasks++;
  }
  return 0;
}

static Tally take_tally(Posterior *posterior, int tasks, double seconds) {
  Solvers *solvers = &posterior->likelihood->solvers;
  Tally tally = {.evaluations = posterior->target.evaluations,
                 .solves = solvers_take_count(solvers),
                 .coarse_solves = posterior->coarse
                                      ? solvers_take_count(&posterior->coarse->likelihood->solvers)
                                      : 0,
                 .prefetched_used = solvers->prefetched_used,
                 .seconds = seconds,
                 .failures = posterior->failures,
                 .exploratory_failures = posterior->exploratory_failures,
                 .tasks = tasks};
  posterior->target.evaluations = posterior->failures.count =
      posterior->exploratory_failures.count = solvers->prefetched_used = 0;
  return tally;
}

static PetscErrorCode store_turn(Run *run, const Turn *turn, int chain) {
  for (int kind = 0; kind < SERIES_COUNT; kind++) {
    const Series *series = &turn->series[kind];
    run->unsaved_bytes += turn->rows[kind]->size;
    PetscCall(series_append(series, chain, (turn->first_draw + series->stride - 1) / series->stride,
                            turn->rows[kind]->data, turn->rows[kind]->size));
  }
  return 0;
}

static PetscErrorCode take_in(Run *run, Archive *messages, int64_t *prefetched_used) {
  SCOPED_ARENA(scratch);
  Turn turn = create_turn(scratch, run);
  Phase phase = run_phase(run);
  Tally tally;
  archive_bytes(messages, &tally, sizeof tally);
  *prefetched_used += tally.prefetched_used;
  if (tally.signal) run->signal = tally.signal;
  if (!tally.prefetched_used && !tally.coarse_solves && tally.solves)
    run->solving_seconds += tally.seconds, run->solves += (double)tally.solves;
  for (int k = 0, task = 0; k < tally.tasks; k++) {
    archive_turn(&turn, &task, messages);
    if (run->leads && !run->store_error) run->store_error = store_turn(run, &turn, task);
  }
  if (!run->leads) return 0;
  Ledger *ledger = &run->results->ledger;
  ledger->evaluations[phase] += tally.evaluations;
  ledger->solves[phase] += tally.solves;
  ledger->coarse_solves[phase] += tally.coarse_solves;
  ledger->discarded_solves -= tally.prefetched_used;
  failures_merge(&ledger->failures[phase], &tally.failures);
  failures_merge(&ledger->failures[PHASE_WARMUP], &tally.exploratory_failures);
  return 0;
}

PetscErrorCode run_slice(Run *run) {
  SCOPED_ARENA(scratch);
  Archive turns = archive_saving(buffer_create(scratch));
  Buffer *mine = buffer_create(scratch), *all = buffer_create(scratch);
  Tally tally = {0};
  int prefetched = 0;
  if (run_prefetches(run)) PetscCall(run_prefetch(run, &prefetched));
  if (run->leads) run->results->ledger.discarded_solves += prefetched;
  double start = clock_seconds();
  PetscErrorCode code = run->group_index >= 0 ? work(run, &tally, &turns) : 0;
  bool speaks = run->group_index >= 0 && comm_rank(run->group) == 0;
  tally = speaks ? take_tally(run->posterior, tally.tasks, clock_seconds() - start) : (Tally){0};
  tally.signal = interrupt_signal();
  buffer_append(mine, &tally, sizeof tally);
  if (speaks) buffer_append(mine, turns.output->data, turns.output->size);
  code = comm_agree(run->comm, code);
  PetscCall(comm_allgather(run->comm, mine, all));
  int64_t prefetched_used = 0;
  for (Archive messages = archive_restoring(all->data, all->size);
       messages.input < messages.end && !messages.overrun;)
    PetscCall(take_in(run, &messages, &prefetched_used));
  if (prefetched) run_adapt_prefetching(run, prefetched, prefetched_used);
  // A large state takes long to exchange, and gets longer slices.
  run->slice_seconds = fmax(run->slice_seconds, 1e-7 * (double)all->size);
  run->slices++;
  return code;
}
