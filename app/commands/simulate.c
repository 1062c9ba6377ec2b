// `rculmc simulate`: writes a copy of a problem with synthetic data.
#include "app/output/synthetic.h"
#include "app/parallel/runtime.h"
#include "app/system/arguments.h"
#include "app/system/disk.h"

static PetscErrorCode simulate(Arena *arena, const Arguments *arguments, int *status) {
  Problem *problem = NULL;
  Likelihood *likelihood = NULL;
  Files *files = NULL;
  const char *failure = NULL;
  double *values = NULL;
  PetscCall(arguments_load_problem(arena, arguments, &problem));
  PetscCall(arguments_load_values(arena, arguments, problem, &values));
  if (!problem->rows)
    return fail_at(problem->root,
                   "there are no `observations`, whose rows say where and when to simulate");
  if (is_same_file(arguments->output, problem->recipe.files->folder))
    return fail_input(
        "-o names the problem's own folder, whose data would be overwritten; choose another");
  PetscCall(runtime_start(arguments->petsc));
  PetscCall(likelihood_create(problem, (SolveContext){.arena = arena, .comm = runtime_world()},
                              &likelihood));
  Stream stream = stream_create(problem->sampler.seed, STREAM_SIMULATION, 0);
  PetscCall(synthesise(arena, likelihood, values, &stream, &files, &failure));
  if (failure)
    return fail_running("the solve failed at %s: %s",
                        describe_values(arena, problem->parameters, values), failure);
  *status = EXIT_DONE;
  return rank_is_root() ? write_files(files, arguments->output, arguments->force) : 0;
}

const Command command_simulate = {
    .name = "simulate",
    .usage = "PROBLEM [--at FILE] -o DIR [--force] [--set KEY=VALUE]...",
    .purpose = "Write synthetic data, the true values, and a problem file that reads them.\n"
               "Parameters take their values from FILE, else from `init`, else their prior "
               "medians.\nThe noise follows sampler.seed.",
    .options = OPTION_AT | OPTION_OUTPUT | OPTION_FORCE | OPTION_SET | OPTION_PETSC,
    .required = OPTION_OUTPUT,
    .least_operands = 1,
    .most_operands = 1,
    .run = simulate};
