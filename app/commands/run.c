// `rculmc run`: creates a run's folder from a problem file, and starts the sampler.
#include "app/parallel/runtime.h"
#include "app/run/start.h"
#include "app/store/folder.h"
#include "app/system/disk.h"
#include "models/posterior/posterior.h"

static PetscErrorCode prepare(Arena *arena, const Arguments *arguments, const char **folder,
                              const SamplerSettings **settings) {
  SCOPED_ARENA(scratch);
  Problem *problem = NULL;
  PetscCall(arguments_load_problem(scratch, arguments, &problem));
  PetscCall(posterior_check(problem));
  PetscCall(start_check_jobs(arguments, &problem->sampler));
  *folder = arguments->output ? arguments->output
                              : join_path(arena, "runs", safe_file_name(arena, problem->name));
  *settings = COPY(arena, SamplerSettings, &problem->sampler, 1);
  return folder_create_run(*folder, problem, arguments->force);
}

static PetscErrorCode run(Arena *arena, const Arguments *arguments, int *status) {
  return start_run(arena, arguments, prepare, status);
}

const Command command_run = {
    .name = "run",
    .usage = "PROBLEM [-o DIR] [--jobs N] [--prior-only] [--force] [--set KEY=VALUE]...",
    .purpose = "Sample a problem's posterior, and write its summary and report.\nThe results go to "
               "DIR, by default runs/NAME.",
    .options =
        OPTION_OUTPUT | OPTION_JOBS | OPTION_PRIOR_ONLY | OPTION_FORCE | OPTION_SET | OPTION_PETSC,
    .least_operands = 1,
    .most_operands = 1,
    .run = run};
