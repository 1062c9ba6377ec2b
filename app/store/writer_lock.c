// The writer's lock on a folder: flock, and a lock file for each claimant that works without it.
//
// A claimant creates a file whose name identifies it, and then lists the folder. If it finds the
// file of another that may be alive, it withdraws. Of two that overlap, at least one sees the
// other. A dead claimant's file can be removed without a race, since no name is used twice.
//
// A claimant is known to be dead if its process is gone from this host, or if it held a flock that
// we now hold. Otherwise only the user can tell: a time-out would take a suspended job for dead.
#include "app/store/writer_lock.h"

#include "app/system/disk.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <mntent.h>
#include <signal.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>

#define FLOCK_FILE ".rculmc.lock"
#define CLAIM_PREFIX FLOCK_FILE "."

typedef struct {
  unsigned long pid, started; // the start time tells apart two processes with one id
  unsigned long pid_space;    // a hash of the boot and the namespace in which that id holds
  bool has_flock;             // one that all hosts respect
  const char *host;
} Claimant;

// In clock ticks since boot, from proc(5). It is 0 if unknown, and ULONG_MAX for a zombie.
static unsigned long start_time(unsigned long pid) {
  enum { STATE_FIELD = 3, START_FIELD = 22 };
  SCOPED_ARENA(scratch);
  char line[1024] = "";
  FILE *file = fopen(arena_format(scratch, "/proc/%lu/stat", pid), "re");
  const char *field = file && fgets(line, sizeof line, file) ? strrchr(line, ')') : NULL;
  if (file) (void)fclose(file);
  if (field && strncmp(field, ") Z", 3) == 0) return ULONG_MAX;
  for (int k = STATE_FIELD; field && k <= START_FIELD; k++) field = strchr(field + 1, ' ');
  return field ? strtoul(field, NULL, 10) : 0;
}

static unsigned long hash_pid_space(const char *host) {
  char boot[64] = "";
  struct stat namespace = {0};
  FILE *file = fopen("/proc/sys/kernel/random/boot_id", "re");
  const char *text = file && fgets(boot, sizeof boot, file) ? boot : host;
  if (file) (void)fclose(file);
  (void)stat("/proc/self/ns/pid", &namespace);
  return crc32_z(namespace.st_ino, (const unsigned char *)text, strlen(text));
}

static Claimant this_process(void) {
  static char host[HOST_NAME_MAX + 1];
  static Claimant self;
  if (self.pid) return self;
  (void)gethostname(host, sizeof host - 1);
  self = (Claimant){(unsigned long)getpid(), start_time((unsigned long)getpid()),
                    hash_pid_space(host), .host = host};
  return self;
}

static const char *claim_name(Arena *arena, Claimant claimant) {
  return arena_format(arena, CLAIM_PREFIX "%lu.%lu.%lu.%d.%s", claimant.pid, claimant.started,
                      claimant.pid_space, claimant.has_flock, safe_file_name(arena, claimant.host));
}

static bool parse_claim(const char *name, Claimant *claimant) {
  unsigned long numbers[4];
  const char *rest = name + strlen(CLAIM_PREFIX);
  for (int k = 0; k < COUNT_OF(numbers); k++) {
    char *end = NULL;
    numbers[k] = strtoul(rest, &end, 10);
    if (end == rest || *end != '.') return false;
    rest = end + 1;
  }
  *claimant = (Claimant){numbers[0], numbers[1], numbers[2], numbers[3], rest};
  return claimant->pid > 0 && claimant->pid <= INT_MAX;
}

static bool is_known_dead(Claimant other, Claimant self) {
  if (other.has_flock && self.has_flock) return true;
  if (other.pid_space != self.pid_space) return false;
  if (kill((pid_t)other.pid, 0) && errno == ESRCH) return true;
  unsigned long started = start_time(other.pid);
  return started && other.started && started != other.started;
}

static PetscErrorCode refuse(const char *folder, const char *name, Claimant other, Claimant self) {
  if (other.pid_space == self.pid_space)
    return fail_input(
        "another rculmc is already writing to %s (process %lu on %s); wait for it, or stop it",
        folder, other.pid, other.host);
  return fail_input("another rculmc is already writing to %s (process %lu on %s), or was killed "
                    "while it did. Without file locks that all hosts share, there is no telling "
                    "from here. If that process has ended, remove %s/%s",
                    folder, other.pid, other.host, folder, name);
}

static PetscErrorCode check_other_claims(const char *folder, Claimant self) {
  SCOPED_ARENA(scratch);
  Words names = names_with_prefix(scratch, folder, CLAIM_PREFIX);
  for (int k = 0; k < names.count; k++) {
    Claimant other;
    if (strcmp(names.items[k], claim_name(scratch, self)) == 0) continue;
    if (!parse_claim(names.items[k], &other)) continue;
    if (!is_known_dead(other, self)) return refuse(folder, names.items[k], other, self);
    unlink(join_path(scratch, folder, names.items[k]));
  }
  return 0;
}

