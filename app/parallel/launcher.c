// Starts mpiexec for --jobs, and relays signals and the exit status between it and the ranks.
#include "app/parallel/launcher.h"

#include "app/parallel/runtime.h"
#include "app/system/terminal.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <sched.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

// mpiexec would turn a signal into a kill within a second, and a non-zero status into a page of
// text. So ranks talk to the launcher directly, by a queued signal: each first with NO_STATUS, to
// give its process id, and rank 0 last with the status.
#define LAUNCHER_VARIABLE "RCULMC_LAUNCHER"
enum { NO_STATUS = -1 };

int launcher_cores(int jobs) {
  cpu_set_t cores;
  if (jobs != AUTOMATIC) return jobs;
  return sched_getaffinity(0, sizeof cores, &cores) ? 1 : CPU_COUNT(&cores);
}

bool launcher_is_available(void) {
  return access(RCULMC_MPIEXEC, X_OK) == 0;
}

// Other MPI libraries ignore these, and need none of them.
static void set_rank_environment(pid_t launcher) {
  static const char *const settings[][2] = {
      {"OMPI_ALLOW_RUN_AS_ROOT", "1"},
      {"OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1"},
      {"OMPI_MCA_rmaps_base_oversubscribe", "1"},
      {"OMPI_MCA_hwloc_base_binding_policy", "none"},
      {"PRTE_MCA_rmaps_default_mapping_policy", ":oversubscribe"},
      {"PRTE_MCA_hwloc_default_binding_policy", "none"},
      {"OMPI_MCA_plm", "isolated"},
      {"OMPI_MCA_ras", "^slurm,tm,lsf,gridengine"},
      {"OMPI_MCA_pml", "ob1"},
      {"OMPI_MCA_btl", "self,vader"},
      {"OMPI_MCA_btl_vader_single_copy_mechanism", "none"},
      {"OMPI_MCA_mpi_yield_when_idle", "1"}};
  char number[32];
  for (int k = 0; k < COUNT_OF(settings); k++) setenv(settings[k][0], settings[k][1], 0);
  (void)snprintf(number, sizeof number, "%d", launcher);
  setenv(LAUNCHER_VARIABLE, number, 1);
  if (isatty(STDERR_FILENO)) setenv(TERMINAL_VARIABLE, "1", 1);
}

// Open MPI's own session folder is shared by a user's jobs, and one that ends can remove it from
// under one that starts.
static void make_session_folder(Arena *arena) {
  const char *path = getenv("OMPI_MCA_orte_tmpdir_base") ? NULL : runtime_make_folder(arena);
  if (path) setenv("OMPI_MCA_orte_top_session_dir", path, 1);
}

static void exec_mpiexec(pid_t launcher, const char **words, const sigset_t *mask) {
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  if (getppid() != launcher) _exit(EXIT_FAILED);
  setsid(); // out of reach of the terminal's Ctrl-C
  int nothing = open("/dev/null", O_RDONLY);
  if (nothing >= 0) dup2(nothing, STDIN_FILENO);
  sigprocmask(SIG_SETMASK, mask, NULL);
  set_rank_environment(launcher);
  execv(words[0], (char *const *)words);
  _exit(EXIT_FAILED);
}

// Returns rank 0's status, or NO_STATUS if it gave none.
static int supervise(pid_t mpiexec, const sigset_t *signals) {
  SCOPED_ARENA(scratch);
  pid_t *ranks = NULL;
  int status = NO_STATUS, stop = 0, registered = 0, signalled = 0;
  for (bool ended = false;;) {
    siginfo_t info = {0};
    int number =
        ended ? sigtimedwait(signals, &info, &(struct timespec){0}) : sigwaitinfo(signals, &info);
    if (number < 0 && ended) return status;
    if (number == SIGRTMIN && info.si_value.sival_int == NO_STATUS)
      APPEND(scratch, ranks, registered, info.si_pid);
    if (number == SIGRTMIN && info.si_value.sival_int != NO_STATUS)
      status = info.si_value.sival_int;
    if (number == SIGINT || number == SIGTERM) stop = number;
    while (stop && status == NO_STATUS && !ended && signalled < registered)
      kill(ranks[signalled++], stop);
    ended = ended || waitpid(mpiexec, NULL, WNOHANG) != 0;
  }
}

PetscErrorCode launcher_run(int ranks, Words words, int *status) {
  SCOPED_ARENA(scratch);
  char program[PATH_MAX] = "";
  if (readlink("/proc/self/exe", program, sizeof program - 1) < 0)
    return fail_running("cannot find this program's file: %s", strerror(errno));
  const char *start[] = {RCULMC_MPIEXEC, "-n", arena_format(scratch, "%d", ranks), program};
  Words line = words_join(scratch, (Words){COUNT_OF(start), start}, words);
  words_add(scratch, &line, NULL);
  sigset_t signals, before;
  sigemptyset(&signals);
  const int numbers[] = {SIGINT, SIGTERM, SIGCHLD, SIGRTMIN};
  for (int k = 0; k < COUNT_OF(numbers); k++) sigaddset(&signals, numbers[k]);
  (void)signal(SIGCHLD, SIG_DFL);
  sigprocmask(SIG_BLOCK, &signals, &before);
  make_session_folder(scratch);
  (void)fflush(NULL);
  pid_t launcher = getpid(), mpiexec = fork();
  if (mpiexec < 0) return fail_running("cannot start %s: %s", start[0], strerror(errno));
  if (mpiexec == 0) exec_mpiexec(launcher, line.items, &before);
  *status = supervise(mpiexec, &signals);
  if (*status != NO_STATUS) return 0;
  return fail_running(
      "the MPI ranks could not start, or one of them died; --jobs 1 runs without them");
}

static pid_t launcher_process(void) {
  const char *number = getenv(LAUNCHER_VARIABLE);
  return number && rank_is_launched() ? (pid_t)strtol(number, NULL, 10) : 0;
}

static pid_t launcher_pid;

bool launcher_join(void) {
  if (!rank_is_launched()) return false;
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  launcher_pid = launcher_process();
  if (!launcher_pid) return false;
  // If mpiexec died before the line above, this process has another parent, outside its session.
  if (getppid() != getsid(0) && kill(launcher_pid, 0)) _exit(EXIT_FAILED);
  sigqueue(launcher_pid, SIGRTMIN, (union sigval){.sival_int = NO_STATUS});
  return true;
}

int launcher_report(int status) {
  if (!launcher_pid) return status;
  if (rank_is_root()) sigqueue(launcher_pid, SIGRTMIN, (union sigval){.sival_int = status});
  return 0;
}
