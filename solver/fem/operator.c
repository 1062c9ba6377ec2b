// Turns the equations into the terms of their weak form, and finds how the states couple.
//
// For each state u and test function v, Galerkin's method gives
//   (storage du/dt, v) + (diffusion grad u - velocity u, grad v) + <u velocity . n, v>_outflow
//     = (source, v) + <flux, v>_Neumann + sum of rate v(at).
// At order 1, storage and loads that read a state are lumped at the nodes. weak_form.c gives all
// other terms.
#include "solver/fem/operator.h"

#include "solver/fem/weak_form.h"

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
QuadratureScheme quadrature_scheme(Role role, unsigned reads) {
  bool varies_in_cell = reads & (READS_POSITION | READS_FIELD), has_states = reads & READS_STATE;
  if (role_is_transport(role)) return varies_in_cell || has_states ? AT_GAUSS_POINTS : AT_CELLS;
  if (varies_in_cell)
    return has_states || role == ROLE_INITIAL || role == ROLE_CONTENT ? AT_VERTICES
                                                                      : AT_GAUSS_POINTS;
  return reads & (READS_BLOCKS | READS_CELL) ? AT_VERTICES : AT_NODES;
}

static Lifetime lifetime_of(const Term *term, bool linear) {
  unsigned reads = term->coefficient->value->reads;
  if (!linear || term->role == ROLE_CONTENT || (reads & (READS_TIME | READS_GLOBAL)))
    return PER_CALL;
  if (!(reads & READS_UNKNOWNS)) return ONCE;
  return role_is_transport(term->role) ? PER_ROUND : PER_SOLVE;
}

static void add_term(Arena *arena, Operator *op, Term term) {
  const Physics *physics = &op->physics;
  const Coefficient *coefficient = term.coefficient;
  const Expression *value = coefficient->value;
  bool linear = value->degree <= (role_is_load(term.role)),
       reads_gradient = physics_reads_gradient(physics, value);
  term.lifetime = lifetime_of(&term, linear && !reads_gradient);
  term.scheme = quadrature_scheme(term.role, value->reads | (reads_gradient ? READS_POSITION : 0));
  // A coefficient that depends on the state may dip below zero within the solver's tolerance.
  term.never_negative = term.never_negative && !value->degree;
  op->linear = op->linear && linear;
  op->lifetimes |= term.lifetime;
  if (reads_gradient) op->inputs = physics_inputs(physics), op->symmetric = false;
  for (int input = 0; input < op->inputs; input++)
    if (input == term.state || coefficient->slopes[input])
      couple(op, term.state, physics_state_of(physics, input),
             role_is_transport(term.role) || input >= physics->states)
          ->is_frozen |= term.lifetime != PER_CALL && term.role != ROLE_STORAGE;
  APPEND(arena, op->terms, op->term_count, term);
}

static void add_galerkin_term(Arena *arena, Operator *op, Term term) {
  const Physics *physics = &op->physics;
  const Expression *value = term.coefficient->value;
  bool has_trial = term.pairing.trial != NOTHING;
  term.lifetime = value->degree || (value->reads & READS_TIME) || term.role == ROLE_CONTENT
                      ? PER_CALL
                  : value->reads & READS_UNKNOWNS ? PER_SOLVE
                                                  : ONCE;
  term.never_negative = term.never_negative && !value->degree;
  op->linear = op->linear && value->degree <= !has_trial;
  op->lifetimes |= term.lifetime;
  op->has_galerkin_terms = true;
  op->has_inertia |= term.role == ROLE_INERTIA;
  op->has_content |= term.role == ROLE_CONTENT;
  op->has_consistent_storage |= term.role == ROLE_STORAGE || term.role == ROLE_CONTENT;
  op->transient |= op->has_inertia || op->has_consistent_storage;
  if (physics_reads_gradient(physics, value)) op->inputs = physics_inputs(physics);
  for (int input = 0; input < op->inputs; input++)
    if (term.coefficient->slopes[input])
      couple(op, term.state, physics_state_of(physics, input), true);
  if (has_trial)
    couple(op, term.state, term.pairing.trial_state, true)->is_frozen |=
        term.lifetime != PER_CALL && term.pairing.trial <= VALUE;
  APPEND(arena, op->terms, op->term_count, term);
}

static void add_point(Operator *op, int state, const Coefficient *rate) {
  op->linear = op->linear && rate->value->degree < NONLINEAR;
  if (rate->value->states) op->lifetimes |= PER_CALL;
  for (int other = 0; other < op->physics.states; other++)
    if (rate->slopes[other]) couple(op, state, other, op->physics.space->order > 1);
  if (rate->value->states & ~(UINT64_C(1) << (unsigned)state)) op->symmetric = false;
}

static BilinearFormKind form_of(Role role) {
  return role == ROLE_ADVECTION ? FORM_ADVECTION
         : role == ROLE_OUTFLOW ? FORM_OUTFLOW
                                : FORM_DIFFUSION;
}

