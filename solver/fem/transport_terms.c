// Assembles diffusion, advection and outflow: a coefficient c times a bilinear form a.
//
// The residual is sum_q c_q a_q(phi_i, u), and its Jacobian is
//   sum_q c_q a_q(phi_i, phi_j) + (dc_q / du_j) a_q(phi_i, u).
#include "solver/fem/quadrature.h"

enum { MOST_ENTRIES = MOST_VERTICES * MOST_VERTICES };

// An item's matrices: those that were kept, or else made now, in `room`.
INLINED const double *forms_of(const EvaluatedTerm *evaluated, const MeshEntity *item, int n,
                               double *room) {
  const Quadrature *quadrature = evaluated->quadrature;
  if (evaluated->forms)
    return evaluated->forms + (size_t)item->congruence * quadrature->per_item * n * n;
  bilinear_form_fill(evaluated->term->form, quadrature->mesh, item->at.cell, item->rule,
                     quadrature->per_item > 1, room);
  return room;
}

INLINED void cell_matrix(const EvaluatedTerm *evaluated, size_t k, int n, double *entries) {
  double room[MOST_VERTICES * MOST_ENTRIES];
  bool by_points = evaluated->quadrature->per_item > 1;
  const double *form = forms_of(evaluated, &evaluated->quadrature->items[k], n, room),
               *values = evaluated->values + (by_points ? k * n : k);
  for (int e = 0; e < n * n; e++) entries[e] = values[0] * form[e];
  for (int q = 1; by_points && q < n; q++)
    for (int e = 0; e < n * n; e++) entries[e] += values[q] * form[q * n * n + e];
}

// A cell's matrix times its values of the term's state. Diffusion feels only their differences,
// which keep their digits on top of a large level.
INLINED void multiply(const Assembly *assembly, const double *entries, PatchCell at,
                      const Term *term, int n, double *product) {
  size_t states = assembly->op->physics.states;
  const double *u = assembly->u + at.base * states + term->state;
  double level = term->form.kind == FORM_DIFFUSION ? u[at.corners[0] * states] : 0;
  for (int a = 0; a < n; a++) {
    product[a] = entries[(ptrdiff_t)a * n] * (u[at.corners[0] * states] - level);
    for (int b = 1; b < n; b++)
      product[a] += entries[a * n + b] * (u[at.corners[b] * states] - level);
  }
}

INLINED void add_residual(const Assembly *assembly, const EvaluatedTerm *evaluated, int n) {
  size_t states = assembly->op->physics.states;
  for (int k = 0; k < evaluated->quadrature->count; k++) {
    PatchCell at = evaluated->quadrature->items[k].at;
    double entries[MOST_ENTRIES], product[MOST_VERTICES];
    cell_matrix(evaluated, k, n, entries);
    multiply(assembly, entries, at, evaluated->term, n, product);
    for (int a = 0; a < n; a++)
      assembly->sums.residual[(at.base + at.corners[a]) * states + evaluated->term->state] +=
          product[a];
  }
}

static double *block_for(const Assembly *assembly, const Term *term, int column_state) {
  return assembly->sums.matrix +
         block_start(assembly->patch, operator_coupling(assembly->op, term->state, column_state));
}

INLINED void add_matrix(const Assembly *assembly, const EvaluatedTerm *evaluated, int n) {
  double *block = block_for(assembly, evaluated->term, evaluated->term->state),
         entries[MOST_ENTRIES];
  bool sums_rows = assembly->sums.reaction && evaluated->term->form.kind != FORM_DIFFUSION;
  for (int k = 0; k < evaluated->quadrature->count; k++) {
    PatchCell at = evaluated->quadrature->items[k].at;
    cell_matrix(evaluated, k, n, entries);
    for (int e = 0; e < n * n; e++) block[at.base + at.places[e]] += entries[e];
    for (int e = 0; sums_rows && e < n * n; e++)
      assembly->sums.reaction[(size_t)(at.base + at.corners[e / n]) * assembly->op->physics.states +
                              evaluated->term->state] += entries[e];
  }
}

// The term of the Jacobian that comes from the coefficient's own dependence on a state or a
// gradient.
INLINED void add_sensitivities(const Assembly *assembly, const EvaluatedTerm *evaluated, int other,
                               int n) {
  const double *slope = evaluated->slopes[other];
  const Physics *physics = &assembly->op->physics;
  int axis = other < physics->states ? -1 : physics_axis_of(physics, other);
  double *block = block_for(assembly, evaluated->term, physics_state_of(physics, other)),
         room[MOST_VERTICES * MOST_ENTRIES];
  for (const MeshEntity *item = evaluated->quadrature->items,
                        *end = item + evaluated->quadrature->count;
       item < end; item++) {
    double entries[MOST_ENTRIES] = {0}, product[MOST_VERTICES];
    const double *form = forms_of(evaluated, item, n, room);
    for (int q = 0; q < n; q++, slope++, form += (ptrdiff_t)n * n) {
      multiply(assembly, form, item->at, evaluated->term, n, product);
      double shape[MOST_VERTICES];
      for (int v = 0; v < n; v++)
        shape[v] = axis < 0 ? quadrature_state_weight(evaluated->quadrature, item, q, v)
                            : quadrature_gradient(evaluated->quadrature, item, q, v, axis);
      for (int e = 0; e < n * n; e++) entries[e] += *slope * product[e / n] * shape[e % n];
    }
    for (int e = 0; e < n * n; e++) block[item->at.base + item->at.places[e]] += entries[e];
  }
}

INLINED void add_term(const Assembly *assembly, const EvaluatedTerm *evaluated, int n) {
  if (assembly->u && assembly->sums.residual) add_residual(assembly, evaluated, n);
  if (!assembly->sums.matrix) return;
  add_matrix(assembly, evaluated, n);
  for (int other = 0; assembly->u && other < assembly->op->inputs; other++)
    if (evaluated->slopes[other]) add_sensitivities(assembly, evaluated, other, n);
}

void assemble_transport(Assembly *assembly, const EvaluatedTerm *evaluated) {
  WITH_CONSTANT_COUNT(evaluated->quadrature->mesh->vertices, add_term(assembly, evaluated, n));
}
