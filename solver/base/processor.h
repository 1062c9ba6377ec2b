// Which vector units this processor has.
#pragma once

#include <stdbool.h>

#if defined(__x86_64__)
static inline bool has_avx512(void) {
  return __builtin_cpu_supports("avx512f");
}

static inline bool has_avx2(void) {
  return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
}
#endif

// The test for portable code, in tables that list one version for each vector unit.
static inline bool has_basics(void) {
  return true;
}