static void add_transport(Arena *arena, Operator *op, int state, const Coefficient *coefficient,
                          const Part *part, Role role, int axis, int other_axis) {
  if (!coefficient->value) return;
  BilinearForm form = {form_of(role), axis, other_axis};
  op->symmetric = op->symmetric && form.kind == FORM_DIFFUSION;
  add_term(arena, op,
           (Term){.role = role,
                  .state = state,
                  .coefficient = coefficient,
                  .never_negative = form.kind == FORM_DIFFUSION && form.axis == form.other_axis,
                  .part = part,
                  .form = form});
}

static void add_pointwise(Arena *arena, Operator *op, int state, const Coefficient *coefficient,
                          const Part *part, Role role) {
  if (!coefficient->value) return;
  op->transient = op->transient || role == ROLE_STORAGE || role == ROLE_CONTENT;
  op->has_content = op->has_content || role == ROLE_CONTENT;
  add_term(arena, op,
           (Term){.role = role,
                  .state = state,
                  .coefficient = coefficient,
                  .never_negative = role == ROLE_STORAGE,
                  .part = part});
}

static void add_boundary(Arena *arena, Operator *op, int state, const Boundary *boundary) {
  const Equation *equation = &op->physics.equations[state];
  if (boundary->kind == BOUNDARY_NEUMANN)
    add_pointwise(arena, op, state, &boundary->given, boundary->part, ROLE_NEUMANN);
  for (int axis = 0; boundary->kind == BOUNDARY_OUTFLOW && axis < AXES; axis++)
    if (boundary_faces_axis(op->physics.mesh, boundary, axis))
      add_transport(arena, op, state, &equation->velocity[axis], boundary->part, ROLE_OUTFLOW, axis,
                    axis);
}

static void add_dirichlet(Operator *op, int state, const Boundary *boundary) {
  if (boundary->kind != BOUNDARY_DIRICHLET) return;
  op->linear = op->linear && boundary->given.value->degree < NONLINEAR;
  if (!coefficient_states(&boundary->given)) return;
  op->symmetric = false;
  for (int other = 0; other < op->physics.states; other++)
    if (boundary->given.slopes[other]) couple(op, state, other, false);
}

Term initial_term(const Physics *physics, int state, const Coefficient *coefficient, Role role) {
  unsigned reads = coefficient->value->reads |
                   (physics_reads_gradient(physics, coefficient->value) ? READS_POSITION : 0);
  return (Term){.role = role,
                .scheme =
                    physics->space->order > 1 ? GALERKIN : quadrature_scheme(ROLE_INITIAL, reads),
                .lifetime = AT_START,
                .pairing = {.test = VALUE, .trial = NOTHING, .sign = 1},
                .state = state,
                .coefficient = coefficient};
}

static void add_start(Arena *arena, Operator *op, int state, const Coefficient *coefficient,
                      Role role) {
  if (coefficient->value)
    APPEND(arena, op->terms, op->term_count, initial_term(&op->physics, state, coefficient, role));
}

// At order 1 the mean of the amount is divided by that of the capacity. A projection weighs itself.
static void add_initial_state(Arena *arena, Operator *op, int state) {
  const Equation *equation = &op->physics.equations[state];
  if (!equation->initial_amount.value) {
    add_start(arena, op, state, &equation->initial, ROLE_INITIAL);
  } else if (op->physics.space->order == 1) {
    add_start(arena, op, state, &equation->initial_amount, ROLE_INITIAL);
    add_start(arena, op, state, &equation->initial_capacity, ROLE_INITIAL_CAPACITY);
  } else {
    Coefficient *initial = COPY(arena, Coefficient, &equation->initial, 1);
    initial->sharp = equation->initial_amount.sharp;
    Term term = initial_term(&op->physics, state, initial, ROLE_INITIAL);
    term.capacity = equation->initial_capacity.value;
    APPEND(arena, op->terms, op->term_count, term);
  }
}

static void add_lumped_terms(Arena *arena, Operator *op, int state) {
  const Equation *equation = &op->physics.equations[state];
  op->symmetric = op->symmetric && op->physics.states == 1;
  // Within a cell, layers conduct better along them than across.
  bool is_whole = equation->isotropic && !(op->physics.mesh->is_box &&
                                           sharp_factors_have_switches(equation->diffusion->sharp));
  if (is_whole)
    add_transport(arena, op, state, equation->diffusion, NULL, ROLE_DIFFUSION, ALL_AXES, ALL_AXES);
  for (int axis = 0; axis < op->physics.mesh->dimension; axis++) {
    if (!is_whole)
      add_transport(arena, op, state, &equation->diffusion[equation->isotropic ? 0 : axis], NULL,
                    ROLE_DIFFUSION, axis, axis);
    for (int other = axis; other < AXES; other++)
      add_transport(arena, op, state, &equation->upwinding[axis][other], NULL, ROLE_UPWINDING, axis,
                    other);
    add_transport(arena, op, state, &equation->velocity[axis], NULL, ROLE_ADVECTION, axis, axis);
  }
  FOR_BOUNDARIES(boundary, equation) add_boundary(arena, op, state, boundary);
  add_pointwise(arena, op, state, &equation->source, NULL, ROLE_SOURCE);
  add_pointwise(arena, op, state, &equation->storage, NULL, ROLE_STORAGE);
  add_pointwise(arena, op, state, &equation->content, NULL, ROLE_CONTENT);
}

