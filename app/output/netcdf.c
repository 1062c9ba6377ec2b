// Writes posterior.nc, in the layout of ArviZ's InferenceData.
#include "app/output/netcdf_group.h"
#include "app/output/outputs.h"
#include "app/results/predictive.h"
#include "app/system/disk.h"
#include "solver/base/index.h"
#include "solver/base/numbers.h"
#include "solver/mesh/mesh.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

typedef struct {
  const Problem *problem;
  Dataset posterior, stats;
  int *variables, lp; // one for each parameter, then each derived quantity
} Draws;

static PetscErrorCode put_values(void *context, const Block *block) {
  const Draws *draws = context;
  const Parameters *parameters = draws->problem->parameters;
  int width = 1 + problem_name_count(draws->problem);
  for (int k = 0; k < parameters->count + draws->problem->derived_count; k++) {
    bool derived = k >= parameters->count;
    int column =
        1 + (derived ? parameters->dimension + k - parameters->count : parameters->items[k].first);
    PetscCall(dataset_put_draws(&draws->posterior, draws->variables[k], block->chain, block->first,
                                block->count, block->rows + column, width,
                                derived ? 1 : parameters->items[k].size));
  }
  return dataset_put_draws(&draws->stats, draws->lp, block->chain, block->first, block->count,
                           block->rows, width, 1);
}

static double block_centre(const Field *field, int axis, int block) {
  const Mesh *mesh = field->mesh;
  return mesh->low[axis] +
         (mesh->high[axis] - mesh->low[axis]) * (block + 0.5) / field->blocks.shape[axis];
}

static PetscErrorCode add_block_centres(Dataset *dataset, const FieldMap *map, int variable,
                                        int dimension) {
  double *centres = NEW(dataset->arena, double, map->size);
  const Mesh *mesh = map->parameter->field->mesh;
  const int *shape = map->parameter->field->blocks.shape;
  size_t stride = 1;
  for (int axis = 0; axis < mesh->dimension; stride *= shape[axis++]) {
    for (size_t k = 0; k < map->size; k++)
      centres[k] = block_centre(map->parameter->field, axis, (int)(k / stride % shape[axis]));
    PetscCall(dataset_add_coordinate(
        dataset, variable, arena_format(dataset->arena, "%s_%c", map->parameter->name, "xyz"[axis]),
        dimension, centres));
  }
  return 0;
}

// Parameters with the same role share its dimension.
static PetscErrorCode find_role(Dataset *dataset, Index *roles, const Labels *labels,
                                int *dimension) {
  const int *known = index_find(roles, labels->role);
  if (known) *dimension = *known;
  if (known) return 0;
  PetscCall(dataset_add_labelled_dimension(dataset, dataset_name(dataset, labels->role),
                                           labels->count, labels->items, dimension));
  index_put(roles, labels->role, COPY(dataset->arena, int, dimension, 1));
  return 0;
}

static PetscErrorCode add_parameter(Dataset *dataset, Index *roles, const FieldMaps *maps,
                                    const Parameter *parameter, const char *name, int *variable) {
  int dimension = -1;
  if (parameter->labels)
    PetscCall(find_role(dataset, roles, parameter->labels, &dimension));
  else if (parameter->indexed)
    PetscCall(dataset_add_dimension(
        dataset, dataset_name(dataset, arena_format(dataset->arena, "%s_dim_0", name)),
        parameter->size, NULL, 1, &dimension));
  PetscCall(dataset_add_variable(dataset, name, dimension, variable));
  for (const FieldMap *map = maps->items; map < maps->items + maps->count; map++)
    if (map->parameter == parameter && parameter->field->kind == FIELD_CELLS)
      PetscCall(add_block_centres(dataset, map, *variable, dimension));
  return 0;
}

