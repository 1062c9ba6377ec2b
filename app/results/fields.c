// Accumulates the fields' posterior means and standard deviations from the stored draws.
#include "app/results/fields.h"

#include "solver/base/numbers.h"

// More draws than this would cost a pass over the mesh each, and change nothing visible.
enum { MOST_DRAWS = 4000 };

typedef struct {
  FieldMap *map;
  int width, skip;
  double count, *nodes;
} FieldSums;

// Welford's update; `sd` holds the sum of squares until the end.
static PetscErrorCode add_block(void *context, const Block *block) {
  FieldSums *sums = context;
  FieldMap *map = sums->map;
  for (int k = 0; k < block->count; k++) {
    if ((block->first + k) % sums->skip) continue;
    field_on_nodes(map->parameter->field,
                   block->rows + (size_t)k * sums->width + 1 + map->parameter->first, sums->nodes);
    sums->count++;
    for (size_t n = 0; n < map->size; n++) {
      double surprise = sums->nodes[n] - map->mean[n];
      map->mean[n] += surprise / sums->count;
      map->sd[n] += surprise * (sums->nodes[n] - map->mean[n]);
    }
  }
  return 0;
}

static PetscErrorCode fill_from_draws(const Results *results, FieldMap *map) {
  SCOPED_ARENA(scratch);
  Series series = results_series(results, SERIES_VALUES);
  int skip = (int)ceil((double)series.chains * series.length / MOST_DRAWS);
  FieldSums sums = {map, series.width, skip, 0, NEW(scratch, double, map->size)};
  PetscCall(series_each_block(&series, add_block, &sums));
  for (size_t n = 0; n < map->size; n++) map->sd[n] = sqrt(map->sd[n] / fmax(1, sums.count - 1));
  return 0;
}

static FieldMap create_map(Arena *arena, const Parameter *parameter) {
  size_t size =
      parameter->field->kind == FIELD_CELLS ? parameter->size : parameter->field->mesh->node_count;
  return (FieldMap){parameter, size, NEW(arena, double, size), NEW(arena, double, size)};
}

double field_map_at(const FieldMap *map, const double *values, const Site *site) {
  const Field *field = map->parameter->field;
  return field->kind == FIELD_CELLS ? values[field->blocks.of_cell[site->cell]]
                                    : site_value(field->mesh, site, values);
}

PetscErrorCode field_maps_compute(const Results *results, FieldMaps *maps) {
  const Parameters *parameters = results->problem->parameters;
  *maps = (FieldMaps){0};
  for (const Parameter *p = parameters->items;
       results->ledger.draws && p < parameters->items + parameters->count; p++) {
    if (!p->field) continue;
    FieldMap map = create_map(results->arena, p);
    if (p->field->kind == FIELD_MATERN) PetscCall(fill_from_draws(results, &map));
    for (int k = 0; p->field->kind == FIELD_CELLS && k < p->size; k++) {
      map.mean[k] = results->summaries[p->first + k].mean;
      map.sd[k] = results->summaries[p->first + k].sd;
    }
    APPEND(results->arena, maps->items, maps->count, map);
  }
  return 0;
}