static void add_equation(Arena *arena, Operator *op, int state) {
  const Equation *equation = &op->physics.equations[state];
  couple(op, state, state, false);
  if (!equation->is_consistent) add_lumped_terms(arena, op, state);
  Terms terms = weak_form_terms(arena, &op->physics, state);
  for (int k = 0; k < terms.count; k++) add_galerkin_term(arena, op, terms.items[k]);
  FOR_BOUNDARIES(boundary, equation) add_dirichlet(op, state, boundary);
  for (int k = 0; k < equation->point_count; k++) add_point(op, state, &equation->points[k].rate);
  op->may_be_indefinite |= equation->is_pressure;
  add_initial_state(arena, op, state);
}

Operator *operator_create(Arena *arena, Physics physics) {
  int pairs = physics.states * physics.states;
  Operator *op = NEW(arena, Operator, 1);
  *op = (Operator){.physics = physics,
                   .linear = true,
                   .may_be_indefinite = physics.is_harmonic,
                   .inputs = physics.states,
                   .symmetric = true,
                   .couplings = NEW(arena, Coupling, pairs + 1),
                   .coupling_of = NEW(arena, Coupling *, pairs)};
  for (int state = 0; state < physics.states; state++) add_equation(arena, op, state);
  for (Coupling *coupling = op->couplings; coupling < op->couplings + op->coupling_count;
       coupling++) {
    coupling[1].linked_before = coupling->linked_before + coupling->is_linked;
    coupling[1].lone_before = coupling->lone_before + !coupling->is_linked;
  }
  for (int k = 0; k < physics.globals.count; k++)
    op->transient = op->transient ||
                    (physics.globals.items[k].storage && !physics.globals.items[k].is_cumulative);
  op->symmetric = op->symmetric && op->linear && !op->may_be_indefinite &&
                  weak_form_is_symmetric(op->terms, op->term_count);
  return op;
}

static bool has_changing_slope(const Operator *op, const Coefficient *coefficient) {
  for (int input = 0; coefficient->value && input < op->inputs; input++)
    if (coefficient->slopes[input] && (coefficient->slopes[input]->reads & READS_TIME)) return true;
  return false;
}

bool operator_is_constant(const Operator *op) {
  for (const Term *term = op->terms; term < op->terms + op->term_count; term++)
    if ((term->scheme == GALERKIN ? term->pairing.trial == NOTHING : role_is_load(term->role))
            ? has_changing_slope(op, term->coefficient)
            : term->lifetime == PER_CALL)
      return false;
  for (const Equation *equation = op->physics.equations;
       equation < op->physics.equations + op->physics.states; equation++) {
    FOR_BOUNDARIES(boundary, equation) if (has_changing_slope(op, &boundary->given)) return false;
    for (int k = 0; k < equation->point_count; k++)
      if (has_changing_slope(op, &equation->points[k].rate)) return false;
  }
  return op->linear;
}

static const Term *next_transport(const Operator *op, int *place) {
  while (*place < op->term_count)
    if (op->terms[(*place)++].scheme != GALERKIN && role_is_transport(op->terms[*place - 1].role))
      return &op->terms[*place - 1];
  return NULL;
}

static bool are_alike(const Term *a, const Term *b) {
  if (!a || !b) return a == b;
  return a->state == b->state && a->coefficient->value == b->coefficient->value &&
         (a->part ? b->part && a->part->facet_count == b->part->facet_count : !b->part) &&
         a->form.kind == b->form.kind && a->form.axis == b->form.axis &&
         a->form.other_axis == b->form.other_axis;
}

// Their boundaries are of the same kinds, since they come from one text. Dirichlet values may
// differ in the states that they read.
bool operators_share_transport(const Operator *a, const Operator *b) {
  if (a->physics.space != b->physics.space || a->coupling_count != b->coupling_count ||
      a->symmetric != b->symmetric)
    return false;
  for (int k = 0; k < a->coupling_count; k++) {
    const Coupling *one = &a->couplings[k], *other = &b->couplings[k];
    if (one->row_state != other->row_state || one->column_state != other->column_state ||
        one->is_linked != other->is_linked)
      return false;
  }
  for (int s = 0; s < a->physics.states; s++)
    for (int k = 0; k < a->physics.equations[s].boundary_count; k++)
      if (coefficient_states(&a->physics.equations[s].boundaries[k].given) !=
          coefficient_states(&b->physics.equations[s].boundaries[k].given))
        return false;
  for (int here = 0, there = 0;;) {
    const Term *term = next_transport(a, &here);
    if (!are_alike(term, next_transport(b, &there))) return false;
    if (!term) return true;
  }
}

Operator *operator_with_terms(Arena *arena, const Operator *op, const Term *terms, int count) {
  Operator *other = COPY(arena, Operator, op, 1);
  other->terms = COPY(arena, Term, terms, count);
  other->term_count = count;
  other->inputs = 0;
  return other;
}