static PetscErrorCode write_draws(Arena *arena, int file, const Analysis *analysis) {
  const Problem *problem = analysis->results->problem;
  int named = problem->parameters->count, count = named + problem->derived_count;
  Series series = results_series(analysis->results, SERIES_VALUES);
  Draws draws = {.problem = problem, .variables = NEW(arena, int, count)};
  const char **names = NEW(arena, const char *, count);
  Index *roles = index_create(arena);
  PetscCall(dataset_create(arena, file, "posterior", &draws.posterior));
  PetscCall(dataset_create(arena, file, "sample_stats", &draws.stats));
  PetscCall(dataset_add_draws(&draws.posterior, series.chains, series.length, 1));
  PetscCall(dataset_add_draws(&draws.stats, series.chains, series.length, 1));
  PetscCall(dataset_add_variable(&draws.stats, "lp", -1, &draws.lp));
  // The user's names are claimed before any that is made up.
  for (int k = 0; k < count; k++)
    names[k] = dataset_name(&draws.posterior, k < named ? problem->parameters->items[k].name
                                                        : problem->derived[k - named].name);
  for (int k = 0; k < count; k++)
    PetscCall(k < named
                  ? add_parameter(&draws.posterior, roles, &analysis->maps,
                                  &problem->parameters->items[k], names[k], &draws.variables[k])
                  : dataset_add_variable(&draws.posterior, names[k], -1, &draws.variables[k]));
  return series_each_block(&series, put_values, &draws);
}

static PetscErrorCode add_column(Dataset *dataset, int variable, const char *name, int dimension,
                                 const Variable *column, int rows) {
  if (!column->labels)
    return column->column && !column->moving
               ? dataset_add_coordinate(dataset, variable, name, dimension, column->column)
               : 0;
  SCOPED_ARENA(scratch);
  const char **labels = NEW(scratch, const char *, rows);
  for (int row = 0; row < rows; row++) labels[row] = variable_text(column, row);
  return dataset_add_labels(dataset, variable, name, dimension, labels);
}

// One variable per observation group, under the same names in every dataset.
static PetscErrorCode add_groups(Dataset *dataset, const Problem *problem, int *variables) {
  const char **names = NEW(dataset->arena, const char *, problem->group_count);
  for (int g = 0; g < problem->group_count; g++)
    names[g] = dataset_name(dataset, problem->groups[g].name);
  for (int g = 0; g < problem->group_count; g++) {
    const Group *group = &problem->groups[g];
    int dimension = 0;
    PetscCall(dataset_add_dimension(
        dataset, dataset_name(dataset, arena_format(dataset->arena, "%s_dim_0", names[g])),
        group->rows, NULL, 1, &dimension));
    PetscCall(dataset_add_variable(dataset, names[g], dimension, &variables[g]));
    for (const Variable *v = group->variables; v < group->variables + group->variable_count; v++)
      PetscCall(add_column(dataset, variables[g],
                           arena_format(dataset->arena, "%s_%s", names[g], v->name), dimension, v,
                           group->rows));
    double *sides = NEW(dataset->arena, double, group->sides ? group->rows : 0);
    for (int row = 0; group->sides && row < group->rows; row++) sides[row] = group->sides[row];
    if (group->sides)
      PetscCall(dataset_add_coordinate(dataset, variables[g],
                                       arena_format(dataset->arena, "%s_censored", names[g]),
                                       dimension, sides));
  }
  return 0;
}

// Draws are written in batches, since each call into the library is slow.
typedef struct {
  const Problem *problem;
  Dataset datasets[2]; // replicates, and log-likelihoods
  int *variables[2];
  double *rows[2];
  int capacity, count, length;
} Pointwise;

