#include "solver/pde/operator.h"

static void couple(Arena *arena, Operator *op, int row_state, int column_state,
                   bool with_neighbours) {
  int dimension = with_neighbours ? op->physics.mesh->dimension : 0, offset[AXES];
  Box reach = {.high = {1, 1, 1}}, all = {{-1, -1, -1}, {2, 2, 2}};
  for (int axis = 0; axis < dimension; axis++) {
    reach.low[axis] = -1;
    reach.high[axis] = 2;
  }
  FOR_BOX(offset, reach) {
    int *index = &op->diagonal_index[(row_state * op->physics.states + column_state) * NEIGHBOURS +
                                     box_place(all, offset)];
    if (*index >= 0) continue;
    *index = op->diagonal_count;
    APPEND(arena, op->diagonals, op->diagonal_count,
           (Diagonal){row_state, column_state, {offset[0], offset[1], offset[2]}});
  }
}

// A pointwise term that depends on a state is lumped at the nodes. That keeps second order, and
// keeps a sharp front from undershooting zero, where a reaction term may blow up.
static Sampling sampling_of(TermKind kind, unsigned reads) {
  bool varies_in_cell = reads & (READS_POSITION | READS_FIELD), has_states = reads & READS_STATE;
  if (kind == TERM_TRANSPORT) return varies_in_cell || has_states ? AT_GAUSS_POINTS : AT_CELLS;
  if (varies_in_cell) return has_states ? AT_VERTICES : AT_GAUSS_POINTS;
  return reads & READS_BLOCKS ? AT_VERTICES : AT_NODES;
}

static void add_term(Arena *arena, Operator *op, Term term) {
  const Coefficient *coefficient = term.coefficient;
  const Expression *value = coefficient->value;
  bool linear = value->degree <= (term.kind == TERM_SUPPLY);
  term.lifetime = !linear || (value->reads & READS_TIME) ? PER_CALL
                  : value->reads & READS_UNKNOWNS        ? PER_SOLVE
                                                         : ONCE;
  term.sampling = sampling_of(term.kind, value->reads);
  // A coefficient that depends on the state may dip below zero within the solver's tolerance.
  term.never_negative = term.never_negative && !value->states;
  op->linear = op->linear && linear;
  op->lifetimes |= term.lifetime;
  for (int other = 0; other < op->physics.states; other++)
    if (other == term.state || coefficient->slopes[other])
      couple(arena, op, term.state, other, term.kind == TERM_TRANSPORT);
  APPEND(arena, op->terms, op->term_count, term);
}

static void add_transport(Arena *arena, Operator *op, int state, const Coefficient *coefficient,
                          const Region *region, FormKind kind, int axis) {
  if (!coefficient->value) return;
  op->symmetric = op->symmetric && kind == FORM_DIFFUSION;
  add_term(arena, op,
           (Term){.kind = TERM_TRANSPORT,
                  .state = state,
                  .coefficient = coefficient,
                  .never_negative = kind == FORM_DIFFUSION,
                  .region = region,
                  .form = form_create(arena, region, kind, axis)});
}

static void add_pointwise(Arena *arena, Operator *op, int state, const Coefficient *coefficient,
                          const Region *region, TermKind kind) {
  if (!coefficient->value) return;
  op->transient = op->transient || kind == TERM_STORAGE;
  add_term(arena, op,
           (Term){.kind = kind,
                  .state = state,
                  .coefficient = coefficient,
                  .never_negative = kind == TERM_STORAGE,
                  .region = region});
}

static void add_boundary(Arena *arena, Operator *op, int state, int side) {
  const Equation *equation = &op->physics.equations[state];
  const Boundary *boundary = &equation->boundary[side];
  const Mesh *mesh = op->physics.mesh;
  const Region **region = &op->sides[side];
  if (!*region && (boundary->kind == BOUNDARY_FLUX || boundary->kind == BOUNDARY_OUTFLOW))
    *region = region_create(arena, mesh, side);
  if (boundary->kind == BOUNDARY_FLUX)
    add_pointwise(arena, op, state, &boundary->given, *region, TERM_SUPPLY);
  if (boundary->kind == BOUNDARY_OUTFLOW)
    add_transport(arena, op, state, &equation->velocity[side / 2], *region, FORM_OUTFLOW, side / 2);
  if (boundary->kind != BOUNDARY_VALUE || !coefficient_states(&boundary->given)) return;
  op->linear = op->linear && boundary->given.value->degree < NONLINEAR;
  op->symmetric = false;
  for (int other = 0; other < op->physics.states; other++)
    if (boundary->given.slopes[other]) couple(arena, op, state, other, false);
}

static void add_equation(Arena *arena, Operator *op, int state, const Region *interior) {
  const Equation *equation = &op->physics.equations[state];
  couple(arena, op, state, state, false);
  if (equation->isotropic)
    add_transport(arena, op, state, equation->diffusion, interior, FORM_DIFFUSION, ALL_AXES);
  for (int axis = 0; axis < op->physics.mesh->dimension; axis++) {
    if (!equation->isotropic)
      add_transport(arena, op, state, &equation->diffusion[axis], interior, FORM_DIFFUSION, axis);
    add_transport(arena, op, state, &equation->velocity[axis], interior, FORM_ADVECTION, axis);
    add_boundary(arena, op, state, 2 * axis);
    add_boundary(arena, op, state, 2 * axis + 1);
  }
  add_pointwise(arena, op, state, &equation->source, interior, TERM_SUPPLY);
  add_pointwise(arena, op, state, &equation->storage, interior, TERM_STORAGE);
}

Operator *operator_create(Arena *arena, Physics physics) {
  int couplings = physics.states * physics.states * NEIGHBOURS;
  Operator *op = NEW(arena, Operator, 1);
  *op = (Operator){.physics = physics,
                   .linear = true,
                   .symmetric = physics.states == 1,
                   .diagonal_index = NEW(arena, int, couplings)};
  for (int k = 0; k < couplings; k++) op->diagonal_index[k] = -1;
  const Region *interior = region_create(arena, physics.mesh, INTERIOR);
  for (int state = 0; state < physics.states; state++) add_equation(arena, op, state, interior);
  op->symmetric = op->symmetric && op->linear;
  return op;
}
