// Reads a netCDF variable on its coordinate variables, by the attribute conventions of the netCDF
// User's Guide.
//
// Missing values and the valid range are judged as stored. Then
//   value = stored * scale_factor + add_offset.
#include "models/input/raster/netcdf_grid.h"

#include "models/input/text/limits.h"
#include "models/input/text/names.h"
#include "solver/base/numbers.h"

#include <ctype.h>
#include <netcdf.h>

#include <netcdf_mem.h>

enum { MOST_CODES = 16, MOST_DIMENSIONS = 16, UNKNOWN_AXIS = 4 };

#define NetcdfRead(call)                                                                           \
  do {                                                                                             \
    int status_ = (call);                                                                          \
    if (status_)                                                                                   \
      return fail_input("the file is damaged, cut short, or no netCDF file (%s)",                  \
                        nc_strerror(status_));                                                     \
  } while (0)

typedef struct {
  int file, id;
  const char *name;
} Stored;

typedef struct {
  const char *name;
  size_t length, stride;
  int axis; // 0 to 3 for x, y, z and the time
} Dimension;

// Returns how many numbers an attribute holds, which is 0 if it is absent, or -1 if it is unusable.
static int read_numbers(Stored variable, const char *name, double numbers[MOST_CODES]) {
  size_t count = 0;
  if (nc_inq_attlen(variable.file, variable.id, name, &count)) return 0;
  return count > MOST_CODES || nc_get_att_double(variable.file, variable.id, name, numbers)
             ? -1
             : (int)count;
}

// Empty if it is absent.
static char *read_text(Arena *arena, Stored variable, const char *name) {
  nc_type type = NC_NAT;
  size_t length = 0;
  char *string = NULL;
  if (nc_inq_att(variable.file, variable.id, name, &type, &length)) length = 0;
  char *text = NEW(arena, char, length + 1);
  if (type == NC_CHAR) (void)nc_get_att_text(variable.file, variable.id, name, text);
  if (type != NC_STRING || length != 1 ||
      nc_get_att_string(variable.file, variable.id, name, &string))
    return text;
  text = arena_format(arena, "%s", string ? string : "");
  (void)nc_free_string(1, &string);
  return text;
}

// What stands where nothing was written. All of a byte's values are valid.
static double default_fill(nc_type type) {
  static const double fills[] = {[NC_BYTE] = NAN,
                                 [NC_UBYTE] = NAN,
                                 [NC_SHORT] = NC_FILL_SHORT,
                                 [NC_USHORT] = NC_FILL_USHORT,
                                 [NC_INT] = NC_FILL_INT,
                                 [NC_UINT] = NC_FILL_UINT,
                                 [NC_INT64] = (double)NC_FILL_INT64,
                                 [NC_UINT64] = (double)NC_FILL_UINT64,
                                 [NC_FLOAT] = NC_FILL_FLOAT,
                                 [NC_DOUBLE] = NC_FILL_DOUBLE};
  return fills[type];
}

typedef enum { FILL, MISSING, RANGE, LEAST, MOST, SCALE, OFFSET, ATTRIBUTES } Attribute;

typedef struct {
  int counts[ATTRIBUTES];
  double numbers[ATTRIBUTES][MOST_CODES];
  double wrap; // what a negative integer lacks, if they are meant to be unsigned; else 0
} Encoding;

static double unwrapped(const Encoding *encoding, double stored) {
  return stored < 0 ? stored + encoding->wrap : stored;
}

