#include "app/jobs/job_set.h"

#include "app/jobs/job_queue.h"
#include "app/parallel/collectives.h"
#include "app/parallel/launcher.h"
#include "app/parallel/runtime.h"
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

static void announce(const JobSet *set, int job, const Outcome *outcome, double started) {
  SCOPED_ARENA(scratch);
  JobCounts counts = job_queue_end_job(outcome->worked);
  int ended = counts.ended;
  double left =
      counts.worked ? (clock_seconds() - started) / counts.worked * (set->count - ended) : 0;
  const char *estimate =
      left >= 1 ? arena_format(scratch, "; about %s left", format_duration(scratch, left)) : "";
  (void)fprintf(stderr, "[%d/%d] %s: %s%s\n", ended, set->count, set->type->name(set, job),
                outcome->changed ? "changed" : run_status_name(outcome->status), estimate);
}

static PetscErrorCode work_through(JobSet *set, Archive *outcomes) {
  bool leads = comm_rank(set->group) == 0;
  for (double started = clock_seconds();;) {
    SCOPED_ARENA(scratch);
    if (leads) job_queue_pass_signal_on();
    int job = leads && !interrupt_signal() ? job_queue_take_job() : set->count;
    PetscCallMPI(MPI_Bcast(&job, 1, MPI_INT, 0, set->group));
    if (job >= set->count) return 0;
    Outcome outcome = {.error = "", .findings = buffer_create(scratch)};
    PetscErrorCode code = set->type->work(set, job, &outcome);
    if (code) outcome.status = code == ERROR_INTERRUPTED ? RUN_INTERRUPTED : RUN_FAILED;
    if (code) outcome.error = error_message();
    if (!leads) continue;
    ARCHIVE(outcomes, job);
    archive_outcome(scratch, &outcome, outcomes);
    announce(set, job, &outcome, started);
  }
}

static PetscErrorCode conclude(JobSet *set, const Buffer *messages, int signal, int *status) {
  Outcome *outcomes = NEW(set->arena, Outcome, set->count);
  int counts[RUN_FAILED + 1] = {0}, changed = 0;
  *status = EXIT_DONE;
  for (Archive archive = archive_restoring(messages->data, messages->size);
       archive.input < archive.end;) {
    int job = 0;
    ARCHIVE(&archive, job);
    archive_outcome(set->arena, &outcomes[job], &archive);
    counts[outcomes[job].status]++;
    changed += outcomes[job].changed;
  }
  if (changed) return job_set_refuse_changes(set, changed); // and the earlier outputs stay
  bool forgiven = set->type->forgives_runs && counts[RUN_DONE];
  if (counts[RUN_AT_MAX_TIME] || (counts[RUN_AT_MAX_DRAWS] && !forgiven)) *status = EXIT_CAPPED;
  if (counts[RUN_FAILED] && !forgiven) *status = EXIT_FAILED;
  PetscCall(set->type->conclude(set, outcomes));
  if (!signal) return 0;
  *status = EXIT_SIGNAL + signal;
  print_message("Saved. Run the same command again to carry on.");
  return 0;
}

// With fewer jobs than ranks, each job gets several for its chains.
static int ranks_per_job(const JobSet *set, int ranks) {
  return set->ranks_per_chain *
         (int)clamp(floor((double)ranks / set->ranks_per_chain / set->count), 1, set->chains);
}

static PetscErrorCode run_on_ranks(JobSet *set, int *status) {
  MPI_Comm world = runtime_world();
  Archive mine = archive_saving(buffer_create(set->arena));
  Buffer *all = buffer_create(set->arena);
  int group_index = 0;
  PetscCall(comm_agree(world, rank_is_root() ? make_folder(set->arguments->output) : 0));
  PetscCall(
      comm_agree(world, rank_is_root() ? folder_lock(set->arena, set->arguments->output) : 0));
  PetscCall(comm_split(set->arena, world, ranks_per_job(set, comm_size(world)), &set->group,
                       &group_index));
  PetscCall(job_queue_open(world));
  if (group_index >= 0) PetscCall(work_through(set, &mine));
  comm_while_waiting(job_queue_pass_signal_on);
  PetscCall(comm_allgather(world, mine.output, all));
  comm_while_waiting(NULL);
  int signal = 0;
  PetscCall(job_queue_close(&signal));
  return comm_agree(world, rank_is_root() ? conclude(set, all, signal, status) : 0);
}

PetscErrorCode job_set_run(JobSet *set, int *status) {
  const Arguments *arguments = set->arguments;
  interrupt_install();
  bool validated = launcher_join();
  if (rank_is_launched()) {
    PetscCall(runtime_start(arguments->petsc));
    PetscCall(comm_agree(runtime_world(), set->type->open(set, !validated && rank_is_root())));
    return run_on_ranks(set, status);
  }
  PetscCall(set->type->open(set, true));
  int groups = (int)clamp(floor((double)launcher_cores(arguments->jobs) / set->ranks_per_chain), 1,
                          (double)set->count * set->chains);
  if (groups * set->ranks_per_chain > 1 && launcher_is_available())
    return launcher_run(groups * set->ranks_per_chain, arguments->line, status);
  PetscCall(runtime_start(arguments->petsc));
  return run_on_ranks(set, status);
}
