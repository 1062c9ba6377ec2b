// Preloaded by the tests, to imitate a file system that has no locks.
//
// Every lock call fails with the errno in NO_LOCKS_ERRNO. If that is 0, every call succeeds and
// excludes nobody, as between two hosts whose locks are local. NO_LOCKS_MOUNTS names a file that
// stands in for the table of mounts.
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <mntent.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/file.h>

static int answer(void) {
  const char *number = getenv("NO_LOCKS_ERRNO");
  errno = number ? (int)strtol(number, NULL, 10) : ENOSYS;
  return errno ? -1 : 0;
}

int flock(int descriptor, int operation) {
  (void)descriptor, (void)operation;
  return answer();
}

int fcntl(int descriptor, int command, ...) {
  va_list arguments;
  va_start(arguments, command);
  void *argument = va_arg(arguments, void *);
  va_end(arguments);
  if (command == F_GETLK || command == F_OFD_GETLK) {
    ((struct flock *)argument)->l_type = F_UNLCK;
    return answer();
  }
  if (command == F_SETLK || command == F_SETLKW || command == F_OFD_SETLK ||
      command == F_OFD_SETLKW)
    return answer();
  int (*original)(int, int, ...) = NULL;
  *(void **)&original = dlsym(RTLD_NEXT, "fcntl64");
  return original(descriptor, command, argument);
}

int fcntl64(int descriptor, int command, ...) __attribute__((alias("fcntl")));

FILE *setmntent(const char *path, const char *mode) {
  const char *table = getenv("NO_LOCKS_MOUNTS");
  return fopen(table ? table : path, mode);
}
