#include "solver/pde/product.h"

#include "solver/base/numbers.h"

// The nodes whose column lies within the patch's array, and how far on it lies. Entries whose
// column would wrap around the patch's edge are zero, so they need no care.
typedef struct {
  int first, end, shift;
} Reach;

static inline Reach reach_of(const Patch *patch, int diagonal) {
  if (diagonal == 0) return (Reach){0, patch->node_count, 0};
  int node[AXES];
  for (int axis = 0; axis < AXES; axis++)
    node[axis] = patch->node_box.low[axis] + patch->steps[diagonal][axis];
  int shift = box_place(patch->node_box, node);
  return (Reach){PetscMax(0, -shift), patch->node_count - PetscMax(0, shift), shift};
}

// For one block, with the states of a node `stride` apart.
static inline __attribute__((always_inline)) void add_block(const Patch *patch, bool is_linked,
                                                            const double *values, const double *u,
                                                            ptrdiff_t stride,
                                                            double *restrict result) {
  for (int k = 0; k == 0 || (is_linked && k < patch->diagonal_count);
       k++, values += patch->node_count) {
    Reach reach = reach_of(patch, k);
    for (int n = reach.first; n < reach.end; n++)
      result[n * stride] += values[n] * u[(n + reach.shift) * stride];
  }
  for (size_t k = 0; is_linked && patch->rows && k < patch->link_count - patch->node_count; k++)
    result[patch->rows[k] * stride] += values[k] * u[patch->columns[k] * stride];
}

static inline __attribute__((always_inline)) void add_plain(const Operator *op, const Patch *patch,
                                                            const double *matrix, const double *u,
                                                            double *restrict result) {
  for (const Coupling *coupling = op->couplings; coupling < op->couplings + op->coupling_count;
       coupling++) {
    if (!coupling->is_frozen) continue;
    const double *values = matrix + block_start(patch, coupling);
    if (op->physics.states == 1)
      add_block(patch, coupling->is_linked, values, u, 1, result);
    else
      add_block(patch, coupling->is_linked, values, u + coupling->column_state, op->physics.states,
                result + coupling->row_state);
  }
}

WIDE static void add_wide(const Operator *op, const Patch *patch, const double *matrix,
                          const double *u, double *restrict result) {
  add_plain(op, patch, matrix, u, result);
}

static void add_by_differences(const Operator *op, const Patch *patch, Sums sums, const double *u,
                               double *restrict result) {
  for (int n = 0; n < patch->node_count; n++) result[n] += sums.reaction[n] * u[n];
  if (!op->couplings->is_linked) return;
  for (int k = 1; k < patch->diagonal_count; k++) {
    const double *values = sums.matrix + (size_t)k * patch->node_count;
    Reach reach = reach_of(patch, k);
    for (int n = reach.first; n < reach.end; n++)
      result[n] += values[n] * (u[n + reach.shift] - u[n]);
  }
  for (size_t k = 0; patch->rows && k < patch->link_count - patch->node_count; k++)
    result[patch->rows[k]] +=
        sums.matrix[patch->node_count + k] * (u[patch->columns[k]] - u[patch->rows[k]]);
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
