// Starts a child process that ends with us, and waits for it with a timeout.
#include "solver/base/process.h"

#include "solver/base/interrupt.h"
#include "solver/base/numbers.h"

#include <errno.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

// A program that uses MPI itself must not take itself for one of our ranks.
static char **child_environment(Arena *arena) {
  static const char *const ours[] = {"OMPI_", "PMIX_",           "PMI_",   "ORTE_",
                                     "PRTE_", "MV2_COMM_WORLD_", "RCULMC_"};
  char **kept = NULL;
  int count = 0;
  for (char **entry = environ; *entry; entry++) {
    bool inherited = true;
    for (int k = 0; k < COUNT_OF(ours); k++)
      inherited = inherited && strncmp(*entry, ours[k], strlen(ours[k])) != 0;
    if (inherited || strncmp(*entry, "OMPI_ALLOW_", 11) == 0) APPEND(arena, kept, count, *entry);
  }
  APPEND(arena, kept, count, NULL);
  return kept;
}

// Returns only on failure. It borrows the parent's memory, so it makes nothing but system calls.
static int exec_child(const Process *process, char **environment) {
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  setpgid(0, 0);
  (void)signal(SIGPIPE, SIG_DFL);
  (void)signal(SIGXFSZ, SIG_DFL);
  for (int k = 0; k < 3; k++)
    if (dup2(process->streams[k], k) < 0) return errno;
#ifdef SYS_close_range
  syscall(SYS_close_range, 3, ~0U, 0);
#endif
  if (!process->folder || chdir(process->folder) == 0)
    execvpe(process->words[0], (char *const *)process->words, environment);
  return errno;
}

// posix_spawn cannot tie the child's life to ours, and fork would copy the page tables of a large
// mesh for every solve.
// NOLINTBEGIN(clang-analyzer-security.insecureAPI.vfork,clang-analyzer-unix.Vfork)
static pid_t spawn(const Process *process, char **environment, volatile int *fault) {
  pid_t child = vfork();
  if (child == 0) {
    *fault = exec_child(process, environment);
    _exit(127);
  }
  if (child < 0) *fault = errno;
  return child;
}
// NOLINTEND(clang-analyzer-security.insecureAPI.vfork,clang-analyzer-unix.Vfork)

static void close_streams(void *process) {
  for (int k = 0; k < 3; k++) close(((Process *)process)->streams[k]);
}

const Process *process_owned(Arena *arena, Process process) {
  Process *owned = COPY(arena, Process, &process, 1);
  arena_defer(arena, close_streams, owned);
  return owned;
}

ProcessResult process_run(const Process *process) {
  SCOPED_ARENA(scratch);
  volatile int fault = 0;
  double start = clock_seconds();
  pid_t child = spawn(process, child_environment(scratch), &fault);
  if (child < 0) return (ProcessResult){PROCESS_NOT_STARTED, fault};
  Ending ending = PROCESS_EXITED;
  int status = 0;
  while (waitpid(child, &status, WNOHANG) == 0) {
    double waited = clock_seconds() - start;
    if (waited > process->timeout) ending = PROCESS_TIMED_OUT;
    if (process->interruptible && interrupt_is_due()) ending = PROCESS_INTERRUPTED;
    if (ending != PROCESS_EXITED) kill(-child, SIGKILL);
    usleep((useconds_t)clamp(waited * 2e4, 50, 20000)); // looks often enough to add 2% at most
  }
  if (fault) return (ProcessResult){PROCESS_NOT_STARTED, fault};
  if (ending != PROCESS_EXITED) return (ProcessResult){ending, 0};
  return WIFSIGNALED(status) ? (ProcessResult){PROCESS_KILLED, WTERMSIG(status)}
                             : (ProcessResult){PROCESS_EXITED, WEXITSTATUS(status)};
}
