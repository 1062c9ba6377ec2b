// Makes piecewise constant functions of `per: region` parameters, whose regions must tile the
// domain.
#include "models/forward/pde/per_region.h"

#include "models/forward/pde/part_names.h"

// A region of the mesh that has no cells holds nothing.
static const Expression *inside_of(const Forward *forward, const char *label) {
  SCOPED_ARENA(scratch);
  for (int k = forward->region_count - 1; k >= 0; k--) {
    const Region *region = &forward->regions[k];
    if (strcmp(region->part ? part_label(scratch, region->part) : region->name, label) == 0)
      return region->inside;
  }
  return expression_number(forward->scope->graph, 0);
}

// Each cell is tried a little off its centre, where a border may well run.
static PetscErrorCode check_cover(const Forward *forward, const Parameter *parameter,
                                  const Expression *const *insides) {
  SCOPED_ARENA(scratch);
  const Labels *labels = parameter->labels;
  Environment environment =
      parameters_environment(scratch, forward->context->parameters, forward->mesh);
  PointEval eval = point_eval_create(scratch, &environment, insides, labels->count);
  for (int c = 0; c < forward->mesh->cell_count; c++) {
    Cell cell;
    Site site = {.cell = c};
    double weights[MOST_VERTICES];
    mesh_cell(forward->mesh, c, &cell);
    shape_values(cell.shape, (double[]){0.4871, 0.5213, 0.4637}, weights);
    cell_point(&cell, weights, site.x);
    point_eval(eval, &site, NULL);
    const char *first = NULL;
    for (int k = 0; k < labels->count; k++) {
      if (point_eval_output(eval, k) == 0) continue;
      if (first)
        return fail_at(parameter->node,
                       "'%s' has an element for each region, but '%s' and '%s' overlap at %s. List "
                       "regions that do not under domain.regions",
                       parameter->name, first, labels->items[k],
                       point_text(scratch, forward->mesh, site.x));
      first = labels->items[k];
    }
    if (!first)
      return fail_at(parameter->node,
                     "'%s' has an element for each region, but none holds %s. Add one for the rest "
                     "of the domain",
                     parameter->name, point_text(scratch, forward->mesh, site.x));
  }
  return 0;
}

PetscErrorCode regions_bind_parameters(PdeModel *model) {
  SCOPED_ARENA(scratch);
  const Forward *forward = &model->base;
  const Parameters *parameters = forward->context->parameters;
  const Labels *labels = context_role(forward->context, "region");
  Expressions *graph = forward->scope->graph;
  if (!labels || !labels->is_closed) return 0;
  const Expression **insides = NEW(scratch, const Expression *, labels->count);
  for (int k = 0; k < labels->count; k++) insides[k] = inside_of(forward, labels->items[k]);
  for (const Parameter *p = parameters->items; p < parameters->items + parameters->count; p++) {
    if (p->labels != labels) continue;
    PetscCall(check_cover(forward, p, insides));
    Symbol symbol = *p->symbol;
    symbol.kind = SYMBOL_FIELD;
    for (int k = labels->count - 1; k >= 0; k--) {
      const Expression *element = expression_input(graph, INPUT_PARAMETER, p->first + k);
      symbol.value =
          symbol.value ? expression_choose(graph, insides[k], element, symbol.value) : element;
    }
    scope_shadow(forward->scope, symbol);
  }
  return 0;
}
