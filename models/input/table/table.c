#include "models/input/table/table.h"

#include "models/input/table/layout.h"
#include "models/input/text/encoding.h"
#include "models/input/text/limits.h"
#include "models/input/text/number.h"

#include <math.h>
#include <string.h>

enum { POINT, COMMA };

// The first line, or 0, on which each decimal mark was seen, and on which it was surely decimal.
typedef struct {
  int seen[2], sure[2], whole;
} Marks;

typedef struct {
  Arena *arena;
  Table *table;
  Layout layout;
  Records *records;
  Marks *marks, file_marks;
} Reader;

PetscErrorCode column_from_node(const char *name, const Node *selector, Column *column) {
  *column = (Column){.name = name, .place = selector, .is_measurement = strcmp(name, "value") == 0};
  PetscCall(node_text(selector, "a column", &column->header));
  const char *digits = selector->text + (selector->text[0] == '-');
  if (selector->quoted || strspn(digits, "0123456789") != strlen(digits)) return 0;
  long number = strtol(selector->text, NULL, 10);
  if (number < 1 || number > MOST_TABLE_COLUMNS)
    return fail_at(selector,
                   "columns are numbered from 1 to %d; put a header that is a number in quotes",
                   MOST_TABLE_COLUMNS);
  column->header = NULL;
  column->number = (int)number;
  return 0;
}

static void note_mark(Marks *marks, const Number *number, int line) {
  int mark = number->mark == ',' ? COMMA : POINT;
  if (!number->mark && !marks->whole) marks->whole = line;
  if (number->mark && !marks->seen[mark]) marks->seen[mark] = line;
  if (number->mark && !number->groupable && !marks->sure[mark]) marks->sure[mark] = line;
}

// A mark that could separate thousands is taken as decimal only if the file gives reason to.
static PetscErrorCode check_marks(const Reader *reader, const Column *column, const Marks *marks) {
  const char *path = reader->table->path;
  const Marks *file = &reader->file_marks;
  bool semicolons = reader->layout.separator == ';';
  if (marks->seen[POINT] && marks->seen[COMMA])
    return fail_input(
        "%s:%d: the column for '%s' has decimal points (line %d) and commas (line %d). Use one "
        "decimal mark, and no thousands separators",
        path, PetscMax(marks->seen[POINT], marks->seen[COMMA]), column->name, marks->seen[POINT],
        marks->seen[COMMA]);
  int mark = marks->seen[COMMA] ? COMMA : POINT;
  if (!marks->seen[mark] || marks->sure[mark]) return 0;
  bool usual = mark == COMMA ? semicolons : !(semicolons && marks->whole);
  if (!file->sure[!mark] && (file->sure[mark] || usual)) return 0;
  return fail_input(
      "%s:%d: in the column for '%s', '%c' before three digits may be a decimal mark or may "
      "separate "
      "thousands. Save the file without thousands separators, or with another number of decimals",
      path, marks->seen[mark], column->name, mark == COMMA ? ',' : '.');
}

static PetscErrorCode check_width(const Reader *reader) {
  const Records *records = reader->records;
  const char *path = reader->table->path;
  int width = reader->layout.width, used = records->count;
  if (records->unclosed)
    return fail_input("%s:%d: a quote opens here and is not closed within its row", path,
                      records->line);
  if (used > MOST_TABLE_COLUMNS)
    return fail_input("%s:%d: more columns than the limit of %d", path, records->line,
                      MOST_TABLE_COLUMNS);
  while (used > width && !*records_field(records, used - 1)) used--;
  if (used > width || (used < width && reader->layout.separator == BLANKS))
    return fail_input("%s:%d: this row has %d fields where the table has %d%s", path, records->line,
                      used, width,
                      used < width ? ". Between blanks, write NA for a missing value" : "");
  return 0;
}

