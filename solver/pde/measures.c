// Evaluates a PDE's measures at an instant, each once and after those that it depends on.
#include "solver/pde/measures.h"

#include "solver/base/numbers.h"
#include "solver/fem/interpolation.h"
#include "solver/mesh/locate.h"
#include "solver/pde/maximum.h"

struct Measure {
  const Global *global;
  Dependencies dependencies;
  long moment; // of its value
  Integral *integral;
  Maximum *maximum;
  // Of a value at a place.
  PointEval formula, place;
  double sought[AXES];
  Site site;
  bool is_outside;
};

static void prepare_value(Arena *arena, const System *system, const Measure *earlier,
                          Measure *measure) {
  const Global *global = measure->global;
  const Mesh *mesh = system->op->physics.mesh;
  unsigned reads = 0;
  // The rows of a group differ only in the place.
  measure->formula = earlier && earlier->global->formula.value == global->formula.value
                         ? earlier->formula
                         : coefficient_eval(arena, system->environment, &global->formula);
  for (int axis = 0; axis < mesh->dimension; axis++) {
    reads |= global->place[axis]->reads;
    measure->site.x[axis] = global->place[axis]->number;
  }
  measure->sought[0] = NAN;
  if (reads)
    measure->place = point_eval_create(arena, system->environment, global->place, mesh->dimension);
  if (!reads) measure->is_outside = !(mesh_locate(mesh, &measure->site) <= 1);
}

Measures *measures_create(Arena *arena, System *system) {
  Globals globals = system->op->physics.globals;
  Measures *measures = NEW(arena, Measures, 1);
  *measures = (Measures){.system = system,
                         .items = NEW(arena, Measure, globals.count),
                         .room = NEW(arena, double, globals.count ? system->unknowns : 0)};
  const Measure *latest_value = NULL;
  for (int k = 0; k < globals.count; k++) {
    const Global *global = &globals.items[k];
    Measure *measure = &measures->items[k];
    measure->global = global;
    if (global_is_unknown(global)) APPEND(arena, measures->lumped, measures->lumped_count, k);
    if (global->open || global->kind == GLOBAL_STATE || global_is_followed(global) ||
        global_is_of_mode(global))
      continue;
    measure->dependencies = dependencies_of_global(arena, global);
    if (global->kind == GLOBAL_MAXIMUM) {
      measure->maximum = maximum_create(arena, system, global);
      continue;
    }
    if (global->kind != GLOBAL_VALUE) {
      measure->integral = integral_create(arena, system, global, measures->room);
      continue;
    }
    prepare_value(arena, system, latest_value, measure);
    latest_value = measure;
  }
  return measures;
}

void measures_read_unknowns(const Measures *measures) {
  for (int k = 0; k < measures->system->op->physics.globals.count; k++)
    if (measures->items[k].integral) integral_read_unknowns(measures->items[k].integral);
}

void measures_begin(Measures *measures, Instant at) {
  const System *system = measures->system;
  measures->at = at;
  measures->moment++;
  measures->has_states = measures->has_balance = false;
  for (int k = 0; k < measures->lumped_count; k++)
    system->environment->globals[measures->lumped[k]] = at.y[system->partition->owned_count + k];
}

PetscErrorCode measures_residual(Measures *measures, double *residual, bool *ok) {
  measures->has_states = measures->has_balance = true;
  return system_residual(measures->system, measures->at, residual, ok);
}

static void follow_place(Measure *measure, const Mesh *mesh, double t) {
  Site site = {.t = t};
  point_eval(measure->place, &site, NULL);
  for (int axis = 0; axis < mesh->dimension; axis++)
    site.x[axis] = point_eval_output(measure->place, axis);
  if (same_doubles(site.x, measure->sought, AXES)) return;
  copy_doubles(measure->sought, site.x, AXES);
  measure->is_outside = !(mesh_locate(mesh, &site) <= 1);
  measure->site = site;
}

static PetscErrorCode read_value(const Measures *measures, Measure *measure, double *value,
                                 bool *ok) {
  System *system = measures->system;
  const Physics *physics = &system->op->physics;
  double inputs[MOST_PDE_STATES];
  if (measure->place.program) follow_place(measure, physics->mesh, measures->at.t);
  if (measure->is_outside) {
    system->fault = (Fault){measure->global->formula.label, "is at a place outside the domain"};
    *ok = false;
    return 0;
  }
  FOR_PORTS(port, measure->formula.program, INPUT_STATE)
  PetscCall(interpolate_at(system->partition, physics, &measure->site, port->index,
                           system->u + system->partition->first_owned, &inputs[port->index]));
  Site site = physics_reads_gradient(physics, measure->global->formula.value) &&
                      (measure->global->formula.value->reads & READS_POSITION)
                  ? site_just_inside(physics->mesh, measure->site)
                  : measure->site;
  site.t = measures->at.t;
  *value = point_eval(measure->formula, &site, inputs);
  return 0;
}

static PetscErrorCode evaluate(const Measures *measures, Measure *measure, double *value,
                               bool *ok) {
  if (measure->maximum) return maximum_read(measure->maximum, measures->at.t, value, ok);
  return measure->integral ? integral_read(measure->integral, measures->at.t, value, ok)
                           : read_value(measures, measure, value, ok);
}

static PetscErrorCode read_one(Measures *measures, int index, bool *ok) {
  Measure *measure = &measures->items[index];
  double *value = &measures->system->environment->globals[index];
  if (measure->global->kind == GLOBAL_STATE || global_is_followed(measure->global) ||
      measure->moment == measures->moment)
    return 0;
  PetscCall(measures_read(measures, measure->dependencies, ok));
  if (measure->integral && integral_needs_balance(measure->integral) && !measures->has_balance)
    PetscCall(measures_residual(measures, measures->room, ok));
  measure->moment = measures->moment;
  if (!measure->global->of_rates) return evaluate(measures, measure, value, ok);
  Instant rates = {.t = measures->at.t, .y = measures->at.rate, .is_raw = true};
  PetscCall(system_load(measures->system, rates, ok));
  PetscCall(evaluate(measures, measure, value, ok));
  return system_load(measures->system, measures->at, ok);
}

PetscErrorCode measures_read(Measures *measures, Dependencies dependencies, bool *ok) {
  if (!measures->has_states) PetscCall(system_load(measures->system, measures->at, ok));
  measures->has_states = true;
  for (int k = 0; k < dependencies.count; k++)
    PetscCall(read_one(measures, dependencies.items[k], ok));
  return 0;
}
