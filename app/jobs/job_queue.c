// The job queue, as atomic counters in the output folder that all ranks share.
//
// Messages would need a rank that is always free to answer, and one-sided MPI is missing on some
// networks, as on TCP with Debian's Open MPI. So a counter with the value n is the empty files
// NAME-0 to NAME-(n-1), and a rank increments it by creating the next with O_EXCL. That is atomic
// on NFS and Lustre too, needs no locks, and waits for no other rank.
#include "app/jobs/job_queue.h"

#include "app/parallel/collectives.h"
#include "app/system/disk.h"
#include "solver/base/interrupt.h"
#include "solver/base/numbers.h"
#include "solver/base/scratch_folders.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <unistd.h>

#define QUEUE_PREFIX ".rculmc-queue-"

static const double SIGNAL_POLL_SECONDS = 0.25; // spares the file server

typedef struct {
  const char *name;
  int seen; // the value is at least this
} Counter;

static struct {
  const char *folder;
  const char *signal_file; // empty, or one byte: the signal that some rank has received
  double polled_at;
  Counter taken, ended, sampled;
} queue = {.taken.name = "taken", .ended.name = "ended", .sampled.name = "sampled"};

static const char *counter_file(Arena *arena, const Counter *counter, int number) {
  return arena_format(arena, "%s/%s-%d", queue.folder, counter->name, number);
}

// Steps that double keep the look-ups few however many ranks count. A client's cache may hide the
// newest files, which only leaves `seen` too low.
static void catch_up(Counter *counter) {
  SCOPED_ARENA(scratch);
  for (int step = 1; step > 0;) {
    bool exists = path_exists(counter_file(scratch, counter, counter->seen + step - 1));
    if (exists) counter->seen += step;
    step = exists ? 2 * step : step / 2;
  }
}

static bool create_new_file(const char *path) {
  int descriptor = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
  if (descriptor >= 0) close(descriptor);
  return descriptor >= 0;
}

// Leaves in `seen` the value that this increment gave.
static PetscErrorCode increment(Counter *counter) {
  SCOPED_ARENA(scratch);
  for (;;) {
    catch_up(counter);
    if (create_new_file(counter_file(scratch, counter, counter->seen++))) return 0;
    if (errno != EEXIST) return fail_to_write(queue.folder);
  }
}

// Its name is new, so that no host can have cached an earlier queue's files.
static PetscErrorCode create_queue(Arena *arena, const char *folder, Buffer *name) {
  Words abandoned = names_with_prefix(arena, folder, QUEUE_PREFIX);
  for (int k = 0; k < abandoned.count; k++)
    remove_tree(join_path(arena, folder, abandoned.items[k]));
  char *path = arena_format(arena, "%s/" QUEUE_PREFIX "XXXXXX", folder);
  if (!mkdtemp(path)) return fail_to_write(path);
  remove_tree_with_arena(arena, path);
  buffer_text(name, path);
  return create_new_file(join_path(arena, path, "signal")) ? 0 : fail_to_write(path);
}

static PetscErrorCode check_shared(MPI_Comm comm, const char *folder) {
  if (access(queue.signal_file, W_OK) == 0) return 0;
  const char *cause = strerror(errno);
  char host[MPI_MAX_PROCESSOR_NAME] = "";
  int length = 0;
  MPI_Get_processor_name(host, &length);
  return fail_input("rank %d, on %s, cannot reach the folder %s that rank 0 writes to: %s. The "
                    "output folder must be on a file system shared by all hosts, at the same path",
                    comm_rank(comm), host, folder, cause);
}

PetscErrorCode job_queue_open(Arena *arena, MPI_Comm comm, const char *folder) {
  Buffer *name = buffer_create(arena);
  PetscCall(comm_agree(comm, comm_rank(comm) == 0 ? create_queue(arena, folder, name) : 0));
  PetscCall(comm_broadcast(comm, name));
  queue.folder = name->data;
  queue.signal_file = join_path(arena, queue.folder, "signal");
  return comm_agree(comm, check_shared(comm, folder));
}

PetscErrorCode job_queue_take(int *job) {
  PetscCall(increment(&queue.taken));
  *job = queue.taken.seen - 1;
  return 0;
}

PetscErrorCode job_queue_count_ended(bool sampled, JobCounts *counts) {
  if (sampled) PetscCall(increment(&queue.sampled));
  PetscCall(increment(&queue.ended));
  catch_up(&queue.sampled);
  *counts = (JobCounts){queue.ended.seen, queue.sampled.seen};
  return 0;
}

// The file is opened afresh each time, since only then does NFS look at the server's copy.
void job_queue_share_signal(void) {
  if (clock_seconds() - queue.polled_at < SIGNAL_POLL_SECONDS) return;
  queue.polled_at = clock_seconds();
  int descriptor = open(queue.signal_file, O_RDWR | O_CLOEXEC);
  if (descriptor < 0) return;
  unsigned char own = (unsigned char)interrupt_signal(), posted = 0;
  if (read(descriptor, &posted, 1) == 1 && !own) (void)raise(posted);
  if (own && !posted && write(descriptor, &own, 1) != 1) queue.polled_at = 0; // try again soon
  close(descriptor);
}