static PetscErrorCode put_pointwise(void *context, const PredictiveDraw *draw) {
  Pointwise *pointwise = context;
  const Problem *problem = pointwise->problem;
  const double *sources[] = {draw->replicates, draw->log_likelihoods};
  for (int k = 0; k < 2; k++)
    copy_doubles(pointwise->rows[k] + (size_t)pointwise->count * problem->rows, sources[k],
                 problem->rows);
  if (++pointwise->count < pointwise->capacity && draw->index + 1 < pointwise->length) return 0;
  for (int k = 0; k < 2; k++)
    for (int g = 0; g < problem->group_count; g++)
      PetscCall(dataset_put_draws(&pointwise->datasets[k], pointwise->variables[k][g], draw->chain,
                                  draw->index + 1 - pointwise->count, pointwise->count,
                                  pointwise->rows[k] + problem->groups[g].first, problem->rows,
                                  problem->groups[g].rows));
  pointwise->count = 0;
  return 0;
}

static PetscErrorCode write_observations(Arena *arena, int file, const Results *results) {
  static const char *const names[] = {"posterior_predictive", "log_likelihood"};
  const Problem *problem = results->problem;
  Series series = results_series(results, SERIES_PREDICTIONS);
  Pointwise pointwise = {
      .problem = problem, .capacity = 1 + 50000 / problem->rows, .length = series.length};
  Dataset observed;
  int *variables = NEW(arena, int, problem->group_count);
  PetscCall(dataset_create(arena, file, "observed_data", &observed));
  PetscCall(add_groups(&observed, problem, variables));
  for (int g = 0; g < problem->group_count; g++)
    NetcdfCall(nc_put_var_double(observed.id, variables[g], problem->groups[g].measured));
  for (int k = 0; k < 2; k++) {
    pointwise.variables[k] = NEW(arena, int, problem->group_count);
    pointwise.rows[k] = NEW(arena, double, (size_t)pointwise.capacity * problem->rows);
    PetscCall(dataset_create(arena, file, names[k], &pointwise.datasets[k]));
    PetscCall(
        dataset_add_draws(&pointwise.datasets[k], series.chains, series.length, series.stride));
    PetscCall(add_groups(&pointwise.datasets[k], problem, pointwise.variables[k]));
  }
  return each_predictive_draw(results, 1, put_pointwise, &pointwise);
}

// A mesh's nodes lie along one dimension, with a variable for each of their coordinates.
static PetscErrorCode add_node_dimension(Dataset *dataset, const char *name, const Mesh *mesh,
                                         int *dimension) {
  double *places = NEW(dataset->arena, double, mesh->node_count);
  PetscCall(dataset_add_dimension(
      dataset, dataset_name(dataset, arena_format(dataset->arena, "%s_node", name)),
      mesh->node_count, NULL, 1, dimension));
  for (int axis = 0, variable = 0; axis < mesh->dimension; axis++) {
    for (int n = 0; n < mesh->node_count; n++) places[n] = mesh->points[n][axis];
    PetscCall(dataset_add_variable(
        dataset, dataset_name(dataset, arena_format(dataset->arena, "%s_%c", name, "xyz"[axis])),
        *dimension, &variable));
    NetcdfCall(nc_put_var_double(dataset->id, variable, places));
  }
  return 0;
}

static PetscErrorCode add_axis_dimension(Dataset *dataset, const char *name, const Field *field,
                                         int axis, int *dimension) {
  int count =
      field->kind == FIELD_CELLS ? field->blocks.shape[axis] : mesh_nodes_along(field->mesh, axis);
  double *places = NEW(dataset->arena, double, count);
  for (int i = 0; i < count; i++)
    places[i] = field->kind == FIELD_CELLS ? block_centre(field, axis, i)
                                           : field->mesh->coordinates[axis][i];
  return dataset_add_dimension(
      dataset, dataset_name(dataset, arena_format(dataset->arena, "%s_%c", name, "xyz"[axis])),
      count, places, 1, dimension);
}

