// Runs a set of jobs on groups of ranks, and gathers their outcomes on rank 0.
#include "app/jobs/job_set.h"

#include "app/jobs/job_queue.h"
#include "app/parallel/collectives.h"
#include "app/parallel/launcher.h"
#include "app/parallel/runtime.h"
#include "app/store/writer_lock.h"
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

static PetscErrorCode report_progress(const JobSet *set, int job, const Outcome *outcome,
                                      double started) {
  SCOPED_ARENA(scratch);
  JobCounts counts;
  PetscCall(job_queue_count_ended(outcome->sampled, &counts));
  int ended = counts.ended;
  double left =
      counts.sampled ? (clock_seconds() - started) / counts.sampled * (set->count - ended) : 0;
  const char *estimate =
      left >= 1 ? arena_format(scratch, "; about %s left", format_duration(scratch, left)) : "";
  (void)fprintf(stderr, "[%d/%d] %s: %s%s\n", ended, set->count, set->type->name(set, job),
                outcome->changed ? "changed" : run_status_name(outcome->status), estimate);
  return 0;
}

// Gives the whole group its next job, or set->count if it should stop.
static PetscErrorCode next_job(const JobSet *set, int *job) {
  PetscErrorCode code = 0;
  *job = set->count;
  if (comm_rank(set->group) == 0) {
    job_queue_share_signal();
    if (!interrupt_signal()) code = job_queue_take(job);
  }
  PetscCallMPI(MPI_Bcast(job, 1, MPI_INT, 0, set->group));
  return comm_agree(set->group, code);
}

// The group's first rank appends each job's number and outcome to `outcomes`.
static PetscErrorCode run_jobs(JobSet *set, Archive *outcomes) {
  bool is_root = comm_rank(set->group) == 0;
  for (double started = clock_seconds();;) {
    SCOPED_ARENA(scratch);
    int job = 0;
    PetscCall(next_job(set, &job));
    if (job >= set->count) return 0;
    Outcome outcome = {.error = "", .findings = buffer_create(scratch)};
    PetscErrorCode code = set->type->work(set, job, &outcome);
    if (code) outcome.status = code == ERROR_INTERRUPTED ? RUN_INTERRUPTED : RUN_FAILED;
    if (code) outcome.error = error_message();
    if (is_root) {
      ARCHIVE(outcomes, job);
      archive_outcome(scratch, &outcome, outcomes);
    }
    PetscCall(comm_agree(set->group, is_root ? report_progress(set, job, &outcome, started) : 0));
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
  bool tolerated = set->type->tolerates_failures && counts[RUN_DONE];
  if (counts[RUN_AT_MAX_TIME] || (counts[RUN_AT_MAX_DRAWS] && !tolerated)) *status = EXIT_CAPPED;
  if (counts[RUN_FAILED] && !tolerated) *status = EXIT_FAILED;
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
      comm_agree(world, rank_is_root() ? writer_lock_take(set->arena, set->arguments->output) : 0));
  PetscCall(comm_split(set->arena, world, ranks_per_job(set, comm_size(world)), &set->group,
                       &group_index));
  PetscCall(job_queue_open(set->arena, world, set->arguments->output));
  PetscErrorCode code = group_index >= 0 ? run_jobs(set, &mine) : 0;
  comm_while_waiting(job_queue_share_signal);
  code = comm_agree(world, code);
  comm_while_waiting(NULL);
  PetscCall(code);
  PetscCall(comm_allgather(world, mine.output, all));
  int signal = interrupt_signal();
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &signal, 1, MPI_INT, MPI_MAX, world));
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
