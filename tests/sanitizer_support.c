// Linked into sanitized executables only.
//
// Open MPI and the libraries under it never free what they set up, and unload their plug-ins before
// the leak check. Keeping those loaded lets their leaks be told from ours by name.
#include <dlfcn.h>

const char *__lsan_default_suppressions(void);
const char *__lsan_default_options(void);

// Those libraries have no frame pointers, so only the direct caller of an allocation is known. That
// may be vasprintf, which they use and we do not.
const char *__lsan_default_suppressions(void) {
  return "leak:libmpi\nleak:libopen-pal\nleak:libopen-rte\nleak:/openmpi/"
         "\nleak:pmix\nleak:libevent\nleak:hwloc\nleak:vasprintf\n";
}

const char *__lsan_default_options(void) {
  return "print_suppressions=0";
}

int dlclose(void *handle) {
  (void)handle;
  return 0;
}
