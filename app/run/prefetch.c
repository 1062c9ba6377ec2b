// Predicts, makes and shares the solves that chains will need.
#include "app/run/prefetch.h"

#include "app/parallel/collectives.h"
#include "solver/base/interrupt.h"

enum { DEEPEST = 32, MOST_AT_ONCE = 4, KEPT = 2 * MOST_AT_ONCE };
// Below this, predicting the solves and exchanging the results cost more than they save.
static const double SLOW_SOLVE = 0.03;

bool run_prefetches(const Run *run) {
  return run->group_count >= 2 * run->problem->sampler.chains &&
         run->solving_seconds > SLOW_SOLVE * run->solves && sampler_can_prefetch(run->sampler);
}

PetscErrorCode run_predict_solve(Run *run, int chain, int depth, Prefetch *prefetch) {
  Posterior *posterior = run->posterior;
  Failures failures = posterior->failures;
  posterior->likelihood->solvers.is_predicting = true;
  PetscErrorCode code = sampler_predict_solve(run->sampler, chain, depth, prefetch);
  posterior->likelihood->solvers.is_predicting = false;
  posterior->failures = failures;
  return code;
}

static PetscErrorCode solve_own(Run *run, Buffer *message) {
  SCOPED_ARENA(scratch);
  int chains = run->problem->sampler.chains, *open = NEW(scratch, int, chains), count = 0;
  for (int c = 0; c < chains; c++)
    if (!sampler_task_is_done(run->sampler, c)) open[count++] = c;
  if (run->group_index < 0 || !count) return 0;
  Prefetch prefetch = {.x = NEW(scratch, double, run->problem->parameters->dimension)};
  run->posterior->likelihood->solve_context.task = run->group_index % MOST_CHAINS;
  for (int k = 0, place = run->group_index; k <= run->extra_prefetches && place / count < DEEPEST;
       k++, place += run->group_count) {
    PetscCall(run_predict_solve(run, open[place % count], place / count, &prefetch));
    if (!prefetch.is_needed) break;
    PetscErrorCode code = posterior_prefetch(run->posterior, prefetch.x, message);
    if (code) return code == ERROR_INTERRUPTED ? 0 : code;
  }
  return 0;
}

void run_adapt_prefetching(Run *run, int solved, int64_t used) {
  double most = fmin(MOST_AT_ONCE, run->slice_seconds * run->solves / run->solving_seconds);
  run->extra_prefetches =
      (double)used < 0.9 * solved ? 0 : (int)fmax(0, fmin(2 * run->extra_prefetches + 1, most - 1));
}

PetscErrorCode run_prefetch(Run *run, int *count) {
  SCOPED_ARENA(scratch);
  Buffer *mine = buffer_create(scratch), *all = buffer_create(scratch);
  PetscCall(comm_agree(run->comm, solve_own(run, mine)));
  if (run->group_index >= 0 && comm_rank(run->group) != 0) buffer_clear(mine);
  PetscCall(comm_allgather(run->comm, mine, all));
  *count =
      solvers_add_prefetched(&run->posterior->likelihood->solvers, all, KEPT * run->group_count);
  return 0;
}
