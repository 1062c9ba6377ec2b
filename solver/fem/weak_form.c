// Writes an equation as the integral of f0 v + f1 . grad v over the domain, and of g v over its
// boundaries, with
//   f0 = inertia u'' + storage u' - source,   f1 = diffusion grad u - velocity u - flux.
// What is linear in a state or a gradient becomes a term of its own, whose matrix can be kept.
#include "solver/fem/weak_form.h"

#include "solver/formula/linear_part.h"

typedef struct {
  Arena *arena;
  const Physics *physics;
  int state;
  const Part *part; // of the terms being added
  Terms terms;
} Lowering;

static void add_term(Lowering *lowering, Role role, const Coefficient *coefficient,
                     Pairing pairing) {
  if (!coefficient->value) return;
  bool never_negative = role == ROLE_DIFFUSION || role == ROLE_STORAGE || role == ROLE_INERTIA ||
                        role == ROLE_NEVER_NEGATIVE;
  APPEND(lowering->arena, lowering->terms.items, lowering->terms.count,
         (Term){.role = role,
                .scheme = GALERKIN,
                .state = lowering->state,
                .coefficient = coefficient,
                .never_negative = never_negative,
                .part = lowering->part,
                .pairing = pairing});
}

// A coefficient times the state itself.
static void add_own(Lowering *lowering, Role role, const Coefficient *coefficient, Derivative test,
                    Derivative trial) {
  add_term(lowering, role, coefficient,
           (Pairing){test, trial, lowering->state, 0, role == ROLE_ADVECTION ? -1 : 1});
}

static void add_part(Lowering *lowering, Role role, const Coefficient *whole, SignedFormula part,
                     Pairing pairing) {
  if (!part.size) return;
  int inputs = physics_inputs(lowering->physics);
  Coefficient *coefficient = COPY(lowering->arena, Coefficient, whole, 1);
  coefficient->value = part.size;
  coefficient->slopes = NEW(lowering->arena, const Expression *, inputs);
  differentiate(lowering->physics->graph, &part.size, 1, (Inputs){INPUT_STATE, 0, inputs}, INT_MAX,
                coefficient->slopes);
  pairing.sign *= part.is_negative ? -1 : 1;
  add_term(lowering, role, coefficient, pairing);
}

// `pairing` has no trial function yet.
static void add_formula(Lowering *lowering, Role role, const Coefficient *whole, Pairing pairing) {
  const Physics *physics = lowering->physics;
  if (!whole->value) return;
  add_part(lowering, role, whole, linear_rest(physics->graph, whole->value), pairing);
  for (int input = 0; input < physics_inputs(physics); input++) {
    pairing.trial = derivative_of_input(physics, input);
    pairing.trial_state = physics_state_of(physics, input);
    add_part(lowering, role, whole, linear_factor(physics->graph, whole->value, input), pairing);
  }
}

static Pairing load(Derivative test, int normal, int sign) {
  return (Pairing){.test = test, .trial = NOTHING, .normal = normal, .sign = sign};
}

// The terms that the kernels of order 1 would lump or average.
static void add_consistent_terms(Lowering *lowering, const Equation *equation) {
  for (Derivative axis = ALONG_X; (int)axis < lowering->physics->mesh->dimension; axis++) {
    add_own(lowering, ROLE_DIFFUSION, &equation->diffusion[equation->isotropic ? 0 : axis], axis,
            axis);
    add_own(lowering, ROLE_ADVECTION, &equation->velocity[axis], axis, VALUE);
    for (Derivative other = ALONG_X; other <= ALONG_Z; other++)
      add_own(lowering, ROLE_UPWINDING,
              &equation->upwinding[PetscMin(axis, other)][PetscMax(axis, other)], axis, other);
  }
  add_formula(lowering, ROLE_SOURCE, &equation->source, load(VALUE, 0, -1));
  add_formula(lowering, ROLE_SOURCE, &equation->body_force, load(VALUE, 0, -1));
  add_own(lowering, ROLE_STORAGE, &equation->storage, VALUE, RATE);
  add_term(lowering, ROLE_CONTENT, &equation->content, load(VALUE, 0, 1));
}

static void add_boundary(Lowering *lowering, const Equation *equation, const Boundary *boundary) {
  lowering->part = boundary->part;
  if (boundary->kind == BOUNDARY_NEUMANN && equation->is_consistent)
    add_formula(lowering, ROLE_NEUMANN, &boundary->given, load(VALUE, 0, -1));
  if (boundary->kind == BOUNDARY_NEUMANN)
    add_formula(lowering, ROLE_NEUMANN, &boundary->pressure,
                load(VALUE, 1 + lowering->state - equation->first_component, 1));
  add_own(lowering, ROLE_STORAGE, &boundary->damping, VALUE, RATE);
  for (int axis = 0; boundary->kind == BOUNDARY_OUTFLOW && axis < AXES; axis++) {
    if (!boundary_faces_axis(lowering->physics->mesh, boundary, axis)) continue;
    add_formula(lowering, ROLE_OUTFLOW, &equation->outflow[axis], load(VALUE, 1 + axis, 1));
    if (equation->is_consistent)
      add_term(lowering, ROLE_OUTFLOW, &equation->velocity[axis],
               (Pairing){VALUE, VALUE, lowering->state, 1 + axis, 1});
  }
}

Terms weak_form_terms(Arena *arena, const Physics *physics, int state) {
  Lowering lowering = {.arena = arena, .physics = physics, .state = state};
  const Equation *equation = &physics->equations[state];
  for (int k = 0; k < equation->condition_count; k++)
    add_term(&lowering, ROLE_NEVER_NEGATIVE, &equation->conditions[k], load(NOTHING, 0, 1));
  if (equation->is_consistent) add_consistent_terms(&lowering, equation);
  for (Derivative axis = ALONG_X; axis <= ALONG_Z; axis++)
    add_formula(&lowering, ROLE_FLUX, &equation->flux[axis], load(axis, 0, -1));
  add_own(&lowering, ROLE_INERTIA, &equation->inertia, VALUE, ACCELERATION);
  FOR_BOUNDARIES(boundary, equation) add_boundary(&lowering, equation, boundary);
  return lowering.terms;
}

// How many of the terms are like this one, but for its row state and its pairing.
static int count_alike(const Term *terms, int count, const Term *like, int state, Pairing pairing) {
  int found = 0;
  for (const Term *term = terms; term < terms + count; term++)
    found += term->scheme == GALERKIN && term->state == state && term->part == like->part &&
             term->coefficient->value == like->coefficient->value &&
             memcmp(&term->pairing, &pairing, sizeof pairing) == 0;
  return found;
}

bool weak_form_is_symmetric(const Term *terms, int count) {
  for (const Term *term = terms; term && term < terms + count; term++) {
    Pairing own = term->pairing, mirror = {own.trial, own.test, term->state, own.normal, own.sign};
    if (term->scheme == GALERKIN && own.trial <= VALUE && term->lifetime != AT_START &&
        count_alike(terms, count, term, term->state, own) !=
            count_alike(terms, count, term, own.trial_state, mirror))
      return false;
  }
  return true;
}
