// Diffusion, advection and outflow: a coefficient times a form, by Gauss quadrature.
#include "solver/pde/samples.h"

#define INLINED static inline __attribute__((always_inline))

enum { MOST_ENTRIES = MOST_VERTICES * MOST_VERTICES };

// Where a cell's matrix entries go, from its first node.
INLINED void find_places(const Assembly *assembly, int row_state, int column_state, int n,
                         size_t *places) {
  const Patch *patch = assembly->patch;
  for (int k = 0; k < n * n; k++) {
    size_t diagonal =
        operator_diagonal(assembly->op, row_state, column_state, patch->neighbour[k / n][k % n]);
    places[k] = diagonal * patch->node_count + patch->vertex_offset[k / n];
  }
}

INLINED void cell_matrix(const Sampled *sampled, size_t k, int n, double *entries) {
  const Samples *samples = sampled->samples;
  bool by_points = samples->sampling == AT_GAUSS_POINTS;
  const double *form =
                   form_matrix(&sampled->term->form, samples->items[k].cell[0], by_points ? 0 : n),
               *values = sampled->values + (by_points ? k * n : k);
  for (int e = 0; e < n * n; e++) entries[e] = values[0] * form[e];
  for (int q = 1; by_points && q < n; q++)
    for (int e = 0; e < n * n; e++) entries[e] += values[q] * form[q * n * n + e];
}

// A cell's matrix times its values of one state, which start at u.
INLINED void multiply(const Assembly *assembly, const double *entries, const double *u, int n,
                      double *product) {
  size_t states = assembly->op->physics.states;
  const int *offsets = assembly->patch->vertex_offset;
  for (int a = 0; a < n; a++) {
    product[a] = entries[a * n] * u[0];
    for (int b = 1; b < n; b++) product[a] += entries[a * n + b] * u[offsets[b] * states];
  }
}

INLINED void add_residual(const Assembly *assembly, const Sampled *sampled, int n) {
  size_t states = assembly->op->physics.states;
  for (int k = 0; k < sampled->samples->count; k++) {
    size_t first = sampled->samples->items[k].node * states + sampled->term->state;
    double entries[MOST_ENTRIES], product[MOST_VERTICES];
    cell_matrix(sampled, k, n, entries);
    multiply(assembly, entries, assembly->u + first, n, product);
    for (int a = 0; a < n; a++)
      assembly->sums.residual[first + assembly->patch->vertex_offset[a] * states] += product[a];
  }
}

INLINED void add_matrix(const Assembly *assembly, const Sampled *sampled, int n) {
  size_t places[MOST_ENTRIES];
  find_places(assembly, sampled->term->state, sampled->term->state, n, places);
  for (int k = 0; k < sampled->samples->count; k++) {
    double entries[MOST_ENTRIES], *matrix = assembly->sums.matrix + sampled->samples->items[k].node;
    cell_matrix(sampled, k, n, entries);
    for (int e = 0; e < n * n; e++) matrix[places[e]] += entries[e];
  }
}

// The part of the Jacobian that comes from the coefficient's own dependence on a state.
INLINED void add_sensitivities(const Assembly *assembly, const Sampled *sampled, int other, int n) {
  const Term *term = sampled->term;
  const double *slope = sampled->slopes[other];
  size_t places[MOST_ENTRIES], states = assembly->op->physics.states;
  find_places(assembly, term->state, other, n, places);
  for (const Item *item = sampled->samples->items, *end = item + sampled->samples->count;
       item < end; item++) {
    double entries[MOST_ENTRIES] = {0}, product[MOST_VERTICES];
    for (int q = 0; q < n; q++, slope++) {
      multiply(assembly, form_matrix(&term->form, item->cell[0], q),
               assembly->u + item->node * states + term->state, n, product);
      for (int e = 0; e < n * n; e++)
        entries[e] += *slope * product[e / n] * term->region->shape[q][e % n];
    }
    for (int e = 0; e < n * n; e++) assembly->sums.matrix[item->node + places[e]] += entries[e];
  }
}

INLINED void add_term(const Assembly *assembly, const Sampled *sampled, int n) {
  if (assembly->u && assembly->sums.residual) add_residual(assembly, sampled, n);
  if (!sampled->slopes) return;
  add_matrix(assembly, sampled, n);
  for (int other = 0; assembly->u && other < assembly->op->physics.states; other++)
    if (sampled->slopes[other]) add_sensitivities(assembly, sampled, other, n);
}

void assemble_transport(Assembly *assembly, const Sampled *sampled) {
  WITH_CONSTANT_COUNT(n, sampled->term->form.vertices, add_term(assembly, sampled, n));
}
