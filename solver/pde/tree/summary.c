#include "solver/pde/tree/summary.h"

#include <string.h>

typedef double Pair __attribute__((vector_size(16), may_alias));

void summary_add(Dual *sum, const Dual *part, const int *places, int size) {
  const int *starts = places + size;
  for (int i = 0; i < size; i++) {
    const Pair *row = (const Pair *)part + row_start(i);
    int place = places[i], start = starts[i];
    for (int j = 0; j <= i; j++) {
      // Of an entry's two possible places, the one in the lower triangle is the larger.
      int below = start + places[j], above = starts[j] + place;
      ((Pair *)sum)[below > above ? below : above] += row[j];
    }
  }
}

void eliminate_avx512(Dual *matrix, int size, int kept, Dual *work);
void eliminate_avx2(Dual *matrix, int size, int kept, Dual *work);
void eliminate_portable(Dual *matrix, int size, int kept, Dual *work);

#if defined(__x86_64__)
static bool has_avx512(void) {
  return __builtin_cpu_supports("avx512f");
}

static bool has_avx2(void) {
  return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
}
#endif

static bool always(void) {
  return true;
}

const Eliminator *const eliminators[] = {
#if defined(__x86_64__)
    &(Eliminator){"AVX-512", has_avx512, eliminate_avx512},
    &(Eliminator){"AVX2", has_avx2, eliminate_avx2},
#endif
    &(Eliminator){"portable", always, eliminate_portable}, NULL};

const Eliminator *eliminator_fastest(void) {
  const Eliminator *const *eliminator = eliminators;
  while (eliminator[1] && !(*eliminator)->is_supported()) eliminator++;
  return *eliminator;
}
