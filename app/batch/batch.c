#include "app/batch/batch.h"

#include "app/output/disk.h"
#include "app/parallel/launcher.h"
#include "app/parallel/session.h"
#include "app/parallel/team.h"
#include "app/run/run.h"
#include "app/store/folder.h"
#include "app/store/recipe.h"
#include "app/terminal.h"
#include "solver/base/interrupt.h"
#include "solver/base/numbers.h"

#include <signal.h>

enum { NEXT_JOB, JOBS_ENDED, STOP_SIGNAL, COUNTERS };

// Counters in rank 0's memory, which every rank updates by one-sided MPI. So no rank has to sit
// idle as a dispatcher.
typedef struct {
  MPI_Win window;
  int own[COUNTERS]; // instead, on one rank
} Board;

static Board board = {.window = MPI_WIN_NULL};

static int board_update(int counter, int amount, MPI_Op operation) {
  int before = board.own[counter];
  if (board.window == MPI_WIN_NULL) {
    board.own[counter] = operation == MPI_SUM ? before + amount : PetscMax(before, amount);
    return before;
  }
  MPI_Win_lock(MPI_LOCK_SHARED, 0, 0, board.window);
  MPI_Fetch_and_op(&amount, &before, MPI_INT, 0, counter, operation, board.window);
  MPI_Win_unlock(0, board.window);
  return before;
}

static PetscErrorCode board_open(MPI_Comm comm) {
  int *memory = NULL;
  if (comm == MPI_COMM_SELF) return 0;
  PetscCallMPI(
      MPI_Win_allocate(sizeof board.own, sizeof(int), MPI_INFO_NULL, comm, &memory, &board.window));
  PetscCallMPI(MPI_Win_lock(MPI_LOCK_EXCLUSIVE, team_rank(comm), 0, board.window));
  memset(memory, 0, sizeof board.own);
  PetscCallMPI(MPI_Win_unlock(team_rank(comm), board.window));
  PetscCallMPI(MPI_Barrier(comm));
  return 0;
}

// A signal to any rank stops them all.
static void pass_signal_on(void) {
  int signal = board_update(STOP_SIGNAL, interrupt_signal(), MPI_MAX);
  if (signal && !interrupt_signal()) (void)raise(signal);
}

PetscErrorCode batch_check_folder(const Batch *batch) {
  const char *folder = batch->arguments->output;
  return path_exists(join_path(batch->arena, folder, "run.db"))
             ? fail_input("%s holds a single run; choose another folder with -o", folder)
             : 0;
}

PetscErrorCode batch_find_change(Arena *arena, const char *folder, const Problem *problem,
                                 const char **change) {
  *change = NULL;
  SCOPED_ARENA(scratch);
  Results *results = NULL;
  if (!path_exists(join_path(scratch, folder, "run.db"))) return 0;
  PetscCall(results_open(scratch, folder, &results));
  const char *difference = recipe_difference(scratch, results->problem, problem);
  if (difference)
    *change = arena_format(arena, "%s holds an earlier run, and %s since", folder, difference);
  return 0;
}

static PetscErrorCode read_status(const char *folder, RunStatus *status) {
  SCOPED_ARENA(scratch);
  Store *store = NULL;
  Ledger ledger;
  PetscCall(store_open(scratch, folder, &store));
  PetscCall(ledger_restore(scratch, store, &ledger));
  *status = ledger.outputs_written ? ledger.status : RUN_UNFINISHED;
  return 0;
}

