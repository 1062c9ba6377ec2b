// Multiplies the assembled matrix by the states, in the form
//   (A u)_i = (sum of row i) u_i + sum over j of A_ij (u_j - u_i).
#include "solver/fem/matvec.h"

#include "solver/base/numbers.h"

// The nodes whose column lies within the patch's array, and how far on it lies. Entries whose
// column would wrap around the patch's edge are zero, so they need no care.
typedef struct {
  int first, end, shift;
} Reach;

static inline Reach reach_of(const Patch *patch, int diagonal) {
  int node[AXES];
  for (int axis = 0; axis < AXES; axis++)
    node[axis] = patch->node_box.low[axis] + patch->steps[diagonal][axis];
  int shift = box_place(patch->node_box, node);
  return (Reach){PetscMax(0, -shift), patch->node_count - PetscMax(0, shift), shift};
}

// For a state's own block, with the states of a node `stride` apart.
static inline __attribute__((always_inline)) void add_links(const Patch *patch,
                                                            const double *values, const double *u,
                                                            ptrdiff_t stride,
                                                            double *restrict result) {
  for (int k = 1; k < patch->diagonal_count; k++) {
    Reach reach = reach_of(patch, k);
    values += patch->node_count;
    for (int n = reach.first; n < reach.end; n++)
      result[n * stride] += values[n] * (u[(n + reach.shift) * stride] - u[n * stride]);
  }
  for (size_t k = 0; patch->rows && k < patch->link_count - patch->node_count; k++)
    result[patch->rows[k] * stride] += values[patch->node_count + k] *
                                       (u[patch->columns[k] * stride] - u[patch->rows[k] * stride]);
}

// The plain product of any block.
static void add_block(const Operator *op, const Patch *patch, const Coupling *coupling,
                      const double *matrix, const double *u, double *restrict result) {
  const double *values = matrix + block_start(patch, coupling);
  ptrdiff_t stride = op->physics.states;
  u += coupling->column_state;
  result += coupling->row_state;
  for (int n = 0; n < patch->node_count; n++) result[n * stride] += values[n] * u[n * stride];
  if (!coupling->is_linked) return;
  for (int k = 1; k < patch->diagonal_count; k++) {
    Reach reach = reach_of(patch, k);
    values += patch->node_count;
    for (int n = reach.first; n < reach.end; n++)
      result[n * stride] += values[n] * u[(n + reach.shift) * stride];
  }
  for (size_t k = 0; patch->rows && k < patch->link_count - patch->node_count; k++)
    result[patch->rows[k] * stride] +=
        values[patch->node_count + k] * u[patch->columns[k] * stride];
}

void matvec_add_own_blocks(const Operator *op, const Patch *patch, const double *matrix,
                           const double *u, double *result) {
  for (int s = 0; s < op->physics.states; s++)
    add_block(op, patch, operator_coupling(op, s, s), matrix, u, result);
}

static inline __attribute__((always_inline)) void add_plain(const Operator *op, const Patch *patch,
                                                            Sums sums, const double *u,
                                                            double *restrict result) {
  ptrdiff_t states = op->physics.states;
  for (ptrdiff_t i = 0; i < patch->node_count * states; i++) result[i] += sums.reaction[i] * u[i];
  for (const Coupling *coupling = op->couplings; coupling < op->couplings + op->coupling_count;
       coupling++) {
    const double *values = sums.matrix + block_start(patch, coupling);
    int row = coupling->row_state, column = coupling->column_state;
    if (!coupling->is_frozen) continue;
    if (row != column)
      add_block(op, patch, coupling, sums.matrix, u, result);
    else if (coupling->is_linked && states == 1)
      add_links(patch, values, u, 1, result);
    else if (coupling->is_linked)
      add_links(patch, values, u + row, states, result + row);
  }
}

STATIC_WIDE void add_wide(const Operator *op, const Patch *patch, Sums sums, const double *u,
                          double *restrict result) {
  add_plain(op, patch, sums, u, result);
}

// Wide vectors slow some processors' clocks for a millisecond. That pays over many time steps, but
// costs a steady solve's factorisation more than this whole product.
void matvec_add(const Operator *op, const Patch *patch, Sums sums, const double *u,
                double *result) {
  if (op->transient)
    add_wide(op, patch, sums, u, result);
  else
    add_plain(op, patch, sums, u, result);
}
