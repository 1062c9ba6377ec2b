// Tells from the environment which launcher started this process, and whether MPI can work with it.
#include "app/system/rank.h"

#include "solver/base/arena.h"

#include <fcntl.h>
#include <unistd.h>

// How a launcher joins its processes. PMI is version 1 or 2, as from MPICH, Intel MPI, MVAPICH and
// `srun --mpi=pmi2`.
typedef enum { BY_OPEN_MPI, BY_PMIX, BY_PMI } Protocol;

// What launchers set. Ours may run under any of the others, and so comes first.
static const struct {
  const char *rank, *size;
  Protocol protocol;
} LAUNCHERS[] = {{"OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE", BY_OPEN_MPI},
                 {"PMIX_RANK", "SLURM_STEP_NUM_TASKS", BY_PMIX},
                 {"PMI_RANK", "PMI_SIZE", BY_PMI},
                 {"MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE", BY_PMI},
                 {"PMI_ID", "PMI_SIZE", BY_PMI}};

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

// Whether srun started this process itself, and not a shell that then ran it.
static bool is_slurm_task(void) {
  return number_in("SLURM_TASK_PID", 0) == getpid();
}

// `srun --pty` gives a terminal to task 0, and what is typed there runs in that task alone. A step
// started from that shell inherits SLURM_PTY_PORT, but not the terminal.
static Launch read_slurm_step(void) {
  int task = number_in("SLURM_PROCID", 0);
  int tasks = number_in("SLURM_STEP_NUM_TASKS", number_in("SLURM_NTASKS", 0));
  bool was_typed =
      task == 0 && getenv("SLURM_PTY_PORT") && !is_slurm_task() && has_controlling_terminal();
  return (Launch){"SLURM_PROCID", task, was_typed ? 1 : tasks, .in_slurm_step = true};
}

// Whether to leave unused the protocol that srun offers. Its PMIx serves one MPI_Init for each
// task, which is too few for a shell.
static bool declines_srun(Protocol protocol, Launch launch, Launch step) {
  if (!step.in_slurm_step || launch.rank != step.rank ||
      launch.size != number_in("SLURM_STEP_NUM_TASKS", -1))
    return false;
  return protocol == BY_PMIX ? step.size == 1 && !is_slurm_task() : !launch.is_mpi;
}

static Launch read_environment(void) {
  Launch step = getenv("SLURM_STEP_ID") ? read_slurm_step() : (Launch){0};
  for (int k = 0; k < COUNT_OF(LAUNCHERS); k++) {
    if (!getenv(LAUNCHERS[k].rank)) continue;
    Launch launch = {.variable = LAUNCHERS[k].rank,
                     .rank = number_in(LAUNCHERS[k].rank, 0),
                     .size = number_in(LAUNCHERS[k].size, 0),
                     .is_mpi = LAUNCHERS[k].protocol != BY_PMI || mpi_has_pmi(),
                     .in_slurm_step = step.in_slurm_step};
    return declines_srun(LAUNCHERS[k].protocol, launch, step) ? step : launch;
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
  return fail_input(
      "%s started by the launcher of another MPI, not the one that rculmc was built with, so each "
      "would work alone. Start them with " RCULMC_MPIEXEC ", or use --jobs and no launcher",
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
