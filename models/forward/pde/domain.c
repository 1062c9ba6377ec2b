// Reads the `domain` section, shares one mesh among experiments, and defines the regions.
#include "models/forward/pde/domain.h"

#include "models/forward/pde/box.h"
#include "models/forward/pde/mesh_file.h"
#include "models/forward/pde/part_names.h"
#include "models/forward/pde/variables.h"
#include "solver/base/numbers.h"
#include "solver/breakpoints/subcell_quadrature.h"

// A name that the problem file uses for something else keeps that meaning.
static PetscErrorCode define_mesh_regions(PdeModel *model) {
  Context *context = model->base.context;
  const Mesh *mesh = model->base.mesh;
  for (int k = 0; k < mesh->part_count; k++) {
    const Part *part = &mesh->parts[k];
    if (!part->holds) continue;
    if (!memchr(part->holds, true, mesh->cell_count)) {
      warn(&context->warnings, "the mesh has no cells in '%s'", part_label(context->arena, part));
      continue;
    }
    Region region = {part_spelling(context->arena, part),
                     expression_input(context->scope->graph, INPUT_CELL, FIRST_PART_PROPERTY + k),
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
  Subexpressions subs = subexpressions_of(scratch, &formula->expression, 1);
  for (int k = 0; k < subs.count; k++)
    if (operation_has(subs.items[k]->op, TRAIT_BOOLEAN)) return true;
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
    region.sharp = sharp_factors_create(context->arena, graph, &region.inside, 1,
                                        (Inputs){INPUT_POSITION, 0, model->base.mesh->dimension});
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

PetscErrorCode domain_list_regions(Context *context, const Node *section, Labels *labels) {
  const Node *domain = node_get(section, "domain");
  PetscCall(node_expect_map(domain, "domain", NULL));
  const Node *regions = node_get(domain, "regions");
  PetscCall(node_expect_map(regions, "regions", NULL));
  for (int k = 0; regions && k < regions->count; k++)
    if (labels_admit(labels, regions->keys[k]->text, &(int){0}))
      return fail_at(regions->keys[k], "%s", error_message());
  if (!regions && node_get(domain, "mesh"))
    PetscCall(mesh_file_list_regions(context, domain, labels));
  labels->is_closed = labels->count > 0;
  return 0;
}

static bool are_same_box(const Mesh *a, const Mesh *b) {
  for (int axis = 0; axis < a->dimension; axis++)
    if (a->cells[axis] != b->cells[axis] ||
        !same_doubles(a->coordinates[axis], b->coordinates[axis], a->cells[axis] + 1))
      return false;
  return true;
}

// Experiments have one mesh unless their variables change it. A finer copy shares as the original
// does.
static PetscErrorCode find_same_mesh(const Forward *forward, const Node *domain,
                                     const Mesh **same) {
  SCOPED_ARENA(scratch);
  const Forward *coarser = forward->context->variation.coarser;
  const Mesh *first = forward->shared_from->mesh;
  Context trial = {.arena = scratch,
                   .scope = forward->scope,
                   .parameters = forward->context->parameters,
                   .variation.is_coarse = forward->context->variation.is_coarse};
  Mesh box = {.geometry = first->geometry};
  int refinements = 0;
  if (!coarser && first->is_box) PetscCall(box_read(&trial, domain, 1, &box, &(double){0}));
  PetscCall(
      read_integer(forward->scope, node_get(domain, "refine"), "refine", 0, 12, &refinements));
  bool is_same = coarser         ? coarser->mesh == coarser->shared_from->mesh
                 : first->is_box ? are_same_box(&box, first)
                                 : (trial.variation.is_coarse ? PetscMax(0, refinements - 2)
                                                              : refinements) == first->refinements;
  *same = is_same ? first : NULL;
  return 0;
}

static PetscErrorCode read_mesh(PdeModel *model, const Node *domain) {
  Forward *forward = &model->base;
  Context *context = forward->context;
  Mesh *mesh = NEW(context->arena, Mesh, 1);
  int geometry = CARTESIAN;
  PetscCall(node_choice(node_get(domain, "geometry"), "geometry",
                        "cartesian, cylindrical, spherical", &geometry));
  mesh->geometry = geometry;
  forward->mesh = mesh;
  PetscCall(node_get(domain, "mesh")
                ? mesh_file_read(context, domain, model->variable_count, model->orders != 1U << 1U,
                                 mesh, &forward->coarse_share)
                : box_read(context, domain, model->variable_count, mesh, &forward->coarse_share));
  PetscCall(check_geometry(node_get(domain, "geometry"), mesh));
  for (int k = 0; forward->shared_from && k < context->parameters->count; k++)
    if (context->parameters->items[k].field)
      return fail_at(domain, "the field '%s' needs the same domain in every experiment",
                     context->parameters->items[k].name);
  return parameters_bind_fields(context, mesh);
}

PetscErrorCode domain_read(PdeModel *model) {
  static const char *const names[AXES] = {"x", "y", "z"};
  Forward *forward = &model->base;
  const Node *domain = NULL;
  PetscCall(node_require(forward->section, "domain", "a pde model", &domain));
  PetscCall(
      node_expect_map(domain, "domain",
                      "x, y, z, cells, spacing, periodic, mesh, refine, order, geometry, regions"));
  if (forward->shared_from) PetscCall(find_same_mesh(forward, domain, &forward->mesh));
  if (!forward->mesh) PetscCall(read_mesh(model, domain));
  PetscCall(variables_define(model));
  model->mesh_file = node_get(domain, "mesh") ? node_get(domain, "mesh")->text : NULL;
  model->is_logarithmic = node_is(node_get(domain, "spacing"), "log");
  for (int axis = 0; axis < AXES && axis < forward->mesh->dimension; axis++)
    PetscCall(scope_define_input(forward->scope,
                                 (Symbol){.name = names[axis], .kind = SYMBOL_POSITION},
                                 INPUT_POSITION, axis));
  PetscCall(define_mesh_regions(model));
  return read_regions(model, node_get(domain, "regions"));
}

double region_size(const Region *region, const Environment *environment) {
  SCOPED_ARENA(scratch);
  const Mesh *mesh = environment->mesh;
  if (region->part) return part_size(mesh, region->part);
  Scanner *scanner =
      region->sharp ? scanner_over_mesh(scratch, region->sharp, environment, 0) : NULL;
  PointEval eval = point_eval_create(scratch, environment, &region->inside, 1);
  Buffer *points = buffer_create(scratch);
  double size = 0;
  for (int c = 0; c < mesh->cell_count; c++) {
    Cell cell;
    QuadraturePoint point;
    mesh_cell(mesh, c, &cell);
    if (scanner) subcell_points_if_cut(scanner, mesh, (Facet){c, INTERIOR}, points);
    for (int k = 0; k < sub_points_count(points); k++)
      size += sub_points_at(points, k)->weight *
              point_eval(eval, &sub_points_at(points, k)->site, NULL);
    for (int q = 0; !points->size && q < mesh->vertices; q++) {
      rule_point(rule_for(cell.shape, INTERIOR), q, &cell, mesh->geometry, &point);
      size += point.weight *
              point_eval(eval, &(Site){.x = {point.x[0], point.x[1], point.x[2]}, .cell = c}, NULL);
    }
  }
  return size * mesh_full_turn(mesh);
}
