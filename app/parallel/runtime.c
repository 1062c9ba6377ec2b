// Starts and ends PETSc and MPI, as one rank of many or as a singleton.
#include "app/parallel/runtime.h"

#include "app/parallel/collectives.h"
#include "app/system/terminal.h"
#include "solver/base/scratch_folders.h"

#include <dlfcn.h>
#include <gsl/gsl_errno.h>
#include <signal.h>
#include <unistd.h>

static Arena *runtime_arena; // PETSc keeps the argument list

// Ranks already fill the cores, and a thread count would change the rounding.
static void hold_blas_to_one_thread(void) {
  void (*set_threads)(int) = NULL;
  *(void **)&set_threads = dlsym(RTLD_DEFAULT, "openblas_set_num_threads");
  if (set_threads) set_threads(1);
}

// An Open MPI program that finds itself in a Slurm step insists on PMI from srun, and aborts
// without it. That holds for this process if it is alone, and for any simulator that it starts. The
// job's own variables stay, as a batch script has them, so a simulator may call srun or mpiexec.
static void leave_slurm_step(void) {
  unsetenv("SLURM_STEP_ID");
  if (!getenv("SLURM_JOBID")) unsetenv("SLURM_NODELIST"); // which alone also counts as a step
}

// Neither a singleton nor our own mpiexec may connect to the PMIx server of whoever started us.
static void leave_pmix(void) {
  SCOPED_ARENA(scratch);
  Words names = {0};
  for (char **entry = environ; *entry; entry++)
    if (strncmp(*entry, "PMIX_", 5) == 0 && strncmp(*entry, "PMIX_MCA_", 9) != 0)
      words_add(scratch, &names, arena_substring(scratch, *entry, strcspn(*entry, "=")));
  for (int k = 0; k < names.count; k++) unsetenv(names.items[k]);
}

PetscErrorCode runtime_prepare(void) {
  if (!rank_is_launched()) {
    if (getenv("PMIX_RANK")) leave_pmix();
    leave_slurm_step();
  }
  gsl_set_error_handler_off();    // its default is to abort; results are checked instead
  (void)signal(SIGXFSZ, SIG_IGN); // a file-size limit is then a write error like any other
  hold_blas_to_one_thread();
  setenv("HOME", "/", 0); // Open MPI 5 will not start without one
  return error_install_handler();
}

// Alone, Open MPI needs no daemon and no network, and starts in a fraction of the time. Nor does it
// need its session folder, which all lone processes would share and remove from under each other.
static void configure_singleton(void) {
  setenv("OMPI_MCA_ess_singleton_isolated", "1", 0);
  setenv("OMPI_MCA_orte_create_session_dirs", "0", 0);
  setenv("OMPI_MCA_pml", "ob1", 0);
  setenv("OMPI_MCA_btl", "self", 0);
}

const char *runtime_make_folder(Arena *arena) {
  char *path = mkdtemp(arena_format(arena, "%s/rculmc-mpi-XXXXXX", temporary_folder()));
  if (path) remove_tree_with_arena(arena, path);
  return path;
}

// From version 5 on it insists on that folder, which it then makes in a TMPDIR of our own.
static PetscErrorCode start_singleton(int *count, char ***words) {
  int major = 0;
#ifdef OMPI_MAJOR_VERSION
  major = OMPI_MAJOR_VERSION;
#endif
  const char *before =
      getenv("TMPDIR") ? arena_format(runtime_arena, "%s", getenv("TMPDIR")) : NULL;
  const char *own = major < 5 ? NULL : runtime_make_folder(runtime_arena);
  configure_singleton();
  if (own) setenv("TMPDIR", own, 1);
  PetscErrorCode code = PetscInitialize(count, words, NULL, NULL);
  (void)(before ? setenv("TMPDIR", before, 1) : unsetenv("TMPDIR"));
  return code;
}

static PetscErrorCode start_rank(int *count, char ***words) {
  PetscCall(PetscInitialize(count, words, NULL, NULL));
  leave_slurm_step();
  return rank_check_world(comm_rank(PETSC_COMM_WORLD), comm_size(PETSC_COMM_WORLD));
}

static bool names_a_file_of_options(const char *word) {
  return !strcasecmp(word, "-options_file") || !strcasecmp(word, "-options_file_yaml");
}

// A campaign's groups come here alone, so nothing may be collective over all ranks. That rules out
// PetscOptionsInsert, and leaving a file of options to PetscOptionsInsertArgs.
static PetscErrorCode insert_options(int count, char **words) {
  for (int k = 0, length = 0; k < count; k += length) {
    bool has_file = k + 1 < count && words[k + 1][0] != '-';
    for (length = 1; k + length < count && !names_a_file_of_options(words[k + length]);) length++;
    if (has_file && names_a_file_of_options(words[k])) {
      length = 2;
      PetscCall((strcasecmp(words[k], "-options_file")
                     ? PetscOptionsInsertFileYAML
                     : PetscOptionsInsertFile)(PETSC_COMM_SELF, NULL, words[k + 1], PETSC_TRUE));
    } else { // the list is const from PETSc 3.23 on, and not before
      PetscCall(PetscOptionsInsertArgs(NULL, length, (void *)(words + k)));
    }
  }
  return 0;
}

PetscErrorCode runtime_start(Words petsc) {
  static const char *const fixed[] = {"rculmc", "-no_signal_handler", "-skip_petscrc"};
  bool running = runtime_arena;
  if (!running) runtime_arena = arena_create();
  int *count = NEW(runtime_arena, int, 1);
  char ***words = NEW(runtime_arena, char **, 1);
  *words = NEW(runtime_arena, char *, COUNT_OF(fixed) + petsc.count + 1);
  for (int k = 0; k < (running ? 1 : COUNT_OF(fixed)); k++)
    (*words)[(*count)++] = arena_format(runtime_arena, "%s", fixed[k]);
  if (petsc.count && petsc.items[0][0] != '-')
    return fail_input("words after -- must be PETSc options, which start with '-'");
  for (int k = 0; k < petsc.count; k++)
    (*words)[(*count)++] = arena_format(runtime_arena, "%s", petsc.items[k]);
  if (running) return insert_options(*count - 1, *words + 1);
  for (int k = 0; k < petsc.count; k++)
    if (names_a_file_of_options(petsc.items[k]))
      print_warning("a file of PETSc options applies, but only its name is stored with a run");
  if (getenv("PETSC_OPTIONS"))
    print_warning("PETSC_OPTIONS applies, but is not stored with a run; options after -- are");
  return rank_is_launched() ? start_rank(count, words) : start_singleton(count, words);
}

PetscErrorCode runtime_warn_of_unused_options(void) {
  PetscInt count = 0;
  char **names = NULL, **values = NULL;
  PetscCall(PetscOptionsLeftGet(NULL, &count, &names, &values));
  for (PetscInt k = 0; k < count; k++)
    if (!strstr(names[k], "view") && !strstr(names[k], "skip_petscrc") &&
        !strstr(names[k], "options_left"))
      print_warning("PETSc has not used the option -%s", names[k]);
  return PetscOptionsLeftRestore(NULL, &count, &names, &values);
}

MPI_Comm runtime_world(void) {
  return comm_size(PETSC_COMM_WORLD) > 1 ? PETSC_COMM_WORLD : MPI_COMM_SELF;
}

void runtime_end(void) {
  PetscBool running = PETSC_FALSE;
  (void)PetscInitialized(&running);
  (void)PetscPopErrorHandler();
  if (running) (void)PetscFinalize();
  arena_destroy(&runtime_arena);
}
