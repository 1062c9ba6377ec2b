// Diffusion, advection and outflow: a coefficient times a form, by Gauss quadrature.
#include "solver/pde/assembly.h"

#include "solver/base/numbers.h"

enum { MOST_ENTRIES = MOST_VERTICES * MOST_VERTICES };

typedef struct {
  Assembly *assembly;
  const Term *term;
  size_t scatter[MOST_ENTRIES]; // where a cell's matrix entries go, from its first node
  Site site;
  int node; // the cell's first
} Cell;

static size_t matrix_place(const Assembly *assembly, int row_state, int column_state, int a,
                           int b) {
  const Patch *patch = assembly->patch;
  size_t diagonal =
      operator_diagonal(assembly->op, row_state, column_state, patch->neighbour[a][b]);
  return diagonal * patch->node_count + patch->vertex_offset[a];
}

static size_t unknown(const Cell *cell, int vertex, int state) {
  const Assembly *assembly = cell->assembly;
  return (size_t)(cell->node + assembly->patch->vertex_offset[vertex]) *
             assembly->op->physics.states +
         state;
}

static inline double row_times_state(const Cell *cell, const double *form, int n, int a) {
  double sum = 0;
  for (int b = 0; b < n; b++)
    sum += form[a * n + b] * cell->assembly->u[unknown(cell, b, cell->term->state)];
  return sum;
}

static inline void add_form(const Cell *cell, const double *form, int n, double value) {
  const Assembly *assembly = cell->assembly;
  if (assembly->sums.matrix) {
    double *matrix = assembly->sums.matrix + cell->node;
    for (int k = 0; k < n * n; k++) matrix[cell->scatter[k]] += value * form[k];
  }
  if (assembly->u && assembly->sums.residual)
    for (int a = 0; a < n; a++)
      assembly->sums.residual[unknown(cell, a, cell->term->state)] +=
          value * row_times_state(cell, form, n, a);
}

// The part of the Jacobian that comes from the coefficient's own dependence on the states.
static void add_sensitivities(const Cell *cell, const double *form, int n, int q, double value) {
  Assembly *assembly = cell->assembly;
  const Term *term = cell->term;
  for (int other = 0; other < assembly->op->physics.states; other++) {
    if (!depends_on_state(term->coefficient, other)) continue;
    double slope = assembly_slope(assembly, term->coefficient, &cell->site, other, value);
    for (int a = 0; a < n; a++) {
      double effect = slope * row_times_state(cell, form, n, a);
      for (int b = 0; b < n; b++)
        assembly->sums.matrix[cell->node + matrix_place(assembly, term->state, other, a, b)] +=
            effect * term->region->shape[q][b];
    }
  }
}

static inline void add_by_points(Cell *cell, int n) {
  Assembly *assembly = cell->assembly;
  const Term *term = cell->term;
  bool nonlinear = term->coefficient->states;
  double states[MOST_PDE_STATES];
  cell->site.states = states;
  for (int q = 0; q < n; q++) {
    region_point(term->region, cell->site.cell, q, cell->site.x);
    for (int s = 0; nonlinear && s < assembly->op->physics.states; s++) {
      states[s] = 0;
      for (int v = 0; v < n; v++)
        states[s] += term->region->shape[q][v] * assembly->u[unknown(cell, v, s)];
    }
    const double *form = form_matrix(&term->form, cell->site.cell[0], q);
    double value = assembly_term_value(assembly, term, &cell->site);
    add_form(cell, form, n, value);
    if (nonlinear && assembly->sums.matrix) add_sensitivities(cell, form, n, q, value);
  }
  cell->site.states = NULL;
}

// Inlined for each vertex count, so that the small loops unroll.
static inline __attribute__((always_inline)) void add_cells(Cell *cell, Box cells, int n) {
  Assembly *assembly = cell->assembly;
  const Term *term = cell->term;
  unsigned varies = term->coefficient->varies;
  bool by_points = term->coefficient->states || (varies & VARIES_IN_CELL);
  double value =
      by_points || (varies & VARIES_BY_CELL) ? 0 : assembly_term_value(assembly, term, &cell->site);
  for (int k = 0; k < n * n; k++)
    cell->scatter[k] = matrix_place(assembly, term->state, term->state, k / n, k % n);
  FOR_BOX(cell->site.cell, cells) {
    bool row_starts = cell->site.cell[0] == cells.low[0];
    cell->node = row_starts ? box_place(assembly->patch->nodes, cell->site.cell) : cell->node + 1;
    if (by_points) {
      add_by_points(cell, n);
      continue;
    }
    if (varies & VARIES_BY_CELL) value = assembly_term_value(assembly, term, &cell->site);
    add_form(cell, form_matrix(&term->form, cell->site.cell[0], n), n, value);
  }
}

void assemble_transport(Assembly *assembly, const Term *term) {
  Box cells = region_cells(term->region, assembly->patch->cells);
  Cell cell; // not zeroed as a whole, which would cost as much as a small patch's sums
  cell.assembly = assembly;
  cell.term = term;
  cell.site = (Site){.t = assembly->t};
  cell.node = 0;
  if (term->form.vertices == 2)
    add_cells(&cell, cells, 2);
  else if (term->form.vertices == 4)
    add_cells(&cell, cells, 4);
  else
    add_cells(&cell, cells, MOST_VERTICES);
}
