// Finds a table's header, the places of the wanted columns, and its first row of data.
#include "models/input/table/layout.h"

#include "models/input/table/separator.h"
#include "models/input/text/encoding.h"
#include "models/input/text/names.h"
#include "models/input/text/number.h"

#include "models/input/table/cells.h"
#include <ctype.h>
#include <string.h>

enum { MOST_UNIT_ROWS = 3 };

typedef struct {
  const char *text;
  const Table *table;
  bool in_order; // columns are taken by position, whatever their headers
  Layout *layout;
  int after_line;   // the header is sought below this
  bool drops_label; // that the header begins with
} Finder;

// The one field with this name: in the same case if there is one, else in any. -1 if there is
// none, -2 if there are several.
static int find_header(const Records *header, const char *name) {
  int (*const comparisons[])(const char *, const char *) = {strcmp, strcasecmp};
  char room[LONGEST_PLAIN];
  name = plain_typography(name, room);
  int place = -1;
  for (int pass = 0; pass < 2 && place == -1; pass++)
    for (int k = 0; k < header->count; k++)
      if (comparisons[pass](records_field(header, k), name) == 0) place = place == -1 ? k : -2;
  return place;
}

// The first column that the header lacks, or NULL.
static const Column *place_columns(const Finder *finder, const Records *header) {
  const Column *lacking = NULL;
  for (int c = finder->table->column_count - 1; c >= 0; c--) {
    const Column *column = &finder->table->columns[c];
    int place = finder->in_order ? c
                : column->header ? find_header(header, column->header)
                                 : column->number - 1;
    finder->layout->places[c] = place;
    if (place == -1 && !column->is_optional) lacking = column;
  }
  return lacking;
}

// Such as "Data:  y  x".
static const Records *as_labelled_header(Arena *arena, const Finder *finder,
                                         const Records *record) {
  const char *colon = record->raw + strcspn(record->raw, ":\n"),
             splits[] = {finder->layout->separator, WIDE_GAPS, BLANKS};
  for (int k = 0; *colon == ':' && k < COUNT_OF(splits); k++) {
    const Records *header = records_of_line(arena, colon + 1 + strspn(colon + 1, " \t"), splits[k]);
    if (!place_columns(finder, header)) return header;
  }
  return NULL;
}

// A header in a comment, or above blank-separated data, may be split unlike the rows.
static const Records *as_header(Arena *arena, const Finder *finder, const Records *record) {
  char separator = finder->layout->separator;
  if (record->line <= finder->after_line) return NULL;
  if (finder->drops_label) return as_labelled_header(arena, finder, record);
  if (!record->is_comment && !place_columns(finder, record) && separator != BLANKS) return record;
  if (!record->is_comment && separator != BLANKS) return NULL;
  const char splits[] = {separator == BLANKS ? ',' : separator, ',', ';', WIDE_GAPS, BLANKS};
  for (int marked = 0; marked <= record->is_comment; marked++)
    for (int k = 0; k < COUNT_OF(splits); k++) {
      const Records *header = records_of_line(
          arena, record->raw + (marked ? 0 : comment_mark_length(record->raw)), splits[k]);
      if (!place_columns(finder, header)) return header;
    }
  return NULL;
}

// With a label, and no more than one cell where a number belongs, it may well be a row of data.
static bool is_labelled(const Finder *finder, const Records *record) {
  int numbers = 0, labels = 0;
  for (int c = 0; c < finder->table->column_count; c++) {
    const Column *column = &finder->table->columns[c];
    if (finder->layout->places[c] < 0) continue;
    const char *field = records_field(record, finder->layout->places[c]);
    numbers += !column->is_text;
    labels += column->wanted ? cell_place(field, column->wanted, false) >= 0
                             : column->is_text && column->name && !strchr("([-", *field);
  }
  return labels && numbers <= 1;
}

// Units hold no number, nor anything that may be a mistyped one.
static bool is_unit_row(const Finder *finder, const Records *record) {
  bool any = false;
  for (int c = 0; c < finder->table->column_count; c++) {
    if (finder->layout->places[c] < 0) continue;
    const char *field = records_field(record, finder->layout->places[c]),
               *start = field + strspn(field, "<>+-.,~ ");
    if ((isdigit((unsigned char)*start) && strncmp(start, "1/", 2) != 0) ||
        stamp_parse(field, &(Stamp){0}))
      return false;
    any = any || !is_missing_mark(field);
  }
  return any && records_count_numbers(record) == 0 && !is_labelled(finder, record);
}

static void start_data(const Finder *finder, const Records *record) {
  finder->layout->data = record->raw;
  finder->layout->data_line = record->line;
}

static PetscErrorCode check_distinct(const Finder *finder, int line) {
  const Table *table = finder->table;
  const int *places = finder->layout->places;
  for (int c = 0; c < table->column_count; c++) {
    const char *header = table->columns[c].header;
    if (places[c] == -2)
      return fail_input("%s:%d: several columns are named '%s'; choose one by its number",
                        table->path, line, header);
    for (int other = 0; header && places[c] >= 0 && other < c; other++)
      if (places[other] == places[c] && table->columns[other].header &&
          strcmp(header, table->columns[other].header) != 0)
        return fail_input("%s:%d: '%s' and '%s' both match column %d", table->path, line, header,
                          table->columns[other].header, places[c] + 1);
  }
  return 0;
}

