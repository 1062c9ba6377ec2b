// Sources, boundary fluxes and storage. Storage, and whatever depends on a state, is lumped at
// the nodes. That keeps second order, and keeps a sharp front from undershooting zero, where a
// reaction term may blow up.
#include "solver/pde/assembly.h"

static const double NO_STATES[MOST_PDE_STATES];

static inline void add_value(Assembly *assembly, const Term *term, int node, double amount) {
  size_t row = (size_t)node * assembly->op->physics.states + term->state;
  if (term->kind == TERM_STORAGE && assembly->sums.mass) assembly->sums.mass[row] += amount;
  if (term->kind == TERM_SUPPLY && assembly->sums.residual) assembly->sums.residual[row] -= amount;
}

static void add_slopes(Assembly *assembly, const Term *term, const Site *site, int node,
                       double weight, double value) {
  int states = assembly->op->physics.states;
  if (term->kind == TERM_STORAGE && !assembly->rate) return;
  double factor =
      term->kind == TERM_STORAGE ? assembly->rate[(size_t)node * states + term->state] : -1;
  for (int other = 0; other < states; other++) {
    if (!depends_on_state(term->coefficient, other)) continue;
    size_t diagonal = operator_diagonal(assembly->op, term->state, other, SAME_NODE);
    double slope =
        factor * weight * assembly_slope(assembly, term->coefficient, site, other, value);
    assembly->sums.matrix[diagonal * assembly->patch->node_count + node] += slope;
    if (assembly->sums.reaction) assembly->sums.reaction[node] += slope;
  }
}

static inline void add_at_node(Assembly *assembly, const Term *term, Site *site, int node,
                               double weight) {
  site->states =
      assembly->u ? assembly->u + (size_t)node * assembly->op->physics.states : NO_STATES;
  double value = assembly_term_value(assembly, term, site);
  add_value(assembly, term, node, weight * value);
  if (assembly->sums.matrix && term->coefficient->states)
    add_slopes(assembly, term, site, node, weight, value);
}

// A node's weight along one axis, from the cells on either side of it.
static inline double node_weight(const Region *region, Box cells, int axis, int node) {
  if (axis >= region->mesh->dimension) return 1;
  const Span *spans = region->spans[axis];
  return (node > cells.low[axis] ? spans[node - 1].lumped[1] : 0) +
         (node < cells.high[axis] ? spans[node].lumped[0] : 0);
}

// For a coefficient that is the same function everywhere: one evaluation per node, or one in all.
static void add_by_nodes(Assembly *assembly, const Term *term, Box cells) {
  const Region *region = term->region;
  Box nodes = mesh_nodes_of(region->mesh, cells), rows = nodes;
  rows.high[0] = rows.low[0] + 1;
  Site site = {.t = assembly->t};
  bool constant = !term->coefficient->states;
  double value = constant ? assembly_term_value(assembly, term, &site) : 0;
  int index[AXES];
  FOR_BOX(index, rows) {
    double across =
        node_weight(region, cells, 1, index[1]) * node_weight(region, cells, 2, index[2]);
    int node = box_place(assembly->patch->nodes, index);
    for (int i = nodes.low[0]; i < nodes.high[0]; i++, node++) {
      double weight = across * node_weight(region, cells, 0, i);
      if (constant)
        add_value(assembly, term, node, weight * value);
      else if (weight != 0)
        add_at_node(assembly, term, &site, node, weight);
    }
  }
}

static void add_cell_by_vertices(Assembly *assembly, const Term *term, Site *site, int node) {
  for (int v = 0; v < mesh_vertices(term->region->mesh); v++) {
    double weight = region_vertex(term->region, site->cell, v, site->x);
    if (weight != 0)
      add_at_node(assembly, term, site, node + assembly->patch->vertex_offset[v], weight);
  }
}

static void add_cell_by_points(Assembly *assembly, const Term *term, Site *site, int node) {
  int n = mesh_vertices(term->region->mesh);
  double value = 0;
  for (int q = 0; q < n; q++) {
    double weight = region_point(term->region, site->cell, q, site->x);
    if (q == 0 || (term->coefficient->varies & VARIES_IN_CELL))
      value = assembly_term_value(assembly, term, site);
    for (int v = 0; v < n; v++)
      add_value(assembly, term, node + assembly->patch->vertex_offset[v],
                weight * value * term->region->shape[q][v]);
  }
}

void assemble_pointwise(Assembly *assembly, const Term *term) {
  Box cells = region_cells(term->region, assembly->patch->cells);
  if (box_size(cells) == 0) return;
  if (!(term->coefficient->varies & (VARIES_IN_CELL | VARIES_BY_CELL))) {
    add_by_nodes(assembly, term, cells);
    return;
  }
  Site site = {.t = assembly->t};
  FOR_BOX(site.cell, cells) {
    int node = box_place(assembly->patch->nodes, site.cell);
    if (term->coefficient->states)
      add_cell_by_vertices(assembly, term, &site, node);
    else
      add_cell_by_points(assembly, term, &site, node);
  }
}
