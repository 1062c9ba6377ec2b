#include "models/forward/pde/pde_model.h"

#include <math.h>

static const char *const AXIS_NAMES[AXES] = {"x", "y", "z"};

static PetscErrorCode read_range(Context *context, const Node *range, int axis, Mesh *mesh) {
  if (range->kind != NODE_LIST || range->count != 2)
    return fail_at(range, "%s must be a range, such as [0, 1]", AXIS_NAMES[axis]);
  PetscCall(read_number(context->scope, range->items[0], "the range's start", &mesh->low[axis]));
  PetscCall(read_number(context->scope, range->items[1], "the range's end", &mesh->high[axis]));
  if (mesh->low[axis] < mesh->high[axis] && isfinite(mesh->high[axis] - mesh->low[axis])) return 0;
  return fail_at(range, "the range of %s is the wrong way round: %g is not below %g",
                 AXIS_NAMES[axis], mesh->low[axis], mesh->high[axis]);
}

static PetscErrorCode read_ranges(Context *context, const Node *domain, Mesh *mesh) {
  for (int axis = 0; axis < AXES; axis++) {
    const Node *range = node_get(domain, AXIS_NAMES[axis]);
    if (!range) continue;
    if (axis != mesh->dimension++)
      return fail_at(range, "the domain has %s but no %s", AXIS_NAMES[axis],
                     AXIS_NAMES[mesh->dimension - 1]);
    PetscCall(read_range(context, range, axis, mesh));
  }
  return mesh->dimension ? 0 : fail_at(domain, "the domain needs a range for 'x', such as [0, 1]");
}

static PetscErrorCode read_cells(Context *context, const Node *domain, int states, Mesh *mesh) {
  const Node *cells = NULL;
  PetscCall(node_require(domain, "cells", "the domain", &cells));
  bool each = cells->kind == NODE_LIST;
  if (each && cells->count != mesh->dimension)
    return fail_at(cells, "cells has %d entries, but the domain has %d axes", cells->count,
                   mesh->dimension);
  double unknowns = states;
  for (int axis = 0; axis < mesh->dimension; axis++) {
    PetscCall(read_integer(context->scope, node_item(cells, axis), "cells", 1, MOST_MESH_UNKNOWNS,
                           &mesh->cells[axis]));
    if (context->refined) mesh->cells[axis] *= 2;
    unknowns *= mesh->cells[axis] + 1;
  }
  return unknowns <= MOST_MESH_UNKNOWNS
             ? 0
             : fail_at(cells, "the mesh has %.3g unknowns, more than the limit of %d", unknowns,
                       MOST_MESH_UNKNOWNS);
}

static PetscErrorCode read_shape(const Node *domain, Mesh *mesh) {
  const Node *geometry = node_get(domain, "geometry"), *spacing = node_get(domain, "spacing");
  int kind = CARTESIAN, logarithmic = 0;
  PetscCall(node_choice(geometry, "geometry", "cartesian, cylindrical, spherical", &kind));
  PetscCall(node_choice(spacing, "spacing", "uniform, log", &logarithmic));
  mesh->geometry = kind;
  mesh->logarithmic = logarithmic;
  if (logarithmic && mesh->low[0] <= 0)
    return fail_at(spacing, "log spacing needs a range of x that starts above 0; to grade towards "
                            "a wall, shift x so that the wall is at a small value");
  if (kind != CARTESIAN && mesh->low[0] < 0)
    return fail_at(geometry, "x is the radius in this geometry, and cannot be negative");
  if (kind == CYLINDRICAL && mesh->dimension > 2)
    return fail_at(geometry,
                   "a cylindrical domain has the radius x and, if wanted, the axis y; it has no z");
  if (kind == SPHERICAL && mesh->dimension > 1)
    return fail_at(geometry, "a spherical domain has only the radius x");
  return 0;
}

PetscErrorCode domain_read(Context *context, const Node *section, int states, Mesh *mesh) {
  const Node *domain = NULL;
  PetscCall(node_require(section, "domain", "a pde model", &domain));
  PetscCall(node_expect_map(domain, "domain", "x, y, z, cells, spacing, geometry"));
  PetscCall(read_ranges(context, domain, mesh));
  PetscCall(read_cells(context, domain, states, mesh));
  PetscCall(read_shape(domain, mesh));
  mesh_place_nodes(context->arena, mesh);
  for (int axis = 0; axis < AXES && axis < mesh->dimension; axis++)
    PetscCall(scope_define_input(context->scope,
                                 (Symbol){.name = AXIS_NAMES[axis], .kind = SYMBOL_POSITION},
                                 INPUT_POSITION, axis));
  return 0;
}
