// A job's run folder: made, carried on, or found finished or changed.
#include "app/jobs/job_set.h"

#include "app/jobs/difference.h"
#include "app/jobs/job_queue.h"
#include "app/parallel/collectives.h"
#include "app/run/run.h"
#include "app/store/folder.h"
#include "app/store/recipe.h"
#include "app/store/writer_lock.h"
#include "app/system/disk.h"
#include "solver/base/numbers.h"

PetscErrorCode job_set_check_folder(const JobSet *set) {
  const char *folder = set->arguments->output;
  return path_exists(join_path(set->arena, folder, "run.db"))
             ? fail_input("%s holds a single run; choose another folder with -o", folder)
             : 0;
}

PetscErrorCode job_set_find_change(Arena *arena, const char *folder, const Problem *problem,
                                   const char **change) {
  *change = NULL;
  SCOPED_ARENA(scratch);
  Results *results = NULL;
  if (!path_exists(join_path(scratch, folder, "run.db"))) return 0;
  PetscCall(results_open(scratch, folder, &results));
  const char *difference = problem_difference(scratch, results->problem, problem);
  if (difference)
    *change = arena_format(arena, "%s holds an earlier run, and %s since", folder, difference);
  return 0;
}

PetscErrorCode job_set_refuse_changes(const JobSet *set, int changed) {
  return fail_input(
      "%d of the %d runs changed since they were started, and old results are never "
      "mixed with new. Add --force to run just those afresh, or choose another folder",
      changed, set->count);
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
  Recipe recipe = results->problem->recipe;
  recipe.settings = words_join(scratch, recipe.settings, (Words){COUNT_OF(settings), settings});
  PetscCall(writer_lock_take(scratch, folder));
  return recipe_change_goal(results->store, &recipe);
}

static PetscErrorCode prepare_folder(const JobSet *set, const char *folder, const Problem *problem,
                                     Outcome *outcome) {
  SCOPED_ARENA(scratch);
  const char *stale = NULL;
  PetscCall(job_set_find_change(scratch, folder, problem, &stale));
  outcome->changed = stale && !set->arguments->force;
  if (outcome->changed) return fail_input("%s", stale);
  if (stale || !path_exists(join_path(scratch, folder, "run.db")))
    PetscCall(folder_create_run(folder, problem, set->arguments->force));
  PetscCall(adopt_goal(folder, &problem->sampler));
  return read_status(folder, &outcome->status);
}

PetscErrorCode job_set_advance(const JobSet *set, const char *folder, const Problem *problem,
                               bool store_only, Outcome *outcome) {
  bool is_root = comm_rank(set->group) == 0;
  PetscCall(comm_agree(set->group, is_root ? prepare_folder(set, folder, problem, outcome) : 0));
  int status = (int)outcome->status, exit_status = 0;
  PetscCallMPI(MPI_Bcast(&status, 1, MPI_INT, 0, set->group));
  if (status == RUN_DONE || status == RUN_AT_MAX_DRAWS) return 0;
  outcome->sampled = true;
  RunOptions options = {.quiet = true,
                        .store_only = store_only,
                        .heartbeat = job_queue_share_signal,
                        .started = clock_seconds()};
  PetscCall(run_folder(folder, set->group, options, &exit_status));
  return comm_agree(set->group, is_root ? read_status(folder, &outcome->status) : 0);
}