static PetscErrorCode read_encoding(Stored variable, Encoding *encoding) {
  static const char *const names[ATTRIBUTES] = {"_FillValue", "missing_value", "valid_range",
                                                "valid_min",  "valid_max",     "scale_factor",
                                                "add_offset"};
  SCOPED_ARENA(scratch);
  nc_type type = NC_NAT;
  NetcdfRead(nc_inq_vartype(variable.file, variable.id, &type));
  if (type <= NC_NAT || type == NC_CHAR || type > NC_UINT64)
    return fail_input("'%s' does not hold numbers", variable.name);
  *encoding = (Encoding){.numbers = {[FILL] = {default_fill(type)},
                                     [RANGE] = {-INFINITY, INFINITY},
                                     [LEAST] = {-INFINITY},
                                     [MOST] = {INFINITY},
                                     [SCALE] = {1}}};
  for (Attribute k = FILL; k < ATTRIBUTES; k++)
    if ((encoding->counts[k] = read_numbers(variable, names[k], encoding->numbers[k])) < 0)
      return fail_input("the attribute %s of '%s' must be numeric", names[k], variable.name);
  double top = fmax(encoding->counts[RANGE] ? encoding->numbers[RANGE][1] : 0,
                    encoding->counts[MOST] ? encoding->numbers[MOST][0] : 0);
  if (strcasecmp(read_text(scratch, variable, "_Unsigned"), "true") == 0 ||
      (type == NC_BYTE && top > NC_MAX_BYTE))
    encoding->wrap = type == NC_BYTE    ? 0x1p8
                     : type == NC_SHORT ? 0x1p16
                     : type == NC_INT   ? 0x1p32
                                        : 0;
  for (Attribute k = FILL; k < SCALE; k++)
    for (double *number = encoding->numbers[k]; number < encoding->numbers[k] + MOST_CODES;
         number++)
      *number = type == NC_FLOAT ? (float)*number : unwrapped(encoding, *number);
  return 0;
}

static double decode(const Encoding *encoding, double stored) {
  const double(*numbers)[MOST_CODES] = encoding->numbers;
  stored = unwrapped(encoding, stored);
  bool is_missing = stored == numbers[FILL][0] || stored < numbers[RANGE][0] ||
                    stored > numbers[RANGE][1] || stored < numbers[LEAST][0] ||
                    stored > numbers[MOST][0];
  for (int k = 0; k < encoding->counts[MISSING]; k++) is_missing |= stored == numbers[MISSING][k];
  double value = stored * numbers[SCALE][0] + numbers[OFFSET][0];
  return is_missing || !isfinite(value) ? NAN : value;
}

static PetscErrorCode read_decoded(Stored variable, size_t count, double *values) {
  Encoding encoding;
  PetscCall(read_encoding(variable, &encoding));
  NetcdfRead(nc_get_var_double(variable.file, variable.id, values));
  for (size_t k = 0; k < count; k++) values[k] = decode(&encoding, values[k]);
  return 0;
}

static PetscErrorCode find_variable(Stored *variable) {
  SCOPED_ARENA(scratch);
  Buffer *names = buffer_create(scratch);
  char name[NC_MAX_NAME + 1];
  if (variable->name && !nc_inq_varid(variable->file, variable->name, &variable->id)) return 0;
  for (int id = 0; !nc_inq_varname(variable->file, id, name); id++) word_offer(names, name);
  return variable->name
             ? fail_input("there is no variable '%.100s'. The file has: %.600s", variable->name,
                          names->data)
             : fail_input("a netCDF file needs `variable`. This one has: %.600s", names->data);
}

// By the `axis` attribute of the CF conventions, or else by a usual name.
static int axis_of(int file, const char *dimension) {
  static const char *const usual[UNKNOWN_AXIS] = {
      "x, lon, longitude, easting, east", "y, lat, latitude, northing, north",
      "z, depth, height, altitude, level, lev", "t, time, valid_time"};
  SCOPED_ARENA(scratch);
  Stored coordinate = {file, 0, dimension};
  const char *attribute =
      nc_inq_varid(file, dimension, &coordinate.id) ? "" : read_text(scratch, coordinate, "axis");
  char *name = arena_format(scratch, "%s", *attribute ? attribute : dimension);
  for (char *c = name; *c; c++) *c = (char)tolower((unsigned char)*c);
  int axis = 0;
  while (axis < UNKNOWN_AXIS && word_place(usual[axis], name) < 0) axis++;
  return axis;
}

// Fastest first, which by convention is x, y, z, t.
static PetscErrorCode list_dimensions(Arena *arena, Stored variable,
                                      Dimension dimensions[MOST_DIMENSIONS], int *count) {
  int ids[MOST_DIMENSIONS];
  double size = 1;
  NetcdfRead(nc_inq_varndims(variable.file, variable.id, count));
  if (*count > MOST_DIMENSIONS) return fail_input("'%s' has %d dimensions", variable.name, *count);
  NetcdfRead(nc_inq_vardimid(variable.file, variable.id, ids));
  for (int k = 0; k < *count; k++) {
    char *name = NEW(arena, char, NC_MAX_NAME + 1);
    size_t length = 0;
    NetcdfRead(nc_inq_dim(variable.file, ids[*count - 1 - k], name, &length));
    dimensions[k] = (Dimension){name, length, (size_t)size, axis_of(variable.file, name)};
    size *= (double)length;
    if (size < 1 || size > MOST_GRID_VALUES)
      return fail_input("'%s' must have from 1 to the limit of %d values", variable.name,
                        MOST_GRID_VALUES);
  }
  return 0;
}