// With these mount options of Lustre and NFS, flock succeeds but holds on this host only.
static bool has_only_local_locks(const char *folder) {
  static const char *const options[] = {"localflock", "nolock", "local_lock=all",
                                        "local_lock=flock"};
  char path[PATH_MAX];
  FILE *table = realpath(folder, path) ? setmntent("/proc/self/mounts", "re") : NULL;
  if (!table) return false;
  bool local = false;
  size_t longest = 0;
  for (const struct mntent *mount = NULL; (mount = getmntent(table));) {
    size_t length = strcmp(mount->mnt_dir, "/") ? strlen(mount->mnt_dir) : 0;
    if (length < longest || strncmp(path, mount->mnt_dir, length) != 0) continue;
    if (path[length] && path[length] != '/') continue;
    longest = length;
    local = false;
    for (int k = 0; k < COUNT_OF(options); k++) local = local || hasmntopt(mount, options[k]);
  }
  endmntent(table);
  return local;
}

typedef struct {
  const char *flock_path, *claim_path;
  int descriptor;
} Lock;

// The holder removes the file when it ends, so a flock counts only if it is on the file now there.
static bool is_current(const Lock *lock) {
  struct stat held, named;
  return fstat(lock->descriptor, &held) == 0 && stat(lock->flock_path, &named) == 0 &&
         held.st_ino == named.st_ino;
}

static PetscErrorCode refuse_unnamed(const char *folder) {
  return fail_input("another rculmc is already writing to %s; wait for it, or stop it", folder);
}

// In this order, a claimant that no longer sees our claim also sees that its flock is out of date.
static void release(void *object) {
  const Lock *lock = object;
  unlink(lock->flock_path);
  unlink(lock->claim_path);
  close(lock->descriptor);
}

static void withdraw(const Lock *lock, Claimant self) {
  if (self.has_flock && is_current(lock)) unlink(lock->flock_path);
  unlink(lock->claim_path);
  close(lock->descriptor);
}

static PetscErrorCode take_flock(const char *folder, Lock *lock, bool *supported) {
  lock->descriptor = open(lock->flock_path, O_RDWR | O_CREAT | O_CLOEXEC, 0666);
  if (lock->descriptor < 0)
    return errno == ENOENT ? fail_input("%s is not a run folder: it does not exist", folder)
                           : fail_to_write(lock->flock_path);
  *supported = flock(lock->descriptor, LOCK_EX | LOCK_NB) == 0;
  if (*supported ? is_current(lock) : errno != EWOULDBLOCK) return 0;
  close(lock->descriptor);
  return refuse_unnamed(folder);
}

static PetscErrorCode claim(const char *folder, const Lock *lock, Claimant self) {
  int descriptor = open(lock->claim_path, O_WRONLY | O_CREAT | O_CLOEXEC, 0666);
  if (descriptor < 0) return fail_to_write(lock->claim_path);
  close(descriptor);
  PetscCall(check_other_claims(folder, self));
  return !self.has_flock || is_current(lock) ? 0 : refuse_unnamed(folder);
}

PetscErrorCode writer_lock_try(Arena *arena, const char *folder) {
  Claimant self = this_process();
  Lock *lock = NEW(arena, Lock, 1);
  lock->flock_path = join_path(arena, folder, FLOCK_FILE);
  PetscCall(take_flock(folder, lock, &self.has_flock));
  self.has_flock = self.has_flock && !has_only_local_locks(folder);
  lock->claim_path = join_path(arena, folder, claim_name(arena, self));
  PetscErrorCode code = claim(folder, lock, self);
  if (code)
    withdraw(lock, self);
  else
    arena_defer(arena, release, lock);
  return code;
}

// A killed writer's ranks take a moment to go. The pauses differ between processes, so that two
// which start together do not withdraw together for ever.
PetscErrorCode writer_lock_take(Arena *arena, const char *folder) {
  enum { TRIES = 100, PAUSE_MICROSECONDS = 40000 };
  PetscErrorCode code = writer_lock_try(arena, folder);
  for (int k = 1; k < TRIES && code == ERROR_INPUT && path_exists(folder); k++) {
    usleep(PAUSE_MICROSECONDS + (useconds_t)(getpid() % 64) * 300);
    code = writer_lock_try(arena, folder);
  }
  return code;
}

bool writer_lock_is_held(const char *folder) {
  SCOPED_ARENA(scratch);
  Claimant self = this_process();
  for (int has_flock = 0; has_flock < 2; has_flock++) {
    self.has_flock = has_flock;
    if (path_exists(join_path(scratch, folder, claim_name(scratch, self)))) return true;
  }
  return false;
}
