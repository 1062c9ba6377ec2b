// Reads a table's rows into columns of numbers or texts.
#include "models/input/table/table.h"

#include "models/input/table/layout.h"
#include "models/input/text/encoding.h"
#include "models/input/text/limits.h"
#include "models/input/text/number.h"

#include "models/input/table/cells.h"
#include "models/input/table/times.h"
#include "models/input/text/names.h"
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
  size_t room;       // for rows
  const char ***met; // by column and wanted value: as the file writes it
} Reader;

PetscErrorCode column_from_node(const char *name, const Node *selector, Column *column) {
  *column = (Column){
      .name = name, .place = selector, .is_measurement = name && strcmp(name, "value") == 0};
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

static bool is_read(const Reader *reader, int place) {
  for (int c = 0; c < reader->table->column_count; c++)
    if (reader->layout.places[c] == place && !reader->table->columns[c].wanted) return true;
  return false;
}

static bool is_a_zone(const char *text, const Clock *clock) {
  if (word_place("Z, UTC, GMT", text) >= 0) return clock && clock->is_zone_given;
  return (*text == '+' || *text == '-') &&
         (count_digits(text + 1) == 2 ? text[3] == ':'
                                      : text[1] == '0' && count_digits(text + 1) == 4);
}

// Half of a date and time would be read without complaint, and wrongly.
static PetscErrorCode check_stamp_is_whole(const Reader *reader, int c, const Stamp *stamp) {
  const Column *column = &reader->table->columns[c];
  int first = reader->layout.places[c],
      last = column->joined_count
                 ? reader->layout.places[column->first_joined + column->joined_count - 1]
                 : first;
  const char *after = is_read(reader, last + 1) ? "" : records_field(reader->records, last + 1),
             *before = !first || is_read(reader, first - 1)
                           ? ""
                           : records_field(reader->records, first - 1);
  Stamp other;
  bool goes_on = stamp->has_time ? word_place("AM, PM, am, pm", after) >= 0 ||
                                       (!stamp->has_zone && is_a_zone(after, reader->table->clock))
                                 : stamp_parse(after, &other) && !other.has_date;
  bool began = !stamp->has_date && stamp_parse(before, &other) && !other.has_time;
  if (column->format || (!goes_on && !began)) return 0;
  SCOPED_ARENA(scratch);
  Buffer *list = buffer_create(scratch);
  if (began) buffer_format(list, "%d, ", first);
  buffer_format(list, "%d", first + 1);
  for (int k = 0; k < column->joined_count; k++)
    buffer_format(list, ", %d", reader->layout.places[column->first_joined + k] + 1);
  if (goes_on) buffer_format(list, ", %d", last + 2);
  return fail_input(
      "%s:%d: in the column for '%s', the date and time seem to go on in column %d. List them all, "
      "as in %s: {column: [%s]}, or give a `format` if that column is something else",
      reader->table->path, reader->records->line, column->name, began ? first : last + 2,
      column->name, list->data);
}

static PetscErrorCode read_cell(Reader *reader, int c, const char *field) {
  const Table *table = reader->table;
  Column *column = &table->columns[c];
  int row = table->rows, line = reader->records->line, side = 0;
  Number number;
  Stamp stamp = {0};
  if (!row && !column->is_text &&
      (column->format || (!is_number(field) && stamp_parse(field, &stamp)))) {
    column->has_dates = true;
    column->texts = NEW(reader->arena, const char *, reader->room);
    PetscCall(check_stamp_is_whole(reader, c, &stamp));
  }
  if (column->texts) {
    column->texts[row] = arena_format(reader->arena, "%s", field);
    return 0;
  }
  if (!parse_number(field, &number) &&
      !(column->is_measurement && parse_limit(field, &number, &side)))
    return fail_input("%s:%d: '%.60s' in column %d, for '%s', is not a finite number%s",
                      table->path, line, field, reader->layout.places[c] + 1, column->name,
                      column->is_measurement && !strpbrk(field, "0123456789")
                          ? ". If it marks a missing value, list it under `missing`"
                      : strpbrk(field, ":/") ? ". If the column holds dates, give their `format`"
                                             : "");
  column->values[row] = number.value;
  if (side && !column->sides) column->sides = NEW(reader->arena, signed char, reader->room);
  if (side) column->sides[row] = (signed char)side;
  note_mark(&reader->marks[c], &number, line);
  note_mark(&reader->file_marks, &number, line);
  return 0;
}

// Unused columns say how the file writes decimals, too.
static void note_all_marks(Reader *reader) {
  Number number;
  for (int k = 0; k < reader->records->count; k++)
    if (parse_number(records_field(reader->records, k), &number))
      note_mark(&reader->file_marks, &number, reader->records->line);
}

// Runs 1.1 and 1.10 are the same number, and yet may be two runs.
static PetscErrorCode choose_row(const Reader *reader, bool *wanted) {
  for (int c = 0; c < reader->table->column_count; c++) {
    const Node *values = reader->table->columns[c].wanted;
    if (!values) continue;
    const char *field = records_field(reader->records, reader->layout.places[c]);
    int which = cell_place(field, values, false);
    *wanted = *wanted && which >= 0;
    if (which < 0) continue;
    const char **met = &reader->met[c][which];
    if (!*met) *met = arena_format(reader->arena, "%s", field);
    if (strcmp(*met, field) != 0)
      return fail_at(node_item(values, which),
                     "both '%.60s' and '%.60s' (%s:%d) are this number. List those that you mean, "
                     "in quotes",
                     *met, field, reader->table->path, reader->records->line);
  }
  return 0;
}

// A row without its measurement may hold anything else, as a logger's note of an event does.
static PetscErrorCode read_row(Reader *reader) {
  Table *table = reader->table;
  const int *places = reader->layout.places;
  char room[LONGEST_JOINED];
  PetscCall(check_width(reader));
  bool wanted = true;
  PetscCall(choose_row(reader, &wanted));
  if (!wanted) return 0;
  if (table->rows < 100) note_all_marks(reader);
  for (int c = 0; c < table->column_count; c++)
    if (table->columns[c].is_measurement &&
        cell_is_missing(table, cell_text(table, places, reader->records, c, room))) {
      table->skipped++;
      return 0;
    }
  for (int c = 0; c < table->column_count; c++) {
    if (places[c] < 0 || !table->columns[c].name) continue;
    const char *field = cell_text(table, places, reader->records, c, room);
    if (table->columns[c].is_text ? cell_place(field, table->missing, true) >= 0
                                  : cell_is_missing(table, field))
      return fail_input("%s:%d: the value for '%s' is missing", table->path, reader->records->line,
                        table->columns[c].name);
    PetscCall(read_cell(reader, c, field));
  }
  table->lines[table->rows++] = reader->records->line;
  return 0;
}

static PetscErrorCode check_wanted(const Reader *reader) {
  for (int c = 0; c < reader->table->column_count; c++) {
    const Node *values = reader->table->columns[c].wanted;
    for (int k = 0; k < node_length(values); k++)
      if (!reader->met[c][k])
        return fail_at(node_item(values, k), "no row of %s has '%.100s' in column %d",
                       reader->table->path, node_item(values, k)->text,
                       reader->layout.places[c] + 1);
  }
  return 0;
}

// A row may start with a mark by chance, as a sample called #2 does.
static void note_comment(const Reader *reader) {
  SCOPED_ARENA(scratch);
  Table *table = reader->table;
  const Records *row = records_of_line(scratch, reader->records->raw, reader->layout.separator);
  char room[LONGEST_JOINED];
  if (row->count != reader->layout.width) return;
  for (int c = 0; c < table->column_count; c++)
    if (table->columns[c].values &&
        !cell_is_datum(table, &table->columns[c],
                       cell_text(table, reader->layout.places, row, c, room)))
      return;
  if (table->commented++ == 0) table->commented_line = reader->records->line;
}

static void allocate_columns(Reader *reader) {
  Table *table = reader->table;
  size_t lines = 1;
  for (const char *c = reader->layout.data; (c = strchr(c, '\n')); c++) lines += c[1] != '\n';
  table->lines = NEW(reader->arena, int, reader->room = lines);
  reader->met = NEW(reader->arena, const char **, table->column_count);
  for (int c = 0; c < table->column_count; c++) {
    reader->met[c] = NEW(reader->arena, const char *, node_length(table->columns[c].wanted));
    if (reader->layout.places[c] < 0 || !table->columns[c].name) continue;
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
  PetscCall(
      layout_find(scratch,
                  table->last_line
                      ? arena_substring(scratch, text,
                                        (size_t)(records_skip_lines(text, table->last_line) - text))
                      : text,
                  table, or_in_order, &reader.layout));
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
  PetscCall(check_wanted(&reader));
  table->title_line = reader.layout.title_line;
  if (table->rows == 0)
    return fail_input("%s:%d: %s", table->path, reader.layout.data_line,
                      table->skipped ? "every row's value is missing"
                                     : "no row has all that `where` asks for");
  for (int c = 0; c < table->column_count; c++)
    if (table->columns[c].has_dates) PetscCall(times_convert(table, &reader.layout, text, c));
  while (!table->columns[table->column_count - 1].name) table->column_count--;
  return 0;
}

const Column *table_column(const Table *table, const char *role) {
  for (int c = 0; c < table->column_count; c++)
    if (strcmp(table->columns[c].name, role) == 0) return &table->columns[c];
  return NULL;
}

PetscErrorCode table_refuse_limits(const Table *table) {
  for (int c = 0; c < table->column_count; c++)
    for (int row = 0; table->columns[c].sides && row < table->rows; row++)
      if (table->columns[c].sides[row])
        return fail_in_row(
            table, row,
            "a limit with < or > can stand only in an observation, and not for '%s' here",
            table->columns[c].name);
  return 0;
}
