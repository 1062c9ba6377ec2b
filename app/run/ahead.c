#include "app/run/ahead.h"

#include "app/parallel/team.h"
#include "solver/base/interrupt.h"

enum { DEEPEST = 32, ROUNDS_KEPT = 8 };
// Below this, looking ahead and exchanging the results cost more than they save.
static const double SLOW_SOLVE = 0.03;

bool run_solves_ahead(const Run *run) {
  return run->group_count >= 2 * run->problem->sampler.chains &&
         run->solving_seconds > SLOW_SOLVE * run->solves && sampler_can_look_ahead(run->sampler);
}

PetscErrorCode run_look_ahead(Run *run, int chain, int depth, Outlay *outlay) {
  Posterior *posterior = run->posterior;
  Failures failures = posterior->failures;
  posterior->likelihood->solvers.is_foreseeing = true;
  PetscErrorCode code = sampler_look_ahead(run->sampler, chain, depth, outlay);
  posterior->likelihood->solvers.is_foreseeing = false;
  posterior->failures = failures;
  return code;
}

static PetscErrorCode solve_own(Run *run, Buffer *message) {
  SCOPED_ARENA(scratch);
  int chains = run->problem->sampler.chains, *open = NEW(scratch, int, chains), count = 0;
  for (int c = 0; c < chains; c++)
    if (!sampler_task_is_done(run->sampler, c)) open[count++] = c;
  if (run->group_index < 0 || !count || run->group_index / count >= DEEPEST) return 0;
  Outlay outlay = {.x = NEW(scratch, double, run->problem->parameters->dimension)};
  PetscCall(run_look_ahead(run, open[run->group_index % count], run->group_index / count, &outlay));
  run->posterior->likelihood->occasion.task = run->group_index % MOST_CHAINS;
  PetscErrorCode code =
      outlay.is_needed ? posterior_solve_ahead(run->posterior, outlay.x, message) : 0;
  return code == ERROR_INTERRUPTED ? 0 : code;
}

PetscErrorCode run_solve_ahead(Run *run, int *count) {
  SCOPED_ARENA(scratch);
  Buffer *mine = buffer_create(scratch), *all = buffer_create(scratch);
  PetscCall(team_agree(run->comm, solve_own(run, mine)));
  if (run->group_index >= 0 && team_rank(run->group) != 0) buffer_clear(mine);
  PetscCall(team_gather(run->comm, mine, all));
  *count =
      solvers_take_in(&run->posterior->likelihood->solvers, all, ROUNDS_KEPT * run->group_count);
  return 0;
}
