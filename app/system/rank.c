// Tells from the environment which launcher started this process, and whether MPI can work with it.
#include "app/system/rank.h"

#include "solver/base/arena.h"

#include <fcntl.h>
#include <unistd.h>

// What launchers set. Ours may run under any of the others, and so comes first.
static const struct {
  const char *rank, *size;
  bool uses_pmi; // version 1 or 2, as MPICH, Intel MPI, MVAPICH and `srun --mpi=pmi2` do
} LAUNCHERS[] = {{"OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE", false},
                 {"PMIX_RANK", "SLURM_STEP_NUM_TASKS", false},
                 {"PMI_RANK", "PMI_SIZE", true},
                 {"MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE", true},
                 {"PMI_ID", "PMI_SIZE", true}};

typedef struct {
  const char *variable; // that gave the rank; NULL without a launcher
  int rank, size;       // the size is 0 where the launcher does not give it
  bool is_mpi;          // MPI is expected to join the processes
  bool in_slurm_step;
} Launch;

static int number_in(const char *variable, int otherwise) {
  const char *text = getenv(variable);
  return text ? (int)strtol(text, NULL, 10) : otherwise;
}

// Under Flux, Open MPI loads that scheduler's own PMI library.
static bool mpi_has_pmi(void) {
  return RCULMC_MPI_HAS_PMI || getenv("FLUX_JOB_ID");
}

static bool has_controlling_terminal(void) {
  int terminal = open("/dev/tty", O_RDONLY | O_NONBLOCK | O_CLOEXEC);
  if (terminal >= 0) close(terminal);
  return terminal >= 0;
}

// `srun --pty` gives a terminal to task 0, and what is typed there runs in that task alone. A step
// started from that shell inherits SLURM_PTY_PORT, but not the terminal.
static Launch read_slurm_step(void) {
  int task = number_in("SLURM_PROCID", 0);
  int tasks = number_in("SLURM_STEP_NUM_TASKS", number_in("SLURM_NTASKS", 0));
  bool is_interactive = task == 0 && getenv("SLURM_PTY_PORT") && has_controlling_terminal();
  return (Launch){"SLURM_PROCID", task, is_interactive ? 1 : tasks, .in_slurm_step = true};
}

static Launch read_environment(void) {
  Launch step = getenv("SLURM_STEP_ID") ? read_slurm_step() : (Launch){0};
  for (int k = 0; k < COUNT_OF(LAUNCHERS); k++) {
    if (!getenv(LAUNCHERS[k].rank)) continue;
    Launch launch = {LAUNCHERS[k].rank, number_in(LAUNCHERS[k].rank, 0),
                     number_in(LAUNCHERS[k].size, 0), !LAUNCHERS[k].uses_pmi || mpi_has_pmi(),
                     step.in_slurm_step};
    bool is_srun = step.in_slurm_step && launch.rank == step.rank &&
                   launch.size == number_in("SLURM_STEP_NUM_TASKS", -1);
    return is_srun && !launch.is_mpi ? step : launch;
  }
  return step;
}

// It is read once, before MPI starts: a singleton MPI_Init sets some of the same variables.
static Launch *this_launch(void) {
  static Launch launch;
  static bool known;
  if (!known) launch = read_environment();
  known = true;
  return &launch;
}

bool rank_is_launched(void) {
  return this_launch()->is_mpi;
}

bool rank_is_root(void) {
  return !rank_is_launched() || this_launch()->rank == 0;
}

static PetscErrorCode refuse(Launch *launch) {
  SCOPED_ARENA(scratch);
  launch->is_mpi = false; // so this process reports for itself, whatever its rank
  const char *place =
      arena_format(scratch, "this is one of %s processes (%s=%d)",
                   launch->size > 1 ? arena_format(scratch, "%d", launch->size) : "several",
                   launch->variable, launch->rank);
  if (launch->in_slurm_step)
    return fail_input(
        "%s of a Slurm step that MPI cannot join, so each would work alone. Start them with "
        "`srun --mpi=%s`, or with " RCULMC_MPIEXEC " in place of srun. If they are meant to be "
        "independent, use `srun --mpi=none env -u SLURM_STEP_ID rculmc ...`",
        place, RCULMC_MPI_HAS_PMI ? "pmi2` or `--mpi=pmix" : "pmix");
  return fail_input("%s started by the launcher of another MPI than rculmc was built with, so each "
                    "would work alone. Start them with " RCULMC_MPIEXEC
                    ", or use --jobs and no launcher",
                    place);
}

PetscErrorCode rank_check_launcher(void) {
  Launch *launch = this_launch();
  return !launch->is_mpi && (launch->rank > 0 || launch->size > 1) ? refuse(launch) : 0;
}

PetscErrorCode rank_check_world(int rank, int size) {
  Launch *launch = this_launch();
  return rank != launch->rank || (size == 1 && launch->size > 1) ? refuse(launch) : 0;
}