// A changed goal or cap keeps the draws, as it does under `resume`.
static PetscErrorCode adopt_goal(const char *folder, const SamplerSettings *goal) {
  SCOPED_ARENA(scratch);
  Results *results = NULL;
  PetscCall(results_open(scratch, folder, &results));
  const SamplerSettings *stored = &results->problem->sampler;
  if (settings_share_goal(stored, goal) && stored->max_draws == goal->max_draws &&
      stored->max_time == goal->max_time)
    return 0;
  const char *settings[] = {
      goal->draws == AUTOMATIC ? "sampler.draws=null"
                               : arena_format(scratch, "sampler.draws=%d", goal->draws),
      arena_format(scratch, "sampler.until={ess: %.17g, rhat: %.17g}", goal->ess, goal->r_hat),
      arena_format(scratch, "sampler.max_draws=%d", goal->max_draws),
      isinf(goal->max_time) ? "sampler.max_time=null"
                            : arena_format(scratch, "sampler.max_time=%.17g", goal->max_time)};
  Recipe recipe = recipe_with_settings(scratch, results->problem->recipe,
                                       (Words){COUNT_OF(settings), settings});
  PetscCall(folder_lock(scratch, folder));
  return recipe_change_goal(results->store, &recipe);
}

static PetscErrorCode ready_folder(const Batch *batch, const char *folder, const Problem *problem,
                                   RunStatus *status) {
  SCOPED_ARENA(scratch);
  const char *stale = NULL;
  PetscCall(batch_find_change(scratch, folder, problem, &stale));
  if (stale && !batch->arguments->force) return fail_input("%s; --force runs it afresh", stale);
  if (stale || !path_exists(join_path(scratch, folder, "run.db")))
    PetscCall(folder_create_run(folder, problem, batch->arguments->force));
  PetscCall(adopt_goal(folder, &problem->sampler));
  return read_status(folder, status);
}

PetscErrorCode batch_advance(const Batch *batch, const char *folder, const Problem *problem,
                             bool store_only, Outcome *outcome) {
  bool leads = team_rank(batch->group) == 0;
  int status = RUN_UNFINISHED, exit_status = 0;
  PetscCall(
      team_agree(batch->group, leads ? ready_folder(batch, folder, problem, &outcome->status) : 0));
  status = (int)outcome->status;
  PetscCallMPI(MPI_Bcast(&status, 1, MPI_INT, 0, batch->group));
  if (status == RUN_DONE || status == RUN_AT_MAX_DRAWS) return 0;
  RunOptions options = {.quiet = true,
                        .store_only = store_only,
                        .heartbeat = pass_signal_on,
                        .started = clock_seconds()};
  PetscCall(run_folder(folder, batch->group, options, &exit_status));
  return team_agree(batch->group, leads ? read_status(folder, &outcome->status) : 0);
}

static void archive_outcome(Arena *arena, Outcome *outcome, Archive *archive) {
  Buffer *error = buffer_create(arena);
  if (archive->output) buffer_text(error, outcome->error);
  if (!archive->output) *outcome = (Outcome){.attempted = true, .findings = buffer_create(arena)};
  ARCHIVE(archive, outcome->status);
  archive_buffer(archive, error);
  archive_buffer(archive, outcome->findings);
  outcome->error = error->data;
}

static void announce(const Batch *batch, int job, const Outcome *outcome, double started) {
  SCOPED_ARENA(scratch);
  int ended = board_update(JOBS_ENDED, 1, MPI_SUM) + 1;
  double left = (clock_seconds() - started) / ended * (batch->count - ended);
  const char *estimate =
      ended < batch->count && left >= 1
          ? arena_format(scratch, "; about %s left", format_duration(scratch, left))
          : "";
  (void)fprintf(stderr, "[%d/%d] %s: %s%s\n", ended, batch->count, batch->type->name(batch, job),
                run_status_name(outcome->status), estimate);
}

static PetscErrorCode work_through(Batch *batch, Archive *outcomes) {
  bool leads = team_rank(batch->group) == 0;
  for (double started = clock_seconds();;) {
    SCOPED_ARENA(scratch);
    if (leads) pass_signal_on();
    int job = leads && !interrupt_signal() ? board_update(NEXT_JOB, 1, MPI_SUM) : batch->count;
    PetscCallMPI(MPI_Bcast(&job, 1, MPI_INT, 0, batch->group));
    if (job >= batch->count) return 0;
    Outcome outcome = {.error = "", .findings = buffer_create(scratch)};
    PetscErrorCode code = batch->type->work(batch, job, &outcome);
    if (code) outcome.status = code == ERROR_INTERRUPTED ? RUN_INTERRUPTED : RUN_FAILED;
    if (code) outcome.error = error_message();
    if (!leads) continue;
    ARCHIVE(outcomes, job);
    archive_outcome(scratch, &outcome, outcomes);
    announce(batch, job, &outcome, started);
  }
}

