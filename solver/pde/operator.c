#include "solver/pde/operator.h"

static Coupling *couple(Operator *op, int row_state, int column_state, bool is_linked) {
  Coupling **coupling = &op->coupling_of[row_state * op->physics.states + column_state];
  if (!*coupling) {
    *coupling = &op->couplings[op->coupling_count++];
    **coupling = (Coupling){.row_state = row_state, .column_state = column_state};
  }
  (*coupling)->is_linked |= is_linked;
  return *coupling;
}

// A pointwise term that depends on a state is lumped at the nodes. That keeps second order, and
// keeps a sharp front from undershooting zero, where a reaction term may blow up.
static Sampling sampling_of(TermKind kind, unsigned reads) {
  bool varies_in_cell = reads & (READS_POSITION | READS_FIELD), has_states = reads & READS_STATE;
  if (kind == TERM_TRANSPORT) return varies_in_cell || has_states ? AT_GAUSS_POINTS : AT_CELLS;
  if (varies_in_cell)
    return has_states || kind == TERM_INITIAL || kind == TERM_CONTENT ? AT_VERTICES
                                                                      : AT_GAUSS_POINTS;
  return reads & (READS_BLOCKS | READS_CELL) ? AT_VERTICES : AT_NODES;
}

static void add_term(Arena *arena, Operator *op, Term term) {
  const Coefficient *coefficient = term.coefficient;
  const Expression *value = coefficient->value;
  bool linear = value->degree <= (term.kind == TERM_SUPPLY);
  term.lifetime = !linear || term.kind == TERM_CONTENT || (value->reads & READS_TIME) ? PER_CALL
                  : value->reads & READS_UNKNOWNS                                     ? PER_SOLVE
                                                                                      : ONCE;
  term.sampling = sampling_of(term.kind, value->reads);
  // A coefficient that depends on the state may dip below zero within the solver's tolerance.
  term.never_negative = term.never_negative && !value->states;
  op->linear = op->linear && linear;
  op->lifetimes |= term.lifetime;
  for (int other = 0; other < op->physics.states; other++)
    if (other == term.state || coefficient->slopes[other])
      couple(op, term.state, other, term.kind == TERM_TRANSPORT)->is_frozen |=
          term.lifetime != PER_CALL && term.kind != TERM_STORAGE;
  APPEND(arena, op->terms, op->term_count, term);
}

static void add_transport(Arena *arena, Operator *op, int state, const Coefficient *coefficient,
                          const Part *part, Form form) {
  if (!coefficient->value) return;
  op->symmetric = op->symmetric && form.kind == FORM_DIFFUSION;
  add_term(arena, op,
           (Term){.kind = TERM_TRANSPORT,
                  .state = state,
                  .coefficient = coefficient,
                  .never_negative = form.kind == FORM_DIFFUSION && form.axis == form.other_axis,
                  .part = part,
                  .form = form});
}

static void add_pointwise(Arena *arena, Operator *op, int state, const Coefficient *coefficient,
                          const Part *part, TermKind kind) {
  if (!coefficient->value) return;
  op->transient = op->transient || kind == TERM_STORAGE || kind == TERM_CONTENT;
  op->has_content = op->has_content || kind == TERM_CONTENT;
  add_term(arena, op,
           (Term){.kind = kind,
                  .state = state,
                  .coefficient = coefficient,
                  .never_negative = kind == TERM_STORAGE,
                  .part = part});
}

static void add_boundary(Arena *arena, Operator *op, int state, const Boundary *boundary) {
  const Equation *equation = &op->physics.equations[state];
  if (boundary->kind == BOUNDARY_FLUX)
    add_pointwise(arena, op, state, &boundary->given, boundary->part, TERM_SUPPLY);
  for (int axis = 0; boundary->kind == BOUNDARY_OUTFLOW && axis < AXES; axis++)
    if (boundary_faces_axis(op->physics.mesh, boundary, axis))
      add_transport(arena, op, state, &equation->velocity[axis], boundary->part,
                    (Form){FORM_OUTFLOW, axis, axis});
  if (boundary->kind != BOUNDARY_VALUE || !coefficient_states(&boundary->given)) return;
  op->linear = op->linear && boundary->given.value->degree < NONLINEAR;
  op->symmetric = false;
  for (int other = 0; other < op->physics.states; other++)
    if (boundary->given.slopes[other]) couple(op, state, other, false);
}

static void add_start(Arena *arena, Operator *op, int state, const Coefficient *coefficient,
                      TermKind kind) {
  if (coefficient->value)
    APPEND(arena, op->terms, op->term_count,
           (Term){.kind = kind,
                  .sampling = sampling_of(TERM_INITIAL, coefficient->value->reads),
                  .lifetime = AT_START,
                  .state = state,
                  .coefficient = coefficient});
}

static void add_equation(Arena *arena, Operator *op, int state) {
  const Equation *equation = &op->physics.equations[state];
  couple(op, state, state, false);
  // Within a cell, layers conduct better along them than across.
  bool is_whole = equation->isotropic &&
                  !(op->physics.mesh->is_box && watch_has_switches(equation->diffusion->watch));
  if (is_whole)
    add_transport(arena, op, state, equation->diffusion, NULL,
                  (Form){FORM_DIFFUSION, ALL_AXES, ALL_AXES});
  for (int axis = 0; axis < op->physics.mesh->dimension; axis++) {
    if (!is_whole)
      add_transport(arena, op, state, &equation->diffusion[equation->isotropic ? 0 : axis], NULL,
                    (Form){FORM_DIFFUSION, axis, axis});
    for (int other = axis; other < AXES; other++)
      add_transport(arena, op, state, &equation->upwinding[axis][other], NULL,
                    (Form){FORM_DIFFUSION, axis, other});
    add_transport(arena, op, state, &equation->velocity[axis], NULL,
                  (Form){FORM_ADVECTION, axis, axis});
  }
  FOR_BOUNDARIES(boundary, equation) add_boundary(arena, op, state, boundary);
  add_pointwise(arena, op, state, &equation->source, NULL, TERM_SUPPLY);
  add_pointwise(arena, op, state, &equation->storage, NULL, TERM_STORAGE);
  add_pointwise(arena, op, state, &equation->content, NULL, TERM_CONTENT);
  add_start(arena, op, state,
            equation->initial_amount.value ? &equation->initial_amount : &equation->initial,
            TERM_INITIAL);
  add_start(arena, op, state, &equation->initial_capacity, TERM_INITIAL_CAPACITY);
}

Operator *operator_create(Arena *arena, Physics physics) {
  int pairs = physics.states * physics.states;
  Operator *op = NEW(arena, Operator, 1);
  *op = (Operator){.physics = physics,
                   .linear = true,
                   .symmetric = physics.states == 1,
                   .couplings = NEW(arena, Coupling, pairs + 1),
                   .coupling_of = NEW(arena, Coupling *, pairs)};
  for (int state = 0; state < physics.states; state++) add_equation(arena, op, state);
  for (Coupling *coupling = op->couplings; coupling < op->couplings + op->coupling_count;
       coupling++) {
    coupling[1].linked_before = coupling->linked_before + coupling->is_linked;
    coupling[1].lone_before = coupling->lone_before + !coupling->is_linked;
  }
  op->symmetric = op->symmetric && op->linear;
  return op;
}
