// Reads Dirichlet (`value`), Neumann or Robin (`flux`) and outflow conditions.
#include "models/forward/pde/boundaries.h"

#include "models/forward/pde/coefficient.h"
#include "models/forward/pde/part_names.h"

#include <math.h>

static bool is_on_axis(const Mesh *mesh, Facet facet) {
  Cell cell;
  mesh_cell(mesh, facet.cell, &cell);
  return mesh->geometry != CARTESIAN &&
         cell_bounds(&cell, facet.face).high[0] <= (mesh->is_box ? 0 : 1e-9 * mesh->high[0]);
}

static PetscErrorCode check_place(const Mesh *mesh, const Node *node, const char *name,
                                  const Boundary *boundary) {
  const Part *part = boundary->part;
  bool on_axis = part->facet_count > 0;
  for (int k = 0; on_axis && k < part->facet_count; k++)
    on_axis = is_on_axis(mesh, part->facets[k]);
  if (on_axis && boundary->given.value)
    return fail_at(node,
                   "x = 0 is the centre of this geometry, not a boundary. Leave %s out, or start x "
                   "at the radius of the well or source",
                   name);
  if (boundary->kind != BOUNDARY_DIRICHLET && part->dimension < mesh->dimension - 1)
    return fail_at(
        node,
        "'%s' has no area for a flux to cross, and can take only a value (a Dirichlet condition)",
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

static PetscErrorCode read_condition(const EquationReader *reader, const Node *node,
                                     const Part *part) {
  Arena *arena = reader->model->base.context->arena;
  Equation *equation = reader->equation;
  APPEND(arena, equation->boundaries, equation->boundary_count,
         (Boundary){.kind = BOUNDARY_OUTFLOW,
                    .part = off_the_axis(arena, reader->model->base.mesh, part)});
  Boundary *boundary = &equation->boundaries[equation->boundary_count - 1];
  const char *name = part_label(arena, part);
  if (!node_is(node, "outflow")) {
    if (node->kind == NODE_MAP)
      PetscCall(node_expect_map(node, "a boundary condition", "value, flux"));
    if (node->kind != NODE_MAP || node->count != 1 || node->items[0]->kind == NODE_NULL)
      return fail_at(node,
                     "the condition at %s must be one of {value: FORMULA} (Dirichlet), {flux: "
                     "FORMULA} (Neumann or Robin) and outflow",
                     name);
    boundary->kind = node_get(node, "value") ? BOUNDARY_DIRICHLET : BOUNDARY_NEUMANN;
    PetscCall(coefficient_read(reader, node->items[0],
                               boundary->kind == BOUNDARY_DIRICHLET ? ROLE_DIRICHLET : ROLE_NEUMANN,
                               arena_format(arena, "%s %s", name, node->keys[0]->text),
                               &boundary->given));
  }
  if (boundary->kind == BOUNDARY_DIRICHLET)
    differentiate(reader->model->base.scope->graph, &boundary->given.value, 1,
                  (Inputs){INPUT_TIME, 0, 1}, INT_MAX, &boundary->time_derivative);
  return check_place(reader->model->base.mesh, node, name, boundary);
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
  if (section) PetscCall((mesh->is_box ? read_sides : read_parts)(reader, section));
  equation_mark_dirichlet(reader->model->base.context->arena, mesh, reader->equation);
  return 0;
}
