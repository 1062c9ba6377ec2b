// Flushes subnormal numbers to zero until the end of a block.
#pragma once

// Ahead of a diffusing front, values fade through the subnormal range, where arithmetic is a
// hundred times slower. They are flushed to zero for the length of a solve.
#if defined(__x86_64__)
#include <pmmintrin.h>

static inline unsigned flush_subnormals(void) {
  unsigned before = _mm_getcsr();
  _mm_setcsr(before | _MM_FLUSH_ZERO_ON | _MM_DENORMALS_ZERO_ON);
  return before;
}

static inline void restore_subnormals(const unsigned *before) {
  _mm_setcsr(*before);
}
#define WITHOUT_SUBNORMALS                                                                         \
  __attribute__((cleanup(restore_subnormals), unused)) unsigned mode = flush_subnormals()
#else
#define WITHOUT_SUBNORMALS
#endif
