#include "solver/pde/product.h"

#include "solver/base/numbers.h"

// The nodes whose column lies within the patch's array, and how far on it lies. Entries whose
// column would wrap around the patch's edge are zero, so they need no care.
typedef struct {
  int first, end, shift;
} Reach;

static inline Reach reach_of(const Patch *patch, const Diagonal *diagonal) {
  int node[AXES];
  for (int axis = 0; axis < AXES; axis++)
    node[axis] = patch->nodes.low[axis] + diagonal->offset[axis];
  int shift = box_place(patch->nodes, node);
  return (Reach){PetscMax(0, -shift), patch->node_count - PetscMax(0, shift), shift};
}

static inline __attribute__((always_inline)) void add_plain(const Operator *op, const Patch *patch,
                                                            const double *matrix, const double *u,
                                                            double *restrict result) {
  ptrdiff_t states = op->physics.states;
  for (int k = 0; k < op->diagonal_count; k++) {
    const Diagonal *diagonal = &op->diagonals[k];
    const double *values = matrix + (size_t)k * patch->node_count;
    Reach reach = reach_of(patch, diagonal);
    if (states == 1)
      for (int n = reach.first; n < reach.end; n++) result[n] += values[n] * u[n + reach.shift];
    else
      for (int n = reach.first; n < reach.end; n++)
        result[n * states + diagonal->row_state] +=
            values[n] * u[(n + reach.shift) * states + diagonal->column_state];
  }
}

WIDE static void add_wide(const Operator *op, const Patch *patch, const double *matrix,
                          const double *u, double *restrict result) {
  add_plain(op, patch, matrix, u, result);
}

static void add_by_differences(const Operator *op, const Patch *patch, Sums sums, const double *u,
                               double *restrict result) {
  for (int n = 0; n < patch->node_count; n++) result[n] += sums.reaction[n] * u[n];
  for (int k = 0; k < op->diagonal_count; k++) {
    const double *values = sums.matrix + (size_t)k * patch->node_count;
    Reach reach = reach_of(patch, &op->diagonals[k]);
    if (reach.shift == 0) continue;
    for (int n = reach.first; n < reach.end; n++)
      result[n] += values[n] * (u[n + reach.shift] - u[n]);
  }
}

// Wide vectors slow some processors' clocks for a millisecond. That pays over many time steps, but
// costs a steady solve's factorisation more than this whole product.
void product_add(const Operator *op, const Patch *patch, Sums sums, const double *u,
                 double *result) {
  if (sums.reaction)
    add_by_differences(op, patch, sums, u, result);
  else if (op->transient)
    add_wide(op, patch, sums.matrix, u, result);
  else
    add_plain(op, patch, sums.matrix, u, result);
}
