// Reads Dirichlet (`value`), Neumann or Robin (`flux`, `traction`, `pressure`) and outflow
// conditions.
#include "models/forward/pde/boundaries.h"

#include "models/forward/pde/coefficient.h"
#include "models/forward/pde/part_names.h"
#include "models/forward/pde/variables.h"

#include <math.h>

static bool is_on_axis(const Mesh *mesh, Facet facet) {
  Cell cell;
  mesh_cell(mesh, facet.cell, &cell);
  return mesh->geometry != CARTESIAN &&
         cell_bounds(&cell, facet.face).high[0] <= (mesh->is_box ? 0 : 1e-9 * mesh->high[0]);
}

static bool lies_on_axis(const Mesh *mesh, const Part *part) {
  for (int k = 0; k < part->facet_count; k++)
    if (!is_on_axis(mesh, part->facets[k])) return false;
  return part->facet_count > 0;
}

static PetscErrorCode check_place(const Mesh *mesh, const Node *node, const char *name,
                                  const Boundary *boundary) {
  const Part *part = boundary->part;
  if (lies_on_axis(mesh, part) && (boundary->given.value || boundary->pressure.value))
    return fail_at(node,
                   "x = 0 is the centre of this geometry, not a boundary. Leave %s out, or start x "
                   "at the radius of the well or source",
                   name);
  if (boundary->kind != BOUNDARY_DIRICHLET && part->dimension < mesh->dimension - 1)
    return fail_at(
        node,
        "'%s' has no area for a flux to cross, and can take only a value (a Dirichlet condition)",
        name);
  if (boundary->pressure.value && part->is_inner)
    return fail_at(
        node,
        "'%s' lies inside the domain, so a pressure there has no side to push on. Give a traction",
        name);
  return boundary->kind == BOUNDARY_OUTFLOW && part->is_inner
             ? fail_at(node, "'%s' lies inside the domain, so nothing flows out there", name)
             : 0;
}

// The axis is no boundary, even where a group of the mesh runs along it.
static const Part *off_the_axis(Arena *arena, const Mesh *mesh, const Part *part) {
  Part rest = {.name = part->name,
               .tag = part->tag,
               .dimension = part->dimension,
               .is_inner = part->is_inner};
  for (int k = 0; mesh->geometry != CARTESIAN && k < part->facet_count; k++)
    if (!is_on_axis(mesh, part->facets[k]))
      APPEND(arena, rest.facets, rest.facet_count, part->facets[k]);
  if (rest.facet_count == 0 || rest.facet_count == part->facet_count) return part;
  part_find_nodes(arena, mesh, &rest);
  return COPY(arena, Part, &rest, 1);
}

static PetscErrorCode read_given(const EquationReader *reader, const Node *node, const char *key,
                                 Boundary *boundary) {
  Arena *arena = reader->model->base.context->arena;
  boundary->kind = strcmp(key, "value") == 0 ? BOUNDARY_DIRICHLET : BOUNDARY_NEUMANN;
  return coefficient_read(reader, node,
                          boundary->kind == BOUNDARY_DIRICHLET ? ROLE_DIRICHLET : ROLE_NEUMANN,
                          arena_format(arena, "%s %s", part_label(arena, boundary->part), key),
                          strcmp(key, "pressure") == 0 ? &boundary->pressure : &boundary->given);
}

static PetscErrorCode read_damping(const EquationReader *reader, const Node *condition,
                                   Boundary *boundary) {
  Arena *arena = reader->model->base.context->arena;
  const Node *node = NULL;
  PetscCall(reader_component(reader, node_get(condition, "damping"), "a damping", &node));
  if (node && !equation_stores(reader->equation))
    return fail_at(node, "a damping resists the rate of '%s', which has no `inertia` or `storage`",
                   reader->key->text);
  return coefficient_read(reader, node, ROLE_STORAGE,
                          arena_format(arena, "%s damping", part_label(arena, boundary->part)),
                          &boundary->damping);
}