// The dimensions longer than 1: as x, y, z, t if each is known to be one of those.
static void choose_order(Arena *arena, const Dimension *dimensions, int count,
                         NetcdfRequest *request) {
  unsigned axes = 0;
  int kept = 0;
  for (const Dimension *d = dimensions; d < dimensions + count; d++)
    if (d->length > 1) kept++, axes |= d->axis < UNKNOWN_AXIS ? 1U << (unsigned)d->axis : 0;
  bool is_known = __builtin_popcount(axes) == kept;
  request->is_order_guessed = !is_known && kept > 1;
  for (int axis = 0; axis < (is_known ? UNKNOWN_AXIS : 1); axis++)
    for (const Dimension *d = dimensions; d < dimensions + count; d++)
      if (d->length > 1 && (!is_known || d->axis == axis))
        words_add(arena, &request->dimensions, d->name);
}

static PetscErrorCode choose_arguments(Arena *arena, Stored variable, NetcdfRequest *request,
                                       Dimension arguments[MOST_TABLE_ARGUMENTS]) {
  Dimension dimensions[MOST_DIMENSIONS] = {{0}};
  bool is_used[MOST_DIMENSIONS] = {false};
  Buffer *names = buffer_create(arena);
  int count = 0;
  PetscCall(list_dimensions(arena, variable, dimensions, &count));
  for (int k = count - 1; k >= 0; k--)
    buffer_format(names, "%s%s", dimensions[k].name, k ? ", " : "");
  if (!request->dimensions.count) choose_order(arena, dimensions, count, request);
  if (request->dimensions.count < 1 || request->dimensions.count > MOST_TABLE_ARGUMENTS)
    return fail_input("%s(%s) would have %d arguments, and a table has from 1 to %d", variable.name,
                      names->data, request->dimensions.count, MOST_TABLE_ARGUMENTS);
  for (int a = 0; a < request->dimensions.count; a++) {
    int k = 0;
    while (k < count &&
           (is_used[k] || strcmp(dimensions[k].name, request->dimensions.items[a]) != 0))
      k++;
    if (k == count)
      return fail_input("'%.100s' is listed twice, or is no dimension of %s(%s)",
                        request->dimensions.items[a], variable.name, names->data);
    is_used[k] = true;
    arguments[a] = dimensions[k];
  }
  for (int k = 0; k < count; k++)
    if (!is_used[k] && dimensions[k].length > 1)
      return fail_input("`dimensions` leaves out '%s', of %s(%s)", dimensions[k].name,
                        variable.name, names->data);
  return 0;
}

// In seconds; 0 for another unit, such as a month, whose length varies.
static double time_unit(const char *word) {
  static const char *const spellings[] = {"s, sec, secs, second, seconds",
                                          "min, mins, minute, minutes", "h, hr, hrs, hour, hours",
                                          "d, day, days"};
  static const double seconds[] = {1, 60, 3600, 86400};
  for (int k = 0; k < COUNT_OF(seconds); k++)
    if (word_place(spellings[k], word) >= 0) return seconds[k];
  return 0;
}