// Blames the line that comes nearest to being the header: the last without numbers before data.
static PetscErrorCode explain_no_header(const Finder *finder) {
  SCOPED_ARENA(scratch);
  const char *path = finder->table->path;
  Records *records = records_create(scratch, finder->text, 1, finder->layout->separator);
  const Records *best = NULL;
  int best_line = 0, best_score = -1;
  for (int n = 0; n < SAMPLE_RECORDS && records_next(records); n++) {
    const Records *row = records_of_line(scratch, records->raw + comment_mark_length(records->raw),
                                         records->separator);
    if (records_count_numbers(row) > 0) continue;
    int score = row->count;
    for (int c = 0; c < finder->table->column_count; c++)
      if (finder->table->columns[c].header)
        score += 1000 * (find_header(row, finder->table->columns[c].header) != -1);
    if (score > best_score) best = row, best_line = records->line, best_score = score;
  }
  const Column *lacking = best ? place_columns(finder, best) : NULL;
  if (!lacking)
    return fail_input(
        "%s:1: no header row names the columns; without one, give column numbers, from 1", path);
  Buffer *names = buffer_create(scratch);
  Suggestion suggestion = {.wrong = lacking->header};
  for (int k = 0; k < best->count; k++) {
    suggestion_offer(&suggestion, records_field(best, k));
    if (k < 30) buffer_format(names, "%s'%.60s'", k ? ", " : "", records_field(best, k));
  }
  error_record("%s:%d: there is no column '%s'%s (the header has %s)", path, best_line,
               lacking->header, suggestion_hint(&suggestion), names->data);
  return lacking->place ? fail_at(lacking->place, "%s", error_message()) : ERROR_INPUT;
}

// Sets *tried to the line of the header that it took.
static PetscErrorCode find_below(const Finder *finder, int *tried) {
  SCOPED_ARENA(scratch);
  Layout *layout = finder->layout;
  Records *records = records_create(scratch, finder->text, 1, layout->separator);
  int header_line = 0, unit_rows = 0, *places = NULL;
  bool loose = false; // the header was not split as the rows are, so their widths must agree
  for (int n = 0;
       (header_line || n < SAMPLE_RECORDS + finder->table->first_line) && records_next(records);
       n++) {
    SCOPED_ARENA(splits);
    const Records *header =
        header_line && (records->is_comment && !loose) ? NULL : as_header(splits, finder, records);
    if (header) {
      header_line = *tried = records->line;
      layout->width = header->count;
      loose = header != records;
      places = COPY(scratch, int, layout->places, finder->table->column_count);
      continue;
    }
    if (!header_line || records->line < finder->table->first_line) continue;
    memcpy(layout->places, places, finder->table->column_count * sizeof *places);
    if (!records->is_comment && is_unit_row(finder, records) && unit_rows++ < MOST_UNIT_ROWS) {
      layout->data_line = 0;
      continue;
    }
    if (layout->data_line <= header_line) start_data(finder, records); // comments here may be rows
    if (records->is_comment) continue;
    if (loose ? records->count != layout->width
              : records->count > layout->width && *records_field(records, layout->width))
      return fail_input(
          "%s:%d: this row has %d fields, but the header on line %d has %d%s", finder->table->path,
          records->line, records->count, header_line, layout->width,
          layout->separator == ',' ? ". With decimal commas, separate fields by ';'" : "");
    return check_distinct(finder, header_line);
  }
  if (header_line)
    return fail_input("%s:%d: no data follow this header", finder->table->path, header_line);
  return explain_no_header(finder);
}

// Whether the row that was taken for the first of the data is mostly numbers.
static bool holds_numbers(const Finder *finder) {
  SCOPED_ARENA(scratch);
  const Records *row = finder->layout->data_line ? records_of_line(scratch, finder->layout->data,
                                                                   finder->layout->separator)
                                                 : NULL;
  return row && 2 * records_count_numbers(row) >= row->count;
}

// A line of the preamble may hold the columns' names by chance. The first fault is the one
// reported.
static PetscErrorCode find_by_header(const Finder *finder) {
  enum { MOST_TRIES = 8 };
  SCOPED_ARENA(scratch);
  const char *message = NULL;
  for (int drops_label = 0; drops_label < 2; drops_label++) {
    Finder trial = *finder;
    trial.drops_label = drops_label;
    for (int k = 0, tried = -1; k < MOST_TRIES && tried; k++, trial.after_line = tried) {
      finder->layout->data_line = tried = 0;
      if (!find_below(&trial, &tried)) return 0;
      if (!message) message = arena_format(scratch, "%s", error_message());
      if (holds_numbers(finder)) break;
    }
  }
  return fail_input("%s", message);
}

