// Reads an ESRI ASCII grid: a header of keywords, then the values by rows, from the top one down.
//
// The header places the lower left cell by its corner or by its centre. GDAL writes dx and dy for
// cells that are not square. A row need not end with its line.
#include "models/input/raster/esri_grid.h"

#include "models/input/text/encoding.h"
#include "models/input/text/limits.h"
#include "models/input/text/names.h"
#include "models/input/text/number.h"
#include "solver/base/numbers.h"

#include <ctype.h>

#define KEYWORDS                                                                                   \
  "ncols, nrows, xllcorner, yllcorner, xllcenter, yllcenter, dx, dy, cellsize, nodata_value"

// Places among the keywords. The first four have one for each axis.
enum { COUNT = 0, CORNER = 2, CENTRE = 4, SPACING = 6, CELL_SIZE = 8, NO_DATA, KEYWORD_COUNT };

static const double DEFAULT_NO_DATA = -9999;

typedef struct {
  const char *path;
  const char *next;
  int line;
  char word[64]; // the latest, in lower case; empty at the end
  double header[KEYWORD_COUNT];
  int lines[KEYWORD_COUNT]; // 0 for a keyword that is absent
} Reader;

#define fail_here(reader, format, ...)                                                             \
  fail_input("%s:%d: " format, (reader)->path, (reader)->line, __VA_ARGS__)

// A word that is too long is cut, and marked so that it is no number.
static void advance(Reader *reader) {
  int line = reader->line;
  size_t length = 0;
  for (; *reader->next && strchr(" \t\n", *reader->next); reader->next++)
    line += *reader->next == '\n';
  for (; *reader->next && !strchr(" \t\n", *reader->next); reader->next++)
    if (length + 1 < sizeof reader->word)
      reader->word[length++] = (char)tolower((unsigned char)*reader->next);
    else
      reader->word[length - 1] = '~';
  reader->word[length] = '\0';
  if (length) reader->line = line;
}

static bool parse_value(const char *word, double *value) {
  Number number = {.value = NAN};
  bool is_valid = word_place("nan, -nan", word) >= 0 || parse_number(word, &number);
  *value = number.value;
  return is_valid;
}

static PetscErrorCode read_header(Reader *reader) {
  for (advance(reader); isalpha((unsigned char)*reader->word) && strcmp(reader->word, "nan") != 0;
       advance(reader)) {
    int keyword = word_place(KEYWORDS, reader->word);
    if (keyword < 0)
      return fail_here(reader, "'%s' is no keyword of an ESRI ASCII grid (valid: " KEYWORDS ")",
                       reader->word);
    if (reader->lines[keyword])
      return fail_here(reader, "'%s' is also on line %d", reader->word, reader->lines[keyword]);
    reader->lines[keyword] = reader->line;
    advance(reader);
    if (!parse_value(reader->word, &reader->header[keyword]) ||
        (keyword != NO_DATA && isnan(reader->header[keyword])))
      return fail_here(reader, "'%s' is not a finite number", reader->word);
  }
  return 0;
}

static PetscErrorCode lay_axis(Arena *arena, const Reader *reader, int axis, Knots *knots) {
  const double *header = reader->header;
  const int *lines = reader->lines;
  const char *count_name = axis ? "nrows" : "ncols", name = "xy"[axis];
  int origin = (lines[CORNER + axis] ? CORNER : CENTRE) + axis,
      spacing = lines[CELL_SIZE] ? CELL_SIZE : SPACING + axis;
  double count = header[COUNT + axis];
  if (!lines[COUNT + axis])
    return fail_here(reader, "an ESRI ASCII grid needs '%s' above its values", count_name);
  if (count < 1 || count != floor(count) || count > MOST_GRID_VALUES)
    return fail_input("%s:%d: %s must be a whole number from 1 to the limit of %d", reader->path,
                      lines[COUNT + axis], count_name, MOST_GRID_VALUES);
  if (!lines[CORNER + axis] == !lines[CENTRE + axis])
    return fail_here(reader, "the header needs one of '%cllcorner' and '%cllcenter'", name, name);
  if (!lines[CELL_SIZE] == !lines[SPACING + axis])
    return fail_here(reader, "the header needs one of 'cellsize' and 'd%c'", name);
  double *centres = NEW(arena, double, count), offset = lines[CORNER + axis] ? 0.5 : 0;
  for (int i = 0; i < (int)count; i++) {
    centres[i] = header[origin] + (i + offset) * header[spacing];
    if (!(header[spacing] > 0) || !isfinite(centres[i]) || (i && centres[i] <= centres[i - 1]))
      return fail_input("%s:%d: the cells' size must be above 0, and tell their places apart",
                        reader->path, lines[spacing]);
  }
  *knots = (Knots){.count = (int)count, .knots = centres};
  return 0;
}

// A code such as -3.4028235e38 is often written with other digits in the header than in the cells.
static bool is_no_data(double value, double code) {
  return value == code || (fabs(code) > 1e30 && fabs(value - code) < 1e-5 * fabs(code));
}

static PetscErrorCode read_values(Reader *reader, int columns, int rows, double *values) {
  double no_data = reader->lines[NO_DATA] ? reader->header[NO_DATA] : DEFAULT_NO_DATA;
  for (int k = 0; k < columns * rows; k++, advance(reader)) {
    double *value = &values[(rows - 1 - k / columns) * columns + k % columns];
    if (!*reader->word)
      return fail_here(reader, "the file ends after %d values, but %d columns and %d rows need %d",
                       k, columns, rows, columns * rows);
    if (!parse_value(reader->word, value))
      return fail_here(reader, "'%s' is not a finite number", reader->word);
    if (is_no_data(*value, no_data)) *value = NAN;
  }
  return *reader->word ? fail_here(reader, "there are more values than %d columns and %d rows hold",
                                   columns, rows)
                       : 0;
}

PetscErrorCode esri_grid_read(Arena *arena, const File *file, const char *path, LookupTable *grid) {
  SCOPED_ARENA(scratch);
  char *text = NULL;
  PetscCall(decode_text(scratch, file, path, &text));
  simplify_typography(text);
  Reader reader = {.path = path, .next = text, .line = 1};
  PetscCall(read_header(&reader));
  grid->rank = 2;
  for (int axis = 0; axis < 2; axis++) PetscCall(lay_axis(arena, &reader, axis, &grid->axes[axis]));
  if (reader.header[COUNT] * reader.header[COUNT + 1] > MOST_GRID_VALUES)
    return fail_input("%s:%d: more cells than the limit of %d", path, reader.lines[COUNT],
                      MOST_GRID_VALUES);
  double *values = NEW(arena, double, lookup_table_size(grid));
  grid->values = values;
  return read_values(&reader, grid->axes[0].count, grid->axes[1].count, values);
}