// With a clock, a coordinate in "days since 2020-01-01" holds dates. They are in UTC unless they
// say otherwise, which matters only if the clock has a zone.
static PetscErrorCode convert_dates(Stored coordinate, Clock *clock, double *knots, size_t count) {
  SCOPED_ARENA(scratch);
  char *units = read_text(scratch, coordinate, "units"), *since = strstr(units, " since ");
  const char *calendar = read_text(scratch, coordinate, "calendar");
  if (!since || !clock->has_date) return 0;
  const char *origin = since + strlen(" since ");
  double unit = time_unit(arena_substring(scratch, units, (size_t)(since - units))), start = 0;
  bool is_proleptic = strcmp(calendar, "proleptic_gregorian") == 0,
       is_standard = !*calendar || word_place("standard, gregorian", calendar) >= 0;
  Stamp stamp;
  if (unit == 0 || !stamp_parse(origin, &stamp) || stamp.digits[0] != 4 ||
      !(stamp_orders(&stamp, clock_year(clock)) >> YEAR_FIRST & 1U) ||
      !(is_proleptic || (is_standard && stamp.numbers[0] > 1582)))
    return fail_input("the clock cannot make times of '%s', in '%.100s'%s%.40s. It takes seconds, "
                      "minutes, hours or days since a Gregorian date",
                      coordinate.name, units, *calendar ? " by the calendar " : "", calendar);
  stamp.has_zone |= clock->has_zone;
  PetscCall(clock_time(clock, origin, &stamp, YEAR_FIRST, &start));
  for (size_t i = 0; i < count; i++) knots[i] = start + knots[i] * unit / clock->unit;
  return 0;
}

static PetscErrorCode read_knots(Arena *arena, int file, Dimension dimension, Clock *clock,
                                 Knots *axis, bool *descends) {
  Stored coordinate = {file, 0, dimension.name};
  char own[NC_MAX_NAME + 1] = "";
  int rank = 0, id = 0, count = (int)dimension.length;
  size_t length = 0;
  if (nc_inq_varid(file, dimension.name, &coordinate.id) ||
      nc_inq_varndims(file, coordinate.id, &rank) || rank != 1 ||
      nc_inq_vardimid(file, coordinate.id, &id) || nc_inq_dim(file, id, own, &length) ||
      strcmp(own, dimension.name) != 0 || length != dimension.length)
    return fail_input("the dimension '%s' has no coordinate variable, so its places are unknown",
                      dimension.name);
  double *knots = NEW(arena, double, count);
  PetscCall(read_decoded(coordinate, count, knots));
  PetscCall(convert_dates(coordinate, clock, knots, count));
  *descends = knots[count - 1] < knots[0];
  for (int i = 0; i < count; i++)
    if (isnan(knots[i]) || (i && !(*descends ? knots[i] < knots[i - 1] : knots[i] > knots[i - 1])))
      return fail_input(
          "the coordinate '%s' must rise or fall throughout, and its entry %d, %.10g, "
          "does not",
          dimension.name, i, knots[i]);
  qsort(knots, count, sizeof *knots, compare_doubles);
  *axis = (Knots){.count = count, .knots = knots};
  return 0;
}

static void close_file(void *file) {
  (void)nc_close(*(int *)file);
}

PetscErrorCode netcdf_grid_read(Arena *arena, const File *file, NetcdfRequest *request,
                                LookupTable *grid) {
  SCOPED_ARENA(scratch);
  Dimension arguments[MOST_TABLE_ARGUMENTS] = {{0}};
  bool descends[MOST_TABLE_ARGUMENTS] = {false};
  int *id = NEW(scratch, int, 1);
  // The library would take the file's own name for an address, if it looked like one.
  NetcdfRead(nc_open_mem("table", NC_NOWRITE, file->size,
                         arena_copy(scratch, file->bytes, file->size, 1), id));
  arena_defer(scratch, close_file, id);
  Stored variable = {*id, 0, request->variable};
  PetscCall(find_variable(&variable));
  PetscCall(choose_arguments(arena, variable, request, arguments));
  grid->rank = request->dimensions.count;
  for (int a = 0; a < MOST_TABLE_ARGUMENTS && arguments[a].name; a++)
    PetscCall(read_knots(arena, *id, arguments[a], request->clock, &grid->axes[a], &descends[a]));
  int size = lookup_table_size(grid);
  double *stored = NEW(scratch, double, size), *values = NEW(arena, double, size);
  PetscCall(read_decoded(variable, size, stored));
  for (int k = 0; k < size; k++) {
    size_t place = 0;
    for (int a = 0, rest = k; a < grid->rank; rest /= grid->axes[a++].count) {
      int count = grid->axes[a].count, i = rest % count;
      place += arguments[a].stride * (descends[a] ? count - 1 - i : i);
    }
    values[k] = stored[place];
  }
  grid->values = values;
  return 0;
}
