// Linked into sanitized executables only.
//
// Open MPI and the libraries under it never free what they set up, and unload their plug-ins before
// the leak check. Keeping those loaded lets their leaks be told from ours by name.
#include <dlfcn.h>

const char *__lsan_default_suppressions(void);
const char *__lsan_default_options(void);

const char *__lsan_default_suppressions(void) {
  return "leak:libmpi\nleak:libopen-pal\nleak:libopen-rte\nleak:/openmpi/"
         "\nleak:pmix\nleak:libevent\nleak:hwloc\n";
}

// Those libraries have no frame pointers, so their callers are found only by the slow unwinder.
const char *__lsan_default_options(void) {
  return "print_suppressions=0:fast_unwind_on_malloc=0:malloc_context_size=6";
}

int dlclose(void *handle) {
  (void)handle;
  return 0;
}