static PetscErrorCode read_of_scalar(const EquationReader *reader, const Node *node,
                                     const char *name, Boundary *boundary) {
  if (node->kind == NODE_MAP)
    PetscCall(
        node_expect_map(node, "a boundary condition", "value, flux, damping, traction, pressure"));
  if (node->kind == NODE_MAP && (node_get(node, "traction") || node_get(node, "pressure")))
    return fail_at(node,
                   "a traction or a pressure acts on a state that is `elastic` or a `fluid`. Give "
                   "'%s' a value or a flux",
                   reader->key->text);
  if (node->kind == NODE_MAP && node_get(node, "damping") && !node_get(node, "value")) {
    PetscCall(read_damping(reader, node, boundary));
    return read_given(reader, node_get(node, "flux"), "flux", boundary);
  }
  if (node->kind != NODE_MAP || node->count != 1 || node->items[0]->kind == NODE_NULL)
    return fail_at(node,
                   "the condition at %s must be one of {value: FORMULA} (Dirichlet), {flux: "
                   "FORMULA} (Neumann or Robin) and outflow",
                   name);
  return read_given(reader, node->items[0], node->keys[0]->text, boundary);
}

// A name of the user's own that is `free` keeps its meaning.
static bool is_free(const EquationReader *reader, const Node *value) {
  return !value || (node_is(value, "free") && !scope_find(reader->model->base.scope, "free"));
}

static PetscErrorCode read_of_vector(const EquationReader *reader, const Node *node,
                                     const char *name, Boundary *boundary) {
  const Node *value = NULL, *traction = NULL;
  if (node->kind != NODE_MAP || !node->count)
    return fail_at(
        node,
        "the condition at %s must be {value: [...]}, {traction: [...]} or {pressure: FORMULA}%s",
        name, reader->variable->kind == VARIABLE_FLUID ? ", or outflow" : "");
  PetscCall(node_expect_map(node, "the boundary condition of a vector",
                            "value, traction, pressure, damping"));
  PetscCall(reader_component(reader, node_get(node, "value"), "a value", &value));
  PetscCall(reader_component(reader, node_get(node, "traction"), "a traction", &traction));
  if (!is_free(reader, value))
    return traction && !node_is(traction, "0")
               ? fail_at(traction,
                         "'%s' has a value at %s, so a traction would have no effect on it. Write "
                         "0 there, or make the value `free`",
                         reader->equation->name, name)
               : read_given(reader, value, "value", boundary);
  PetscCall(read_damping(reader, node, boundary));
  PetscCall(read_given(reader, traction, "traction", boundary));
  return read_given(reader, node_get(node, "pressure"), "pressure", boundary);
}

// A node has all states at one place only if they have one order, or if it is a vertex.
static PetscErrorCode complete_dirichlet(const EquationReader *reader, const Node *node,
                                         Boundary *boundary) {
  const Physics *physics = &reader->model->physics;
  for (int s = 0; s < physics->states && reader->equation->order > 1; s++)
    if (expression_reads_state(boundary->given.value, s) &&
        physics->equations[s].order != reader->equation->order)
      return fail_at(
          node,
          "%s uses '%s', whose elements have another order. Give both states the same `order`",
          boundary->given.label, physics->equations[s].name);
  if (physics->is_harmonic) return 0;
  differentiate(physics->graph, &boundary->given.value, 1, (Inputs){INPUT_TIME, 0, 1}, INT_MAX,
                &boundary->time_derivative);
  return 0;
}

static PetscErrorCode read_condition(const EquationReader *reader, const Node *node,
                                     const Part *part) {
  Arena *arena = reader->model->base.context->arena;
  const Mesh *mesh = reader->model->base.mesh;
  bool is_vector = reader->variable->components;
  Boundary boundary = {.kind = BOUNDARY_OUTFLOW, .part = off_the_axis(arena, mesh, part)};
  const char *name = part_label(arena, part);
  if (!node_is(node, "outflow") || reader->variable->kind == VARIABLE_ELASTIC)
    PetscCall((is_vector ? read_of_vector : read_of_scalar)(reader, node, name, &boundary));
  if (boundary.kind == BOUNDARY_DIRICHLET) PetscCall(complete_dirichlet(reader, node, &boundary));
  bool has_no_force = boundary.kind == BOUNDARY_NEUMANN && !boundary.given.value &&
                      !boundary.pressure.value && !boundary.damping.value,
       is_held_anyway = reader->component == 0 && boundary.kind == BOUNDARY_DIRICHLET &&
                        expression_is(boundary.given.value, 0) && lies_on_axis(mesh, part);
  if (is_vector && (has_no_force || is_held_anyway)) return 0;
  APPEND(arena, reader->equation->boundaries, reader->equation->boundary_count, boundary);
  return check_place(mesh, node, name, &boundary);
}