static PetscErrorCode write_field(Dataset *dataset, const FieldMap *map) {
  const char *name = map->parameter->name;
  const Field *field = map->parameter->field;
  bool by_axes = field->kind == FIELD_CELLS || field->mesh->is_box;
  int rank = by_axes ? field->mesh->dimension : 1, dimensions[AXES], variable = 0;
  for (int axis = 0; by_axes && axis < rank; axis++)
    PetscCall(add_axis_dimension(dataset, name, field, axis, &dimensions[rank - 1 - axis]));
  if (!by_axes) PetscCall(add_node_dimension(dataset, name, field->mesh, dimensions));
  for (int k = 0; k < 2; k++) {
    NetcdfCall(nc_def_var(
        dataset->id,
        dataset_name(dataset, arena_format(dataset->arena, "%s_%s", name, k ? "sd" : "mean")),
        NC_DOUBLE, rank, dimensions, &variable));
    NetcdfCall(nc_put_var_double(dataset->id, variable, k ? map->sd : map->mean));
  }
  return 0;
}

static PetscErrorCode write_groups(int file, const Analysis *analysis) {
  SCOPED_ARENA(scratch);
  Dataset fields;
  NetcdfCall(nc_set_fill(file, NC_NOFILL, NULL));
  PetscCall(write_draws(scratch, file, analysis));
  if (analysis->results->problem->rows)
    PetscCall(write_observations(scratch, file, analysis->results));
  if (analysis->maps.count) PetscCall(dataset_create(scratch, file, "fields", &fields));
  for (int k = 0; k < analysis->maps.count; k++)
    PetscCall(write_field(&fields, &analysis->maps.items[k]));
  return 0;
}

// HDF5 does not survive a write that fails, so the room is tried first.
static PetscErrorCode check_room(const Analysis *analysis, const Output *output) {
  const Problem *problem = analysis->results->problem;
  Series values = results_series(analysis->results, SERIES_VALUES),
         predictions = results_series(analysis->results, SERIES_PREDICTIONS);
  double doubles = (values.chains + 4.0) * ((double)values.length * values.width +
                                            2.0 * predictions.length * predictions.width) +
                   5.0 * values.width;
  for (int g = 0; g < problem->group_count; g++)
    doubles += 4.0 * problem->groups[g].rows * (2 + problem->groups[g].variable_count);
  FOR_GROUPS(group, problem)
  for (int v = 0; v < group->variable_count; v++)
    doubles += group->variables[v].labels ? 50.0 * group->rows : 0;
  for (int k = 0; k < analysis->maps.count; k++)
    doubles += 3.0 * (double)analysis->maps.items[k].size;
  double bytes =
      8 * doubles + 1e5 +
      8e3 * (problem->parameters->count + problem->derived_count + 4 * problem->group_count);
  int failed = fallocate(fileno(output->stream), 0, 0, (off_t)bytes);
  return failed && (errno == ENOSPC || errno == EFBIG || errno == EDQUOT)
             ? fail_to_write(output->path)
             : 0;
}

PetscErrorCode write_netcdf(const Analysis *analysis, const char *path) {
  SCOPED_ARENA(scratch);
  Output *output = NULL;
  int file = 0;
  PetscCall(output_open(scratch, path, &output));
  if (!output->temporary)
    return fail_input("netCDF must go to an ordinary file, which %s is not", path);
  PetscCall(check_room(analysis, output));
  setenv("HDF5_USE_FILE_LOCKING", "FALSE",
         0); // nobody else knows this file, and Lustre may have no locks
  char *absolute = realpath(output->temporary, NULL); // netCDF would take some names for URLs
  arena_defer(scratch, free, absolute);
  int status = nc_create(absolute ? absolute : output->temporary, NC_NETCDF4 | NC_CLOBBER, &file);
  if (status != NC_NOERR) return fail_running("cannot write %s: %s", path, nc_strerror(status));
  PetscErrorCode code = write_groups(file, analysis);
  status = nc_close(file);
  if (code == ERROR_INPUT) return code;
  if (code || status != NC_NOERR)
    return fail_running("cannot write %s: %s", path, code ? error_message() : nc_strerror(status));
  return output_commit(output);
}