static bool is_data_row(const Finder *finder, const Records *record) {
  const Table *table = finder->table;
  char room[LONGEST_JOINED];
  bool has_datum = records_count_numbers(record) > 0;
  for (int c = 0; c < table->column_count; c++) {
    const Column *column = &table->columns[c];
    const char *field = cell_text(table, finder->layout->places, record, c, room);
    bool is_datum = !column->is_text && cell_is_datum(table, column, field);
    if (column->is_text || is_datum) continue;
    if (!cell_is_missing(table, field) || !(column->is_measurement || column->is_optional))
      return false;
  }
  return has_datum;
}

// A first row that is unlike the next two, which are alike, in a way that no row of data could be.
static bool is_stray(const Finder *finder, const Records *record) {
  SCOPED_ARENA(scratch);
  Records *below = records_create(scratch, record->next, record->next_line, record->separator);
  int width = 0, rows = 0;
  while (rows < 2 && records_next(below)) {
    if (below->is_comment) continue;
    if (!is_data_row(finder, below) && !rows) return record->count == 1 && below->count > 1;
    if (rows++ && below->count != width) return false;
    width = below->count;
  }
  return rows && width != record->count &&
         (record->count == 1 || (rows == 2 && record->separator == BLANKS));
}

static int count_dates(const Records *record) {
  int dates = 0;
  for (int k = 0; k < record->count; k++)
    dates += stamp_parse(records_field(record, k), &(Stamp){0});
  return dates;
}

// With no header to go by, the data start at the first row that reads as data. A row like it
// just above is more likely mistyped data than a title.
static PetscErrorCode find_by_number(const Finder *finder) {
  SCOPED_ARENA(scratch);
  const Table *table = finder->table;
  Layout *layout = finder->layout;
  int first = PetscMax(1, table->first_line);
  Records *records = records_create(scratch, records_skip_lines(finder->text, first - 1), first,
                                    layout->separator);
  int above_line = 0, above_width = 0, above_numbers = 0, above_dates = 0;
  place_columns(finder, records);
  for (int n = 0; n < SAMPLE_RECORDS && records_next(records); n++) {
    if (records->is_comment) continue;
    if (is_data_row(finder, records) && !layout->title_line && is_stray(finder, records)) {
      layout->title_line = records->line;
      continue;
    }
    if (is_data_row(finder, records)) {
      int above_data = above_numbers + PetscMin(above_dates, count_dates(records));
      if (above_width == records->count && 2 * above_data >= above_width)
        return fail_input("%s:%d: this row mixes numbers with other text. Correct it or, if it is "
                          "a title or header, put # before it",
                          table->path, above_line);
      layout->width =
          PetscMax(records->count, above_numbers || layout->separator == BLANKS ? 0 : above_width);
      start_data(finder, records);
      if (finder->in_order && above_line) break;
      for (int c = 0; c < table->column_count; c++) {
        if (layout->places[c] < layout->width) continue;
        if (!table->columns[c].is_optional)
          return fail_input("%s:%d: there is no column %d; the rows have %d", table->path,
                            records->line, layout->places[c] + 1, layout->width);
        layout->places[c] = -1;
      }
      return 0;
    }
    above_line = records->line, above_width = records->count,
    above_numbers = records_count_numbers(records), above_dates = count_dates(records);
  }
  return fail_input("%s:%d: no row has numbers in all of the columns asked for. Dates in an "
                    "unusual form need a `format`",
                    table->path, first);
}

static PetscErrorCode find_with(Finder finder, char separator, bool or_in_order) {
  finder.layout->separator = separator;
  finder.layout->data_line = finder.layout->title_line = 0;
  bool named = false;
  for (int c = 0; c < finder.table->column_count; c++)
    named = named || finder.table->columns[c].header;
  if (!named) return find_by_number(&finder);
  PetscErrorCode code = find_by_header(&finder);
  if (!code || !or_in_order) return code;
  SCOPED_ARENA(scratch);
  const char *message = arena_format(scratch, "%s", error_message());
  finder.in_order = true;
  if (!find_by_number(&finder) && finder.layout->width <= finder.table->column_count) return 0;
  return fail_input("%s", message);
}

PetscErrorCode layout_find(Arena *arena, const char *text, const Table *table, bool or_in_order,
                           Layout *layout) {
  *layout = (Layout){.places = NEW(arena, int, table->column_count), .data = ""};
  Finder finder = {.text = text, .table = table, .layout = layout};
  char declared = separator_declared(&finder.text);
  if (declared) return find_with(finder, declared, or_in_order);
  text = records_skip_lines(text, table->first_line - 1);
  if (!*text)
    return fail_input("%s:%d: `lines` begins beyond the end of the file", table->path,
                      table->first_line);
  char best = separator_likeliest(text);
  if (!find_with(finder, best, or_in_order)) return 0;
  // A header that fits another separator outweighs the score; column numbers cannot.
  for (int k = 0; table->columns[0].header && k < SEPARATOR_COUNT; k++)
    if (SEPARATORS[k] != best && separator_frees_numbers(text, SEPARATORS[k]) &&
        !find_with(finder, SEPARATORS[k], false))
      return 0;
  return find_with(finder, best, or_in_order);
}
