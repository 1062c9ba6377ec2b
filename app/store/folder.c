// Creates a run folder, replaces its run under --force, and removes abandoned files.
#include "app/store/folder.h"

#include "app/store/ledger.h"
#include "app/store/recipe.h"
#include "app/store/writer_lock.h"
#include "app/system/disk.h"
#include "models/forward/external/workspace.h"

#include <fnmatch.h>
#include <signal.h>
#include <sys/stat.h>
#include <unistd.h>

// The store comes last, so that a removal cut short still leaves a run that --force can replace.
static const char *const RUN_FILES[] = {"summary.csv", "run.json",   "posterior.nc",
                                        "report.html", "fields.vtk", "run.db-journal",
                                        "run.db"};

static bool is_abandoned(const char *name) {
  for (int k = 0; k < COUNT_OF(RUN_FILES); k++) {
    size_t length = strlen(RUN_FILES[k]);
    if (strncmp(name, RUN_FILES[k], length) == 0 &&
        fnmatch(".[0-9]*" PARTIAL_SUFFIX, name + length, 0) == 0)
      return kill((pid_t)strtol(name + length + 1, NULL, 10), 0) != 0;
  }
  return false;
}

void folder_tidy(const char *folder) {
  SCOPED_ARENA(scratch);
  Words names = names_with_prefix(scratch, folder, "");
  for (int k = 0; k < names.count; k++)
    if (is_abandoned(names.items[k])) unlink(join_path(scratch, folder, names.items[k]));
  workspace_remove_scratch(folder);
}

#define REPLACED ".rculmc-replaced"

// Moves what a run wrote, and nothing else; or removes it if `to` is NULL.
static void move_run(const char *from, const char *to) {
  SCOPED_ARENA(scratch);
  for (int k = 0; k < COUNT_OF(RUN_FILES); k++) {
    const char *path = join_path(scratch, from, RUN_FILES[k]);
    if (!to || rename(path, join_path(scratch, to, RUN_FILES[k]))) unlink(path);
  }
}

void folder_drop_replaced(const char *folder) {
  SCOPED_ARENA(scratch);
  const char *aside = join_path(scratch, folder, REPLACED);
  if (!path_exists(aside)) return;
  move_run(aside, NULL);
  rmdir(aside);
}

void folder_undo_creation(const char *folder) {
  SCOPED_ARENA(scratch);
  move_run(folder, NULL);
  move_run(join_path(scratch, folder, REPLACED), folder);
  rmdir(join_path(scratch, folder, REPLACED));
}

// If a run is aside already, the one in its place never got going, and is the one to lose.
static void set_aside(const char *folder) {
  SCOPED_ARENA(scratch);
  folder_tidy(folder);
  workspace_remove_failures(folder);
  const char *aside = join_path(scratch, folder, REPLACED);
  bool keeps = path_exists(join_path(scratch, folder, "run.db")) && mkdir(aside, 0777) == 0;
  move_run(folder, keeps ? aside : NULL);
}

static PetscErrorCode write_store(const char *path, const Problem *problem) {
  SCOPED_ARENA(scratch);
  Store *store = NULL;
  Ledger ledger = ledger_create(scratch);
  PetscCall(store_create(scratch, path, &store));
  PetscCall(recipe_save(store, &problem->recipe));
  PetscCall(ledger_save(store, &ledger));
  return store_commit(store);
}

static PetscErrorCode refuse_to_overwrite(const char *folder) {
  SCOPED_ARENA(scratch);
  if (path_exists(join_path(scratch, folder, "run.db")))
    return fail_input("%s already holds a run. Carry it on with 'rculmc resume', choose another "
                      "folder with -o, or replace it with --force",
                      folder);
  for (int k = 0; k < COUNT_OF(RUN_FILES); k++)
    if (path_exists(join_path(scratch, folder, RUN_FILES[k])))
      return fail_input(
          "%s already holds a %s. Choose another folder with -o, or replace it with --force",
          folder, RUN_FILES[k]);
  return 0;
}

PetscErrorCode folder_create_run(const char *folder, const Problem *problem, bool force) {
  SCOPED_ARENA(scratch);
  Output *output = NULL;
  PetscCall(make_folder(folder));
  PetscCall(writer_lock_take(scratch, folder));
  if (!force) PetscCall(refuse_to_overwrite(folder));
  PetscCall(output_open(scratch, join_path(scratch, folder, "run.db"), &output));
  PetscCall(write_store(output->temporary ? output->temporary : output->path, problem));
  set_aside(folder);
  return output_commit(output);
}
