// Small helpers for numbers, arrays of them, and the clock.
#pragma once

#include <math.h>
#include <stdbool.h>
#include <string.h>
#include <time.h>

// Also compiles a function for AVX2, chosen at run time. Its loops must keep the order of their
// operations, so that they round alike and a resumed run may change machine. The function
// must be static: Clang 14 does not export its plain name, so another file could not call it.
#if defined(__x86_64__)
#define STATIC_WIDE static __attribute__((target_clones("avx2", "default")))
#else
#define STATIC_WIDE static
#endif

static inline double square(double x) {
  return x * x;
}

static inline double clamp(double x, double low, double high) {
  return fmin(fmax(x, low), high);
}

static inline void copy_doubles(double *to, const double *from, size_t count) {
  if (count) memcpy(to, from, count * sizeof *to);
}

static inline void fill_doubles(double *to, double value, size_t count) {
  for (size_t i = 0; i < count; i++) to[i] = value;
}

static inline bool same_doubles(const double *a, const double *b, size_t count) {
  for (size_t i = 0; i < count; i++)
    if (a[i] != b[i]) return false;
  return true;
}

static inline bool all_finite(const double *values, size_t count) {
  for (size_t i = 0; i < count; i++)
    if (!isfinite(values[i])) return false;
  return true;
}

static inline double dot(const double *a, const double *b, size_t count) {
  double sum = 0;
  for (size_t i = 0; i < count; i++) sum += a[i] * b[i];
  return sum;
}

// The sum of (a - b - shift)^2, in four running sums. `b` may be NULL.
static inline double squared_distance(const double *a, const double *b, double shift,
                                      size_t count) {
  double sums[4] = {0};
  size_t i = 0;
  for (; i + 4 <= count; i += 4)
    for (size_t k = 0; k < 4; k++) sums[k] += square(a[i + k] - (b ? b[i + k] : 0) - shift);
  for (; i < count; i++) sums[0] += square(a[i] - (b ? b[i] : 0) - shift);
  return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

// to += factor * from
static inline void add_scaled(double *to, double factor, const double *from, size_t count) {
  for (size_t i = 0; i < count; i++) to[i] += factor * from[i];
}

// log(exp(a) + exp(b))
static inline double log_add(double a, double b) {
  double larger = fmax(a, b);
  return isfinite(larger) ? larger + log1p(exp(-fabs(a - b))) : larger;
}

// For qsort.
static inline int compare_doubles(const void *a, const void *b) {
  double x = *(const double *)a, y = *(const double *)b;
  return (x > y) - (x < y);
}

// The i in [0, count - 2] whose interval [sorted[i], sorted[i + 1]) holds x or is nearest to it.
static inline int find_interval(const double *sorted, int count, double x) {
  int low = 0, high = count - 1;
  while (high - low > 1) {
    int middle = (low + high) / 2;
    if (sorted[middle] <= x)
      low = middle;
    else
      high = middle;
  }
  return low;
}

static inline double clock_seconds(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}
