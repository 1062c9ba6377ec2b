// The `domain` section: its geometry, its coordinates and its regions.
#include "models/forward/pde/pde_model.h"

const char *part_label(Arena *arena, const Part *part) {
  return part->name ? part->name : arena_format(arena, "%d", part->tag);
}

// Whatever a name cannot hold becomes _.
static const char *spelling_of(Arena *arena, const Part *part) {
  const char *label = part_label(arena, part);
  char *name = arena_format(arena, "%s%.90s", name_length(label) ? "" : "region_", label);
  for (size_t length = 0; name[length = name_length(name)];) name[length] = '_';
  return name;
}

// A name that the problem file uses for something else keeps that meaning.
static PetscErrorCode define_mesh_regions(PdeModel *model) {
  Context *context = model->base.context;
  const Mesh *mesh = &model->mesh;
  for (int k = 0; k < mesh->part_count; k++) {
    const Part *part = &mesh->parts[k];
    if (!part->holds) continue;
    if (!memchr(part->holds, true, mesh->cell_count)) {
      warn(&context->warnings, "the mesh has no cells in '%s'", part_label(context->arena, part));
      continue;
    }
    Region region = {spelling_of(context->arena, part),
                     expression_input(context->scope->graph, INPUT_CELL, FIRST_PART_TRAIT + k),
                     NULL, part};
    if (scope_find(context->scope, region.name) || function_named(region.name) <= LAST_RESERVED)
      region.name = arena_format(context->arena, "region_%u", (unsigned)part->tag);
    APPEND(context->arena, model->base.regions, model->base.region_count, region);
    if (scope_find(context->scope, region.name)) continue;
    PetscCall(scope_define(
        context->scope,
        (Symbol){
            .name = region.name, .kind = SYMBOL_REGION, .value = region.inside, .gives_way = true},
        NULL));
  }
  return 0;
}

static bool is_condition(const Formula *formula) {
  SCOPED_ARENA(scratch);
  Parts parts = parts_of(scratch, &formula->expression, 1);
  for (int k = 0; k < parts.count; k++)
    if (parts.items[k]->op >= OP_LESS && parts.items[k]->op <= OP_OR) return true;
  return formula->expression->op == OP_NUMBER || (formula->uses & SYMBOL_REGION);
}

static PetscErrorCode read_regions(PdeModel *model, const Node *section) {
  Context *context = model->base.context;
  Expressions *graph = context->scope->graph;
  PetscCall(node_expect_map(section, "regions", NULL));
  for (int k = 0; section && k < section->count; k++) {
    const Node *key = section->keys[k];
    const Formula *formula = NULL;
    PetscCall(formula_compile(context->scope, section->items[k],
                              arena_format(context->arena, "region '%s'", key->text),
                              OF_PARAMETERS | SYMBOL_POSITION | SYMBOL_REGION, &formula));
    if (!is_condition(formula))
      return fail_at(section->items[k], "region '%s' must be a condition, such as x < 1 && y > 0",
                     key->text);
    Region region = {
        key->text,
        expression_binary(graph, OP_UNEQUAL, formula->expression, expression_number(graph, 0)),
        NULL, NULL};
    region.watch = watch_create(context->arena, graph, &region.inside, 1,
                                (Inputs){INPUT_POSITION, 0, model->mesh.dimension});
    APPEND(context->arena, model->base.regions, model->base.region_count, region);
    PetscCall(scope_define(
        context->scope,
        (Symbol){.name = key->text, .kind = SYMBOL_REGION, .origin = key, .value = region.inside},
        NULL));
  }
  return 0;
}

static PetscErrorCode check_geometry(const Node *geometry, const Mesh *mesh) {
  if (mesh->geometry != CARTESIAN && mesh->low[0] < (mesh->is_box ? 0 : -1e-9 * mesh->high[0]))
    return fail_at(geometry, "x is the radius in this geometry, and cannot be negative");
  if (mesh->geometry != CARTESIAN && mesh->is_periodic[0])
    return fail_at(geometry, "x is the radius in this geometry, and cannot be periodic");
  if (mesh->geometry == CYLINDRICAL && mesh->dimension > 2)
    return fail_at(geometry,
                   "a cylindrical domain has the radius x and, if wanted, the axis y; it has no z");
  if (mesh->geometry == SPHERICAL && mesh->dimension > 1)
    return fail_at(geometry, "a spherical domain has only the radius x");
  return 0;
}

PetscErrorCode domain_read(PdeModel *model) {
  static const char *const names[AXES] = {"x", "y", "z"};
  Context *context = model->base.context;
  Mesh *mesh = &model->mesh;
  const Node *domain = NULL;
  int geometry = CARTESIAN;
  PetscCall(node_require(model->base.section, "domain", "a pde model", &domain));
  PetscCall(node_expect_map(domain, "domain",
                            "x, y, z, cells, spacing, periodic, mesh, refine, geometry, regions"));
  PetscCall(node_choice(node_get(domain, "geometry"), "geometry",
                        "cartesian, cylindrical, spherical", &geometry));
  const Node *file = node_get(domain, "mesh");
  mesh->geometry = geometry;
  PetscCall((file ? mesh_file_read : box_read)(context, domain, model->base.state_count, mesh));
  PetscCall(check_geometry(node_get(domain, "geometry"), mesh));
  model->mesh_file = file ? file->text : NULL;
  model->is_logarithmic =
      node_get(domain, "spacing") && node_is(node_get(domain, "spacing"), "log");
  for (int axis = 0; axis < AXES && axis < mesh->dimension; axis++)
    PetscCall(scope_define_input(context->scope,
                                 (Symbol){.name = names[axis], .kind = SYMBOL_POSITION},
                                 INPUT_POSITION, axis));
  PetscCall(define_mesh_regions(model));
  return read_regions(model, node_get(domain, "regions"));
}
