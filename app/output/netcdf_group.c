// Defines a netCDF group's dimensions, coordinates and variables, under names that it accepts.
#include "app/output/netcdf_group.h"

#include "app/system/text.h"
#include "solver/base/index.h"
#include "solver/base/numbers.h"

#include <ctype.h>
#include <utf8proc.h>

PetscErrorCode dataset_create(Arena *arena, int file, const char *name, Dataset *dataset) {
  static const char library[] = "rculmc";
  *dataset = (Dataset){.arena = arena, .taken = index_create(arena)};
  NetcdfCall(nc_def_grp(file, name, &dataset->id));
  NetcdfCall(
      nc_put_att_text(dataset->id, NC_GLOBAL, "inference_library", strlen(library), library));
  NetcdfCall(nc_put_att_text(dataset->id, NC_GLOBAL, "inference_library_version",
                             strlen(RCULMC_VERSION), RCULMC_VERSION));
  index_put(dataset->taken, "chain", dataset);
  index_put(dataset->taken, "draw", dataset);
  return 0;
}

// netCDF stores a name in Unicode's composed form, and attributes must spell it the same way.
static char *composed(Arena *arena, const char *text) {
  char *result = (char *)utf8proc_NFC((const utf8proc_uint8_t *)valid_utf8(arena, text));
  arena_defer(arena, free, result);
  return arena_format(arena, "%s", result ? result : "_");
}

// The `coordinates` attribute separates names by blanks, of any script.
static const char *without_blanks(Arena *arena, const char *name) {
  Buffer *plain = buffer_create(arena);
  for (const char *c = valid_utf8(arena, name); *c;) {
    utf8proc_int32_t point = 0;
    size_t length = (size_t)utf8proc_iterate((const utf8proc_uint8_t *)c, -1, &point);
    utf8proc_category_t kind = utf8proc_category(point);
    bool blank = kind >= UTF8PROC_CATEGORY_ZS && kind <= UTF8PROC_CATEGORY_CC;
    buffer_append(plain, blank ? "_" : c, blank ? 1 : length);
    c += length;
  }
  return plain->data;
}

const char *dataset_name(Dataset *dataset, const char *wanted) {
  Arena *arena = dataset->arena;
  char *name =
      composed(arena, arena_format(arena, "%.120s", composed(arena, *wanted ? wanted : "_")));
  for (char *c = name; *c; c++) {
    bool plain = !isascii(*c) || isalnum(*c) || *c == '_';
    if (!plain && (c == name || *c == '/' || iscntrl(*c) || (*c == ' ' && !c[1]))) *c = '_';
  }
  const char *unique = name;
  for (int copy = 2; index_find(dataset->taken, unique); copy++)
    unique = arena_format(dataset->arena, "%s_%d", name, copy);
  index_put(dataset->taken, unique, dataset);
  return unique;
}

PetscErrorCode dataset_add_dimension(Dataset *dataset, const char *name, size_t size,
                                     const double *values, int stride, int *dimension) {
  enum { CHUNK = 4096 };
  int variable = 0;
  NetcdfCall(nc_def_dim(dataset->id, name, size, dimension));
  NetcdfCall(nc_def_var(dataset->id, name, values ? NC_DOUBLE : NC_INT64, 1, dimension, &variable));
  if (values) NetcdfCall(nc_put_var_double(dataset->id, variable, values));
  for (size_t first = 0; !values && first < size; first += CHUNK) {
    long long indices[CHUNK];
    size_t count = PetscMin((size_t)CHUNK, size - first);
    for (size_t k = 0; k < count; k++) indices[k] = (long long)(first + k) * stride;
    NetcdfCall(nc_put_vara_longlong(dataset->id, variable, &first, &count, indices));
  }
  return 0;
}

PetscErrorCode dataset_add_draws(Dataset *dataset, int chains, int length, int stride) {
  dataset->rank = 2;
  PetscCall(dataset_add_dimension(dataset, "chain", chains, NULL, 1, &dataset->dimensions[0]));
  return dataset_add_dimension(dataset, "draw", length, NULL, stride, &dataset->dimensions[1]);
}

PetscErrorCode dataset_add_variable(Dataset *dataset, const char *name, int dimension,
                                    int *variable) {
  int dimensions[3] = {dataset->dimensions[0], dataset->dimensions[1]};
  dimensions[dataset->rank] = dimension;
  NetcdfCall(nc_def_var(dataset->id, name, NC_DOUBLE, dataset->rank + (dimension >= 0), dimensions,
                        variable));
  return 0;
}

static PetscErrorCode attach_coordinate(Dataset *dataset, int variable, const char *name,
                                        int dimension, nc_type type, const void *values) {
  name = dataset_name(dataset, without_blanks(dataset->arena, name));
  int coordinate = 0;
  NetcdfCall(nc_def_var(dataset->id, name, type, 1, &dimension, &coordinate));
  NetcdfCall(nc_put_var(dataset->id, coordinate, values));
  // As a string, which HDF5 marks as UTF-8. Plain text would be read as ASCII.
  char *earlier = NULL;
  if (nc_get_att_string(dataset->id, variable, "coordinates", &earlier) == NC_NOERR) {
    name = arena_format(dataset->arena, "%s %s", earlier, name);
    NetcdfCall(nc_free_string(1, &earlier));
  }
  NetcdfCall(nc_put_att_string(dataset->id, variable, "coordinates", 1, &name));
  return 0;
}

PetscErrorCode dataset_add_coordinate(Dataset *dataset, int variable, const char *name,
                                      int dimension, const double *values) {
  return attach_coordinate(dataset, variable, name, dimension, NC_DOUBLE, values);
}

PetscErrorCode dataset_add_labels(Dataset *dataset, int variable, const char *name, int dimension,
                                  const char **labels) {
  return attach_coordinate(dataset, variable, name, dimension, NC_STRING, (const void *)labels);
}

PetscErrorCode dataset_add_labelled_dimension(Dataset *dataset, const char *name, size_t size,
                                              const char **labels, int *dimension) {
  int variable = 0;
  NetcdfCall(nc_def_dim(dataset->id, name, size, dimension));
  NetcdfCall(nc_def_var(dataset->id, name, NC_STRING, 1, dimension, &variable));
  NetcdfCall(nc_put_var_string(dataset->id, variable, labels));
  return 0;
}

PetscErrorCode dataset_put_draws(const Dataset *dataset, int variable, int chain, int first,
                                 int count, const double *rows, int width, int size) {
  SCOPED_ARENA(scratch);
  double *packed = NEW(scratch, double, (size_t)count *size);
  for (size_t k = 0; k < (size_t)count; k++)
    copy_doubles(packed + k * size, rows + k * width, size);
  const size_t start[] = {chain, first, 0}, extent[] = {1, count, size};
  NetcdfCall(nc_put_vara_double(dataset->id, variable, start, extent, packed));
  return 0;
}