static PetscErrorCode read_cell(Reader *reader, int c, const Column **missing) {
  Column *column = &reader->table->columns[c];
  const char *field = records_field(reader->records, reader->layout.places[c]);
  int row = reader->table->rows, line = reader->records->line;
  Number number;
  if (column->is_text) {
    column->texts[row] = arena_format(reader->arena, "%s", field);
  } else if (parse_number(field, &number)) {
    column->values[row] = number.value;
    note_mark(&reader->marks[c], &number, line);
    note_mark(&reader->file_marks, &number, line);
  } else if (!is_missing_mark(field)) {
    return fail_input("%s:%d: '%.60s' in column %d, for '%s', is not a finite number",
                      reader->table->path, line, field, reader->layout.places[c] + 1, column->name);
  } else if (!*missing || column->is_measurement) {
    *missing = column;
  }
  return 0;
}

// Unused columns say how the file writes decimals, too.
static void note_all_marks(Reader *reader) {
  Number number;
  for (int k = 0; k < reader->records->count; k++)
    if (parse_number(records_field(reader->records, k), &number))
      note_mark(&reader->file_marks, &number, reader->records->line);
}

static PetscErrorCode read_row(Reader *reader) {
  Table *table = reader->table;
  const Column *missing = NULL;
  PetscCall(check_width(reader));
  if (table->rows < 100) note_all_marks(reader);
  for (int c = 0; c < table->column_count; c++)
    if (reader->layout.places[c] >= 0) PetscCall(read_cell(reader, c, &missing));
  if (missing && !missing->is_measurement)
    return fail_input("%s:%d: the value for '%s' is missing", table->path, reader->records->line,
                      missing->name);
  if (missing)
    table->skipped++;
  else
    table->lines[table->rows++] = reader->records->line;
  return 0;
}

// A row may start with a mark by chance, as a sample called #2 does.
static void note_comment(const Reader *reader) {
  SCOPED_ARENA(scratch);
  Table *table = reader->table;
  const Records *row = records_of_line(scratch, reader->records->raw, reader->layout.separator);
  Number number;
  if (row->count != reader->layout.width) return;
  for (int c = 0; c < table->column_count; c++)
    if (table->columns[c].values &&
        !parse_number(records_field(row, reader->layout.places[c]), &number))
      return;
  if (table->commented++ == 0) table->commented_line = reader->records->line;
}

static void allocate_columns(Reader *reader) {
  Table *table = reader->table;
  size_t lines = 1;
  for (const char *c = reader->layout.data; (c = strchr(c, '\n')); c++) lines += c[1] != '\n';
  table->lines = NEW(reader->arena, int, lines);
  for (int c = 0; c < table->column_count; c++) {
    if (reader->layout.places[c] < 0) continue;
    if (table->columns[c].is_text)
      table->columns[c].texts = NEW(reader->arena, const char *, lines);
    else
      table->columns[c].values = NEW(reader->arena, double, lines);
  }
}

PetscErrorCode table_read(Arena *arena, Files *files, const char *name, bool or_in_order,
                          Table *table) {
  SCOPED_ARENA(scratch);
  File file;
  char *text = NULL;
  Reader reader = {
      .arena = arena, .table = table, .marks = NEW(scratch, Marks, table->column_count)};
  table->path = files_path(files, name);
  PetscCall(files_read(files, name, MOST_TABLE_BYTES, &file));
  PetscCall(decode_text(scratch, &file, table->path, &text));
  simplify_typography(text);
  if (!text[strspn(text, " \t\n")]) return fail_input("%s:1: the file is empty", table->path);
  PetscCall(layout_find(scratch, text, table, or_in_order, &reader.layout));
  allocate_columns(&reader);
  reader.records =
      records_create(scratch, reader.layout.data, reader.layout.data_line, reader.layout.separator);
  while (records_next(reader.records)) {
    if (reader.records->is_comment)
      note_comment(&reader);
    else
      PetscCall(read_row(&reader));
  }
  for (int c = 0; c < table->column_count; c++)
    PetscCall(check_marks(&reader, &table->columns[c], &reader.marks[c]));
  if (table->rows == 0)
    return fail_input("%s:%d: every row's value is missing", table->path, reader.layout.data_line);
  return 0;
}

const Column *table_column(const Table *table, const char *role) {
  for (int c = 0; c < table->column_count; c++)
    if (strcmp(table->columns[c].name, role) == 0) return &table->columns[c];
  return NULL;
}
