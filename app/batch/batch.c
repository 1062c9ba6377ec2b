#include "app/batch/batch.h"

#include "app/batch/board.h"
#include "app/parallel/launcher.h"
#include "app/parallel/session.h"
#include "app/parallel/team.h"
#include "app/store/folder.h"
#include "app/system/disk.h"
#include "app/system/terminal.h"
#include "solver/base/interrupt.h"
#include "solver/base/numbers.h"

static void archive_outcome(Arena *arena, Outcome *outcome, Archive *archive) {
  Buffer *error = buffer_create(arena);
  if (archive->output) buffer_text(error, outcome->error);
  if (!archive->output) *outcome = (Outcome){.attempted = true, .findings = buffer_create(arena)};
  ARCHIVE(archive, outcome->changed);
  ARCHIVE(archive, outcome->status);
  archive_buffer(archive, error);
  archive_buffer(archive, outcome->findings);
  outcome->error = error->data;
}

static void announce(const Batch *batch, int job, const Outcome *outcome, double started) {
  SCOPED_ARENA(scratch);
  JobCounts counts = board_end_job(outcome->worked);
  int ended = counts.ended;
  double left =
      counts.worked ? (clock_seconds() - started) / counts.worked * (batch->count - ended) : 0;
  const char *estimate =
      left >= 1 ? arena_format(scratch, "; about %s left", format_duration(scratch, left)) : "";
  (void)fprintf(stderr, "[%d/%d] %s: %s%s\n", ended, batch->count, batch->type->name(batch, job),
                outcome->changed ? "changed" : run_status_name(outcome->status), estimate);
}

static PetscErrorCode work_through(Batch *batch, Archive *outcomes) {
  bool leads = team_rank(batch->group) == 0;
  for (double started = clock_seconds();;) {
    SCOPED_ARENA(scratch);
    if (leads) board_pass_signal_on();
    int job = leads && !interrupt_signal() ? board_take_job() : batch->count;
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
  int counts[RUN_FAILED + 1] = {0}, changed = 0;
  *status = EXIT_DONE;
  for (Archive archive = archive_restoring(messages->data, messages->size);
       archive.input < archive.end;) {
    int job = 0;
    ARCHIVE(&archive, job);
    archive_outcome(batch->arena, &outcomes[job], &archive);
    counts[outcomes[job].status]++;
    changed += outcomes[job].changed;
  }
  if (changed) return batch_refuse_changes(batch, changed); // and the earlier outputs stay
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
  PetscCall(team_agree(world, rank_leads() ? make_folder(batch->arguments->output) : 0));
  PetscCall(
      team_agree(world, rank_leads() ? folder_lock(batch->arena, batch->arguments->output) : 0));
  PetscCall(team_split(batch->arena, world, ranks_per_job(batch, team_size(world)), &batch->group,
                       &group_index));
  PetscCall(board_open(world));
  if (group_index >= 0) PetscCall(work_through(batch, &mine));
  team_while_waiting(board_pass_signal_on);
  PetscCall(team_gather(world, mine.output, all));
  team_while_waiting(NULL);
  int signal = 0;
  PetscCall(board_close(&signal));
  return team_agree(world, rank_leads() ? conclude(batch, all, signal, status) : 0);
}

PetscErrorCode batch_run(Batch *batch, int *status) {
  const Arguments *arguments = batch->arguments;
  interrupt_install();
  bool validated = launcher_join();
  if (rank_is_launched()) {
    PetscCall(session_start(arguments->petsc));
    PetscCall(team_agree(session_world(), batch->type->open(batch, !validated && rank_leads())));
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