static PetscErrorCode conclude(Batch *batch, const Buffer *messages, int signal, int *status) {
  Outcome *outcomes = NEW(batch->arena, Outcome, batch->count);
  int counts[RUN_FAILED + 1] = {0};
  *status = EXIT_DONE;
  for (Archive archive = archive_restoring(messages->data, messages->size);
       archive.input < archive.end;) {
    int job = 0;
    ARCHIVE(&archive, job);
    archive_outcome(batch->arena, &outcomes[job], &archive);
    counts[outcomes[job].status]++;
  }
  bool forgiven = batch->type->forgives_runs && counts[RUN_DONE];
  if (counts[RUN_AT_MAX_TIME] || (counts[RUN_AT_MAX_DRAWS] && !forgiven)) *status = EXIT_CAPPED;
  if (counts[RUN_FAILED] && !forgiven) *status = EXIT_FAILED;
  PetscCall(batch->type->conclude(batch, outcomes));
  if (!signal) return 0;
  *status = EXIT_SIGNAL + signal;
  print_message("Saved. Run the same command again to carry on.");
  return 0;
}

// With fewer jobs than ranks, each job gets several for its chains.
static int ranks_per_job(const Batch *batch, int ranks) {
  return batch->ranks_per_chain *
         (int)clamp(floor((double)ranks / batch->ranks_per_chain / batch->count), 1, batch->chains);
}

static PetscErrorCode run_on_ranks(Batch *batch, int *status) {
  MPI_Comm world = session_world();
  Archive mine = archive_saving(buffer_create(batch->arena));
  Buffer *all = buffer_create(batch->arena);
  int group_index = 0;
  PetscCall(team_agree(world, session_leads() ? make_folder(batch->arguments->output) : 0));
  PetscCall(
      team_agree(world, session_leads() ? folder_lock(batch->arena, batch->arguments->output) : 0));
  PetscCall(team_split(batch->arena, world, ranks_per_job(batch, team_size(world)), &batch->group,
                       &group_index));
  PetscCall(board_open(world));
  if (group_index >= 0) PetscCall(work_through(batch, &mine));
  team_while_waiting(pass_signal_on);
  PetscCall(team_gather(world, mine.output, all));
  team_while_waiting(NULL);
  int signal = PetscMax(board_update(STOP_SIGNAL, 0, MPI_MAX), interrupt_signal());
  if (board.window != MPI_WIN_NULL) PetscCallMPI(MPI_Win_free(&board.window));
  return team_agree(world, session_leads() ? conclude(batch, all, signal, status) : 0);
}

PetscErrorCode batch_run(Batch *batch, int *status) {
  const Arguments *arguments = batch->arguments;
  interrupt_install();
  (void)signal(SIGPIPE, SIG_IGN);
  bool validated = launcher_join();
  if (session_is_launched()) {
    PetscCall(session_start(arguments->petsc));
    PetscCall(team_agree(session_world(), batch->type->open(batch, !validated && session_leads())));
    return run_on_ranks(batch, status);
  }
  PetscCall(batch->type->open(batch, true));
  int teams = (int)clamp(floor((double)launcher_cores(arguments->jobs) / batch->ranks_per_chain), 1,
                         (double)batch->count * batch->chains);
  if (teams * batch->ranks_per_chain > 1 && launcher_is_available())
    return launcher_run(teams * batch->ranks_per_chain, arguments->line, status);
  PetscCall(session_start(arguments->petsc));
  return run_on_ranks(batch, status);
}
