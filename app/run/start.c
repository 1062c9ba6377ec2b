// Prepares a run's folder, and starts as many ranks as it can use.
#include "app/run/start.h"

#include "app/parallel/collectives.h"
#include "app/parallel/launcher.h"
#include "app/parallel/runtime.h"
#include "app/run/run.h"
#include "solver/base/interrupt.h"
#include "solver/base/numbers.h"

#define STARTED_VARIABLE "RCULMC_STARTED"

enum { BUSY_GROUPS = 32 }; // that a survey's batches, or solving ahead, can keep at work

static PetscErrorCode prepare_on_ranks(Arena *arena, const Arguments *arguments,
                                       Preparation prepare, const char **folder) {
  const SamplerSettings *settings = NULL;
  Buffer *name = buffer_create(arena);
  PetscCall(comm_agree(runtime_world(),
                       rank_is_root() ? prepare(arena, arguments, folder, &settings) : 0));
  if (settings) buffer_text(name, *folder);
  PetscCall(comm_broadcast(runtime_world(), name));
  *folder = name->size ? name->data : NULL;
  return 0;
}

static PetscErrorCode launch(Arena *arena, const Arguments *arguments, const char *folder,
                             int ranks, int *status) {
  const char *start[] = {
      "resume",
      arena_format(arena, "%s%s", folder[0] == '-' || strcmp(folder, ":") == 0 ? "./" : "", folder),
      "--"};
  return launcher_run(ranks, words_join(arena, (Words){COUNT_OF(start), start}, arguments->petsc),
                      status);
}

PetscErrorCode start_check_jobs(const Arguments *arguments, const SamplerSettings *settings) {
  if (arguments->jobs == AUTOMATIC || arguments->jobs >= settings->ranks_per_chain) return 0;
  return fail_input("sampler.ranks_per_chain is %d, which --jobs %d does not allow",
                    settings->ranks_per_chain, arguments->jobs);
}

static int ranks_for(const Arguments *arguments, const SamplerSettings *settings) {
  int groups = PetscMax(1, launcher_cores(arguments->jobs) / settings->ranks_per_chain);
  int useful = settings->survey || settings->surrogate != SURROGATE_NEVER
                   ? PetscMax(settings->chains, BUSY_GROUPS)
                   : settings->chains;
  return PetscMin(groups, useful) * settings->ranks_per_chain;
}

PetscErrorCode start_run(Arena *arena, const Arguments *arguments, Preparation prepare,
                         int *status) {
  RunOptions options = {.started = clock_seconds()};
  const char *folder = arguments->operands.items[0];
  interrupt_install();
  if (launcher_join()) {
    const char *started = getenv(STARTED_VARIABLE);
    if (started) options.started = strtod(started, NULL);
    PetscCall(runtime_start(arguments->petsc));
  } else if (rank_is_launched()) {
    PetscCall(runtime_start(arguments->petsc));
    PetscCall(prepare_on_ranks(arena, arguments, prepare, &folder));
    if (!folder) return 0;
  } else {
    const SamplerSettings *settings = NULL;
    PetscCall(prepare(arena, arguments, &folder, &settings));
    if (!settings) return 0;
    int ranks = ranks_for(arguments, settings);
    setenv(STARTED_VARIABLE, arena_format(arena, "%.3f", options.started), 1);
    if (ranks > 1 && !interrupt_signal() && launcher_is_available())
      return launch(arena, arguments, folder, ranks, status);
    PetscCall(runtime_start(arguments->petsc));
  }
  return run_folder(folder, runtime_world(), options, status);
}
