// Reads point sources, and warns of measurements beside their singularities.
#include "models/forward/pde/point_sources.h"

#include "models/forward/measures.h"
#include "models/forward/pde/coefficient.h"
#include "models/forward/pde/variables.h"
#include "solver/mesh/locate.h"

// Returns false for a place outside the domain.
static bool locate(const Mesh *mesh, const Expression *const *place, const double *parameters,
                   Site *site) {
  *site = (Site){0};
  for (int axis = 0; axis < mesh->dimension; axis++)
    site->x[axis] = expression_value(place[axis], parameters);
  return mesh_locate(mesh, site) <= 1;
}

static PetscErrorCode read_place(Forward *forward, const Node *at, PointSource *point) {
  const Mesh *mesh = forward->mesh;
  unsigned reads = 0;
  double x[AXES] = {0};
  if (node_length(at) != mesh->dimension)
    return fail_at(at, "`at` needs a list with one formula for each of the %d axes",
                   mesh->dimension);
  for (int axis = 0; axis < mesh->dimension; axis++) {
    PetscCall(measures_compile(forward, node_item(at, axis), "a point's place", OF_PARAMETERS,
                               &point->place[axis]));
    reads |= point->place[axis]->reads;
    x[axis] = point->place[axis]->number;
  }
  if (reads || forward->moving_box || locate(mesh, point->place, NULL, &(Site){0})) return 0;
  return fail_at(at, "the point source at %s is outside the domain",
                 point_text(forward->context->arena, mesh, x));
}

PetscErrorCode points_read(const EquationReader *reader) {
  const Node *section = node_get(reader->node, "points");
  Equation *equation = reader->equation;
  for (int k = 0; k < node_length(section); k++) {
    const Node *node = node_item(section, k), *at = NULL, *rate = NULL;
    PointSource point = {0};
    PetscCall(node_expect_map(node, "a point source", "at, rate"));
    PetscCall(node_require(node, "at", "a point source", &at));
    PetscCall(node_require(node, "rate", "a point source", &rate));
    PetscCall(read_place(&reader->model->base, at, &point));
    PetscCall(reader_component(reader, rate, "the rate of a point, its force,", &rate));
    PetscCall(coefficient_read(reader, rate, ROLE_POINT_SOURCE, "point source", &point.rate));
    if (point.rate.value)
      APPEND(reader->model->base.context->arena, equation->points, equation->point_count, point);
  }
  return 0;
}

static bool is_near(const Mesh *mesh, const Site *source, const Site *site) {
  Cell cell;
  mesh_cell(mesh, source->cell, &cell);
  Bounds bounds = cell_bounds(&cell, INTERIOR);
  double squares = 0;
  for (int axis = 0; axis < mesh->dimension; axis++)
    squares += pow((site->x[axis] - source->x[axis]) / (bounds.high[axis] - bounds.low[axis]), 2);
  return squares < 1 - 1e-9;
}

static bool reads_state(const Physics *physics, const Expression *formula, int state) {
  for (int input = 0; input < physics_inputs(physics); input++)
    if (physics_state_of(physics, input) == state && expression_reads_state(formula, input))
      return true;
  return false;
}

static bool is_measured(const PdeModel *solver, int state, const Site *source, Site *site) {
  const Forward *forward = &solver->base;
  for (int k = 0; k < forward->sensor_count; k++) {
    *site = forward->sensors[k].site;
    if (reads_state(&solver->physics, forward->sensors[k].input, state) &&
        is_near(forward->mesh, source, site))
      return true;
  }
  for (int k = 0; k < solver->physics.globals.count; k++) {
    const Global *global = &solver->physics.globals.items[k];
    bool is_still = global->kind == GLOBAL_VALUE && !global->open;
    for (int axis = 0; is_still && axis < forward->mesh->dimension; axis++)
      is_still = !(global->place[axis]->reads & ~(unsigned)READS_PARAMETER);
    if (is_still && reads_state(&solver->physics, global->formula.value, state) &&
        locate(forward->mesh, global->place, forward->environment->parameters, site) &&
        is_near(forward->mesh, source, site))
      return true;
  }
  return false;
}

void warn_of_near_points(const PdeModel *solver, Warnings *warnings) {
  const Mesh *mesh = solver->base.mesh;
  for (int s = 0; s < solver->physics.states; s++) {
    const Equation *equation = &solver->physics.equations[s];
    for (int k = 0; k < equation->point_count; k++) {
      Site source, site;
      if (!locate(mesh, equation->points[k].place, solver->base.environment->parameters, &source) ||
          !is_measured(solver, s, &source, &site))
        continue;
      warn(warnings,
           "the measurement at %s lies within a cell of the point source of '%s' at %s, where the "
           "result depends on the mesh. Use smaller cells there, or give the source its true size",
           point_text(warnings->arena, mesh, site.x), equation->name,
           point_text(warnings->arena, mesh, source.x));
      return;
    }
  }
}