// Nothing moves away from the centre of a cylinder or a sphere.
static PetscErrorCode hold_on_axis(const EquationReader *reader) {
  Arena *arena = reader->model->base.context->arena;
  const Mesh *mesh = reader->model->base.mesh;
  Part axis = {.name = "axis", .dimension = mesh->dimension - 1};
  for (int k = 0; k < mesh->exterior.facet_count; k++)
    if (is_on_axis(mesh, mesh->exterior.facets[k]))
      APPEND(arena, axis.facets, axis.facet_count, mesh->exterior.facets[k]);
  if (!axis.facet_count) return 0;
  part_find_nodes(arena, mesh, &axis);
  Boundary boundary = {.part = COPY(arena, Part, &axis, 1)};
  PetscCall(read_given(reader, node_with_text(arena, reader->key, "0"), "value", &boundary));
  APPEND(arena, reader->equation->boundaries, reader->equation->boundary_count, boundary);
  return 0;
}

// The sides go in their own order, whatever the file's.
static PetscErrorCode read_sides(const EquationReader *reader, const Node *section) {
  const Mesh *mesh = reader->model->base.mesh;
  for (const Part *side = mesh->parts; side < mesh->parts + mesh->part_count; side++) {
    const Node *condition = node_get(section, side->name);
    if (!condition && side->facet_count && !is_on_axis(mesh, side->facets[0]))
      condition = node_get(section, "all");
    if (condition) PetscCall(read_condition(reader, condition, side));
  }
  return 0;
}

static PetscErrorCode read_parts(const EquationReader *reader, const Node *section) {
  SCOPED_ARENA(scratch);
  Arena *arena = reader->model->base.context->arena;
  const Mesh *mesh = reader->model->base.mesh;
  short *claims =
      NEW(scratch, short, (size_t)mesh->cell_count *SIDES); // 1 + the key that names each face
  for (int k = 0; k < section->count; k++) {
    const Part *part = boundary_find(mesh, section->keys[k]->text);
    for (int f = 0; part && f < part->facet_count; f++) {
      short *claim = &claims[part->facets[f].cell * SIDES + part->facets[f].face];
      if (*claim)
        return fail_at(section->keys[k],
                       "'%s' and '%s' share faces, which can have only one condition",
                       section->keys[*claim - 1]->text, section->keys[k]->text);
      *claim = (short)(k + 1);
    }
    if (part) PetscCall(read_condition(reader, section->items[k], part));
  }
  if (!node_get(section, "all") || boundary_find(mesh, "all")) return 0;
  Part *rest = COPY(arena, Part, &((Part){.name = "all", .dimension = mesh->dimension - 1}), 1);
  for (const Facet *facet = mesh->exterior.facets;
       facet && facet < mesh->exterior.facets + mesh->exterior.facet_count; facet++)
    if (!claims[facet->cell * SIDES + facet->face] && !is_on_axis(mesh, *facet))
      APPEND(arena, rest->facets, rest->facet_count, *facet);
  part_find_nodes(arena, mesh, rest);
  return rest->facet_count ? read_condition(reader, node_get(section, "all"), rest) : 0;
}

PetscErrorCode boundaries_read(const EquationReader *reader) {
  const Mesh *mesh = reader->model->base.mesh;
  const Node *section = node_get(reader->node, "boundary");
  const Part *part = NULL;
  PetscCall(node_expect_map(section, "boundary", NULL));
  for (int k = 0; section && k < section->count; k++) {
    PetscCall(boundary_named(mesh, section->keys[k], &part));
    if (section->items[k]->kind == NODE_NULL)
      return fail_at(section->keys[k], "'%s' has no value", section->keys[k]->text);
  }
  if (reader->variable->components && reader->component == 0) PetscCall(hold_on_axis(reader));
  if (section) PetscCall((mesh->is_box ? read_sides : read_parts)(reader, section));
  equation_mark_dirichlet(reader->model->base.context->arena, &reader->model->physics,
                          reader->equation);
  return 0;
}
