// Assembles K x = w^2 M x from a PDE's steady terms and its inertia, and reads its natural modes.
//
// A frequency is w / (2 pi). A shape has the integral of inertia |x|^2 equal to 1.
#include "solver/pde/vibration.h"

#include "solver/base/numbers.h"
#include "solver/fem/interpolation.h"
#include "solver/linear/eigen.h"
#include "solver/mesh/locate.h"

// Lanczos's method leaves a shape with a larger error than its frequency.
static const double SHAPE_ACCURACY = 1e-10, FREQUENCY_ACCURACY = 1e-12;

// Of w^2. A mesh with less symmetry than the body splits a repeated frequency by about its own
// error, and then the mesh decides the shapes.
static const double CLOSE_GAP = 2e-3;

struct Vibration {
  VibrationSetup setup;
  System *system;
  Eigensolver *eigensolver;
  double *at_rest; // zeros, for the owned unknowns
  VibrationStatus status;
  char failure[320];
};

// An exponential is orthogonal to no sine or cosine. Its rates differ between the axes and the
// states, so that it shares no symmetry with the domain.
static double probe_at(const Mesh *mesh, int state, const double *x) {
  static const double rates[AXES] = {2.3, 1.7, 1.3};
  double exponent = 0;
  for (int axis = 0; axis < AXES && axis < mesh->dimension; axis++)
    exponent -= rates[axis] * (x[axis] - mesh->low[axis]) / (mesh->high[axis] - mesh->low[axis]);
  return exp(exponent * (1 + 0.29 * (state % AXES))) / (1 + 0.37 * state);
}

static const double *create_probe(Arena *arena, const System *system) {
  const Physics *physics = &system->op->physics;
  double *probe = NEW(arena, double, system->partition->owned_count);
  for (int i = 0; i < system->partition->owned_count; i++) {
    int state = i % physics->states, node = system->partition->first_node + i / physics->states;
    if (physics_dirichlet_at(physics, state, node)) continue;
    Site site = space_site(physics->space, physics->equations[state].order, node);
    probe[i] = probe_at(physics->mesh, state, site.x);
  }
  return probe;
}

PetscErrorCode vibration_create(Arena *arena, VibrationSetup setup, Vibration **created) {
  SCOPED_ARENA(scratch);
  Vibration *vibration = *created = NEW(arena, Vibration, 1);
  vibration->setup = setup;
  PetscCall(
      system_create(arena, setup.comm, setup.op, setup.environment, NULL, &vibration->system));
  vibration->at_rest = NEW(arena, double, vibration->system->partition->owned_count);
  if (setup.reference) {
    vibration->eigensolver = setup.reference->eigensolver;
    return 0;
  }
  Pattern pattern = system_pattern(scratch, vibration->system);
  return eigensolver_create(arena, setup.comm, &pattern, setup.highest_mode,
                            create_probe(scratch, vibration->system), &vibration->eigensolver);
}

// Of the row and the column of an unknown that is held, the pattern has only the diagonal.
static void clear_held_masses(const System *system) {
  int states = system->op->physics.states;
  for (int k = 0; k < system->constraints.count; k++) {
    int unknown = system->constraints.items[k].unknown, state = unknown % states;
    const Coupling *own = operator_coupling(system->op, state, state);
    system->frozen.inertia[block_start(&system->partition->patch, own) + unknown / states] = 0;
  }
}

static PetscErrorCode find_modes(Vibration *vibration, const NaturalModes **modes,
                                 const char **failure) {
  System *system = vibration->system;
  const double *stiffness = NULL;
  bool ok = true;
  PetscCall(system_prepare(system, &ok));
  if (ok)
    PetscCall(system_jacobian(system, (Instant){.t = vibration->setup.t, .y = vibration->at_rest},
                              0, &stiffness, &ok));
  vibration->status.unresolved = system->unresolved;
  if (!ok) {
    Fault fault =
        system->fault.label ? system->fault : (Fault){"a coefficient", "is negative or not finite"};
    (void)snprintf(vibration->failure, sizeof vibration->failure, "%s %s", fault.label,
                   fault.reason);
    *failure = vibration->failure;
    return 0;
  }
  if (!system->op->symmetric)
    PetscCall(eigensolver_check_symmetry(vibration->eigensolver, stiffness, &ok));
  if (!ok) {
    vibration->status.is_unsymmetric = true;
    *failure = "the stiffness is not symmetric, so the natural modes need not be real";
    return 0;
  }
  clear_held_masses(system);
  PetscCall(
      eigensolver_solve(vibration->eigensolver, stiffness, system->frozen.inertia, modes, failure));
  vibration->status.has_too_few_modes = *failure == TOO_FEW_MODES;
  return 0;
}

static PetscErrorCode read_shape(const Vibration *vibration, const Global *global,
                                 const double *shape, double *value, const char **failure) {
  const Physics *physics = &vibration->setup.op->physics;
  Site site = {0};
  for (int axis = 0; axis < physics->mesh->dimension; axis++)
    site.x[axis] =
        global->place[axis]->reads
            ? expression_value(global->place[axis], vibration->setup.environment->parameters)
            : global->place[axis]->number;
  if (!(mesh_locate(physics->mesh, &site) <= 1)) {
    *failure = "mode_shape is at a place outside the domain";
    return 0;
  }
  PetscCall(
      interpolate_at(vibration->system->partition, physics, &site, global->state, shape, value));
  *value /= sqrt(mesh_full_turn(physics->mesh));
  return 0;
}

PetscErrorCode vibration_solve(Vibration *vibration, double *readings, const char **failure) {
  const VibrationSetup *setup = &vibration->setup;
  VibrationStatus *status = &vibration->status;
  const NaturalModes *modes = NULL;
  *status = (VibrationStatus){.accuracy = FREQUENCY_ACCURACY};
  *failure = NULL;
  PetscCall(find_modes(vibration, &modes, failure));
  if (!modes) return 0;
  status->accuracy = fmax(status->accuracy, modes->rounding);
  for (int k = 0; k < setup->sensor_count && !*failure; k++) {
    if (!sensor_reads_mode(&setup->sensors[k], setup->globals)) continue;
    const Global *global = &setup->globals.items[setup->sensors[k].input->index];
    int mode = (int)global->formula.value->number - 1;
    if (global->kind == GLOBAL_FREQUENCY) {
      readings[k] = sqrt(modes->squares[mode]) / (2 * M_PI);
      continue;
    }
    if ((modes->is_repeated[mode] || modes->gaps[mode] < CLOSE_GAP) && !status->repeated_mode)
      status->repeated_mode = mode + 1;
    status->accuracy = fmax(status->accuracy, SHAPE_ACCURACY);
    PetscCall(read_shape(vibration, global,
                         modes->shapes + (size_t)mode * vibration->system->partition->owned_count,
                         &readings[k], failure));
  }
  return 0;
}

void vibration_keep_signs(const Vibration *vibration) {
  eigensolver_keep_signs(vibration->eigensolver);
}

VibrationStatus vibration_status(const Vibration *vibration) {
  return vibration->status;
}
