// Adds two Schur complements, as a multifrontal solver's extend-add does, and lists the
// eliminators.
#include "solver/pde/tree/schur.h"
#include "solver/base/processor.h"

#include <string.h>

typedef double Pair __attribute__((vector_size(16), may_alias));

// Entries right of the diagonal go right of the first row's, so that one flat loop adds them all.
void scatter_fill(Scatter scatter, const int *rows, int size) {
  for (int i = 0; i < size; i++)
    for (int j = 0; j < row_start(i + 1) - row_start(i); j++)
      scatter.places[row_start(i) + j] = j <= i ? entry_place(rows[i], rows[j]) : j - i;
}

void schur_add(Dual *sum, int size, const Dual *const addends[2], const Scatter scatters[2]) {
  Pair *to = (Pair *)sum;
  const Pair *first = (const Pair *)addends[0], *second = (const Pair *)addends[1];
  const Scatter copied = scatters[0], added = scatters[1];
  memset(sum, 0, schur_room(size) * sizeof *sum);
#pragma GCC unroll 4
  for (int k = 0; k < copied.count; k++) to[copied.places[k]] = first[k];
#pragma GCC unroll 4
  for (int k = 0; k < added.count; k++) to[added.places[k]] += second[k];
}

void eliminate_avx512(Dual *matrix, int size, int kept, Dual *work);
void eliminate_avx2(Dual *matrix, int size, int kept, Dual *work);
void eliminate_portable(Dual *matrix, int size, int kept, Dual *work);

const Eliminator *const eliminators[] = {
#if defined(__x86_64__)
    &(Eliminator){"AVX-512", has_avx512, eliminate_avx512},
    &(Eliminator){"AVX2", has_avx2, eliminate_avx2},
#endif
    &(Eliminator){"portable", has_basics, eliminate_portable}, NULL};

const Eliminator *eliminator_fastest(void) {
  const Eliminator *const *eliminator = eliminators;
  while (eliminator[1] && !(*eliminator)->is_supported()) eliminator++;
  return *eliminator;
}
