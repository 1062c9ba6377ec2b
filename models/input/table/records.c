// Splits a table's text into records and fields, at a separator or at blanks.
#include "models/input/table/records.h"

#include "models/input/text/limits.h"
#include "models/input/text/number.h"

#include <string.h>

static void release(void *records) {
  csv_free(&((Records *)records)->parser);
}

static void add_field(void *start, size_t length, void *context) {
  Records *records = context;
  const char *text = start;
  if (records->count > MOST_TABLE_COLUMNS) return;
  while (length > 0 && (*text == ' ' || *text == '\t')) text++, length--;
  while (length > 0 && (text[length - 1] == ' ' || text[length - 1] == '\t')) length--;
  buffer_append(records->starts, &records->text->size, sizeof(size_t));
  buffer_append(records->text, text, length);
  buffer_append(records->text, "", 1);
  records->count++;
}

static void end_record(int terminator, void *records) {
  (void)terminator;
  ((Records *)records)->ended = true;
}

Records *records_create(Arena *arena, const char *text, int first_line, char separator) {
  Records *records = NEW(arena, Records, 1);
  *records = (Records){.next = text,
                       .next_line = first_line,
                       .separator = separator,
                       .text = buffer_create(arena),
                       .starts = buffer_create(arena)};
  (void)csv_init(&records->parser, CSV_REPALL_NL); // fails only on a NULL parser
  csv_set_delim(&records->parser, (unsigned char)separator);
  // libcsv's buffer grows by this much at a time: much for a file, and little for one line.
  csv_set_blk_size(&records->parser, 1 + strnlen(text, 1 << 16));
  arena_defer(arena, release, records);
  return records;
}

size_t comment_mark_length(const char *line) {
  static const char *const spreadsheet_errors[] = {"#N/A", "#NV",  "#DIV/0", "#VALUE",
                                                   "#REF", "#NUM", "#NAME",  "#NULL"};
  const char *start = line + strspn(line, " ");
  size_t length = start[0] == '/' && start[1] == '/' ? 2 : strspn(start, "#%!");
  for (int k = 0; length && k < COUNT_OF(spreadsheet_errors); k++)
    if (strncmp(start, spreadsheet_errors[k], strlen(spreadsheet_errors[k])) == 0) return 0;
  return length ? (size_t)(start - line) + length + strspn(start + length, " \t") : 0;
}

static size_t take_line(Records *records, const char **line) {
  *line = records->next;
  size_t length = strcspn(*line, "\n");
  records->next += length + ((*line)[length] == '\n');
  records->next_line++;
  return length;
}

static bool gap_at(const Records *records, const char *c) {
  return *c == '\t' || (*c == ' ' && (records->separator == BLANKS || c[1] == ' '));
}

static void split_at_blanks(Records *records, const char *line, size_t length) {
  const char *end = line + length;
  while ((line += strspn(line, " \t")) < end) {
    if (records->count > 0 && comment_mark_length(line) > 1 && *line == '#') return;
    const char *close = *line == '"' ? memchr(line + 1, '"', (size_t)(end - line - 1)) : NULL,
               *stop = line;
    if (close && close + 1 < end && !strchr(" \t", close[1])) close = NULL;
    if (*line == '<' || *line == '>') stop += 1 + strspn(line + 1, "= "); // a limit, as in < 0.01
    while (!close && stop < end && !gap_at(records, stop)) stop++;
    add_field((void *)(close ? line + 1 : line), (size_t)(close ? close - line - 1 : stop - line),
              records);
    line = close ? close + 1 : stop;
  }
}

static int count_separators(const char *line, size_t length, char separator) {
  int count = 0;
  for (size_t i = 0; i < length; i++) count += line[i] == separator;
  return count;
}

// A quoted field may go on over lines. If those lines are as wide as the whole record, they are
// rows that a stray quote has swallowed.
static void split_at_separators(Records *records, const char *line, size_t length) {
  enum { MOST_LINES = 100 };
  int full_lines = 0, widths[MOST_LINES], lines = 0;
  records->ended = false;
  for (;;) {
    csv_parse(&records->parser, line, length, add_field, end_record, records);
    csv_parse(&records->parser, "\n", 1, add_field, end_record, records);
    if (records->ended && lines == 0) return;
    widths[lines++] = count_separators(line, length, records->separator) + 1;
    if (records->ended || !*records->next || lines == MOST_LINES) break;
    length = take_line(records, &line);
  }
  for (int k = 0; k < lines; k++) full_lines += records->count > 1 && widths[k] >= records->count;
  records->unclosed = !records->ended || full_lines > 1;
  if (!records->ended) csv_fini(&records->parser, add_field, end_record, records);
}

static void split(Records *records, bool skip_comment) {
  records->line = records->next_line;
  size_t length = take_line(records, &records->raw);
  records->count = 0;
  records->unclosed = false;
  records->is_comment = skip_comment && comment_mark_length(records->raw) > 0;
  buffer_clear(records->text);
  buffer_clear(records->starts);
  if (records->is_comment) return;
  if (records->separator == BLANKS || records->separator == WIDE_GAPS)
    split_at_blanks(records, records->raw, length);
  else
    split_at_separators(records, records->raw, length);
}

bool records_next(Records *records) {
  while (*records->next) {
    split(records, true);
    if (records->is_comment || records->text->size > (size_t)records->count) return true;
  }
  return false;
}

const char *records_field(const Records *records, int index) {
  if (index >= records->count) return "";
  size_t start = 0;
  memcpy(&start, records->starts->data + (size_t)index * sizeof start, sizeof start);
  return records->text->data + start;
}

int records_count_numbers(const Records *records) {
  int numbers = 0;
  for (int k = 0; k < records->count; k++)
    numbers += is_number(records_field(records, k)) ||
               parse_limit(records_field(records, k), &(Number){0}, &(int){0});
  return numbers;
}

Records *records_of_line(Arena *arena, const char *line, char separator) {
  Records *records =
      records_create(arena, arena_substring(arena, line, strcspn(line, "\n")), 1, separator);
  split(records, false);
  return records;
}

const char *records_skip_lines(const char *text, int lines) {
  for (; lines > 0 && *text; lines--) {
    text += strcspn(text, "\n");
    text += *text == '\n';
  }
  return text;
}
