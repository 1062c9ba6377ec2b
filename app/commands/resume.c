// `rculmc resume`: carries a stored run on to its goal, or to a raised one.
#include "app/results/results.h"
#include "app/run/start.h"
#include "app/store/recipe.h"
#include "app/store/writer_lock.h"
#include "app/system/terminal.h"

static const char CHANGEABLE[] = "sampler.draws, sampler.until, sampler.until.ess, "
                                 "sampler.until.rhat, sampler.max_draws, sampler.max_time";

// A new `until` replaces a fixed number of draws, unless that is given too.
static PetscErrorCode add_settings(Arena *arena, Words given, Recipe *recipe) {
  Words own = {0};
  for (int k = 0; k < given.count; k++) {
    const char *key = arena_substring(arena, given.items[k], strcspn(given.items[k], "="));
    if (word_place(CHANGEABLE, key) < 0)
      return fail_input(
          "--set %s: a run's problem cannot change once it has draws. `resume` can set only %s",
          given.items[k], CHANGEABLE);
    if (!own.count && strstr(key, "until")) words_add(arena, &own, "sampler.draws=null");
  }
  recipe->settings = words_join(arena, recipe->settings, words_join(arena, own, given));
  return 0;
}

static PetscErrorCode prepare(Arena *arena, const Arguments *arguments, const char **folder,
                              const SamplerSettings **settings) {
  SCOPED_ARENA(scratch);
  Results *results = NULL;
  Problem *changed = NULL;
  *folder = arguments->operands.items[0];
  PetscCall(results_open(scratch, *folder, &results));
  Recipe recipe = results->problem->recipe;
  if (arguments->petsc.count && !words_equal(arguments->petsc, recipe.petsc))
    return fail_input(
        "a run keeps the PETSc options that it was started with; leave out the words after --");
  PetscCall(add_settings(scratch, arguments->settings, &recipe));
  PetscCall(problem_load(scratch, recipe, &changed));
  PetscCall(start_check_jobs(arguments, &changed->sampler));
  if (results->ledger.status == RUN_DONE && results->ledger.outputs_written &&
      !results->ledger.mesh.stopped &&
      settings_share_goal(&results->problem->sampler, &changed->sampler)) {
    print_message("%s is finished; there is nothing to do. To draw more, raise sampler.until.ess "
                  "or sampler.draws with --set.",
                  *folder);
    return 0;
  }
  *settings = COPY(arena, SamplerSettings, &changed->sampler, 1);
  PetscCall(writer_lock_take(scratch, *folder));
  return arguments->settings.count ? recipe_change_goal(results->store, &recipe) : 0;
}

static PetscErrorCode resume(Arena *arena, const Arguments *arguments, int *status) {
  return start_run(arena, arguments, prepare, status);
}

const Command command_resume = {
    .name = "resume",
    .usage = "DIR [--jobs N] [--set KEY=VALUE]...",
    .purpose = "Carry a run on to its goal, or to a raised one.\n--set may change sampler.draws, "
               "sampler.until.*, sampler.max_draws and sampler.max_time.",
    .options = OPTION_JOBS | OPTION_SET | OPTION_PETSC,
    .least_operands = 1,
    .most_operands = 1,
    .run = resume};
