// The reader of tables, in all its dialects.
#include "tests/unit/support.h"

#include <ctype.h>
#include <iconv.h>

enum { TRIALS = 3000, MOST_ROWS = 25 };

typedef struct {
  Arena *arena;
  Stream *stream;
  const char *separator, *line_end;
  bool blanks, comma, quotes, has_header, extra;
  Buffer *text;
} Writer;

static bool one_in(const Writer *writer, int odds) {
  return stream_below(writer->stream, odds) == 0;
}

static void write_cell(const Writer *writer, const char *cell, bool last) {
  bool needs_quotes = !writer->blanks && strchr(cell, writer->separator[0]);
  const char *pad = one_in(writer, 6) && writer->separator[0] != '\t' ? " " : "";
  buffer_format(writer->text, needs_quotes || writer->quotes ? "\"%s\"" : "%s", cell);
  buffer_format(writer->text, "%s%s", pad, last ? writer->line_end : writer->separator);
}

// Returns the number as written, and sets *value to what that means.
static const char *number_text(const Writer *writer, double *value) {
  static const char *const formats[] = {"%.2f", "%.5f", "%.6e", "%.4E", "%+.1f"};
  char *text =
      arena_format(writer->arena, formats[stream_below(writer->stream, COUNT_OF(formats))],
                   stream_normal(writer->stream) * pow(10, stream_below(writer->stream, 6) - 2));
  *value = strtod(text, NULL);
  if (writer->comma) *strchr(text, '.') = ',';
  if (strchr(text, 'E') && one_in(writer, 2)) *strchr(text, 'E') = 'D';
  return text[0] == '-' && one_in(writer, 4) ? arena_format(writer->arena, "\u2212%s", text + 1)
                                             : text;
}

static void write_preamble(const Writer *writer) {
  if (!writer->blanks && one_in(writer, 8))
    buffer_format(writer->text, "sep=%c%s", writer->separator[0], writer->line_end);
  if (one_in(writer, 3))
    buffer_format(writer->text, "Site survey, café well no. seven%s%s", writer->line_end,
                  writer->line_end);
  if (one_in(writer, 3))
    buffer_format(writer->text, "# made on 2024-01-02; 3 sensors%s", writer->line_end);
  if (!writer->has_header) return;
  if (one_in(writer, 5) && !writer->quotes) buffer_text(writer->text, "# ");
  write_cell(writer, one_in(writer, 3) ? "TIME" : "time", false);
  if (writer->extra) write_cell(writer, writer->blanks || one_in(writer, 2) ? "note" : "", false);
  write_cell(writer, "Head", true);
  if (!one_in(writer, 4)) return;
  write_cell(writer, "s", false);
  if (writer->extra) write_cell(writer, "-", false);
  write_cell(writer, "°C", true);
}

static int write_rows(const Writer *writer, double values[2][MOST_ROWS], int *skipped) {
  static const char *const gaps[] = {"NA", "NaN", "#N/A", ""};
  int rows = 0;
  for (int k = 0, count = 3 + stream_below(writer->stream, MOST_ROWS - 3); k < count; k++) {
    bool missing = k > 1 && one_in(writer, 8);
    write_cell(writer, number_text(writer, &values[0][rows]), false);
    if (writer->extra) write_cell(writer, writer->blanks ? "ok" : "dry, 3 m", false);
    write_cell(writer,
               missing ? gaps[stream_below(writer->stream, 4 - writer->blanks)]
                       : number_text(writer, &values[1][rows]),
               true);
    if (one_in(writer, 15))
      buffer_format(writer->text, "%s%s", one_in(writer, 2) ? writer->separator : "",
                    writer->line_end);
    rows += !missing;
    *skipped += missing;
  }
  return rows;
}

static File encoded(const Writer *writer) {
  static const char *const encodings[] = {"UTF-8",    "UTF-8",    "UTF-16",
                                          "UTF-16LE", "UTF-16BE", "WINDOWS-1252//TRANSLIT"};
  int choice = stream_below(writer->stream, COUNT_OF(encodings));
  char *in =
      arena_format(writer->arena, "%s%s", choice == 1 ? "\xEF\xBB\xBF" : "", writer->text->data);
  size_t size = strlen(in), room = 4 * size;
  char *bytes = NEW(writer->arena, char, room), *out = bytes;
  iconv_t converter = iconv_open(encodings[choice], "UTF-8");
  expect(iconv(converter, &in, &size, &out, &room) != (size_t)-1, "cannot encode");
  iconv_close(converter);
  return (File){"data.csv", bytes, (size_t)(out - bytes), false};
}

static PetscErrorCode read_two(Arena *arena, File file, bool by_name, int second, Table *table) {
  Files *files = memory_files(arena, "", "");
  Column columns[] = {{.name = "t", .header = by_name ? "time" : NULL, .number = 1},
                      {.name = "value",
                       .header = by_name ? "head" : NULL,
                       .number = second,
                       .is_measurement = true}};
  files->items[1] = file;
  *table = (Table){.column_count = 2, .columns = COPY(arena, Column, columns, 2)};
  return table_read(arena, files, "data.csv", false, table);
}

static void a_table_in_any_dialect_reads_back(void **state) {
  (void)state;
  static const char *const separators[] = {",", ";", "\t", " ", "    "}, *const line_ends[] = {
                                                                             "\n", "\r\n", "\r"};
  for (int trial = 0; trial < TRIALS; trial++) {
    SCOPED_ARENA(arena);
    Stream stream = stream_create(9, STREAM_SIMULATION, trial);
    Writer writer = {.arena = arena,
                     .stream = &stream,
                     .separator = separators[trial % 5],
                     .line_end = line_ends[trial % 3],
                     .blanks = trial % 5 > 2,
                     .text = buffer_create(arena)};
    writer.comma = one_in(&writer, 3);
    writer.quotes = one_in(&writer, 5);
    writer.has_header = !one_in(&writer, 4);
    writer.extra = one_in(&writer, 3);
    double values[2][MOST_ROWS];
    int skipped = 0;
    write_preamble(&writer);
    int rows = write_rows(&writer, values, &skipped);
    Table table;
    bool by_name = writer.has_header && !one_in(&writer, 4);
    expect(!read_two(arena, encoded(&writer), by_name, 2 + writer.extra, &table), "%s\n%s",
           error_message(), writer.text->data);
    bool same = table.rows == rows && table.skipped == skipped &&
                same_doubles(table.columns[0].values, values[0], rows) &&
                same_doubles(table.columns[1].values, values[1], rows);
    expect(same, "trial %d is misread:\n%s", trial, writer.text->data);
  }
}

static void what_is_ambiguous_is_refused_with_its_line(void **state) {
  const struct {
    bool by_name;
    const char *text, *message;
  } cases[] = {
      {true, "time,head\n1,2\n2,3x\n", "data.csv:3: '3x'"},
      {true, "time,head\n1x,2y\n2,3\n", "data.csv:2: '1x'"},
      {true, "time,head\n1,2\n,3\n", "data.csv:3: the value for 't' is missing"},
      {true, "time,head\n1,5,2,5\n2,5,3,5\n", "data.csv:2: this row has 4 fields"},
      {true, "time,head\n1,2\n2,3,5\n", "data.csv:3: this row has 3 fields"},
      {true, "time\thead\n1\t1,234\n2\t2,500\n", "data.csv:2: in the column for 'value', ','"},
      {true, "time;head\n0,5;1.234\n1,5;2.500\n", "data.csv:2: in the column for 'value', '.'"},
      {true, "time;head\n1;1,5\n2;2.5\n", "data.csv:3: the column for 'value' has decimal points"},
      {true, "time,head\n1,\"1,234.5\"\n", "data.csv:2: '1,234.5'"},
      {true, "time,head,head\n1,2,3\n", "data.csv:1: several columns"},
      {true, "time,hed\n1,2\n", "did you mean 'hed'"},
      {true, "time head\n1 2\n2\n", "data.csv:3: this row has 1 fields"},
      {true, "time,head,note\n1,2,\"a\n2,3,b\n3,4,c\"\n", "data.csv:2: a quote opens"},
      {true, "time,head\n1,inf\n2,3\n", "data.csv:2: 'inf'"},
      {true, "time,head\n1,#DIV/0!\n", "data.csv:2: '#DIV/0!'"},
      {true, "time,head\n", "no data"},
      {true, "1,2\n3,4\n", "no header"},
      {false, "1,2x\n2,3\n3,4\n", "data.csv:1: this row mixes"},
      {false, "1\n2\n", "there is no column 2"},
      {true, "PK\3\4", "Save As"}};
  for (int k = 0; k < COUNT_OF(cases); k++) {
    Table table;
    expect(read_two(*state, (File){"data.csv", cases[k].text, strlen(cases[k].text), false},
                    cases[k].by_name, 2, &table) == ERROR_INPUT,
           "accepted:\n%s", cases[k].text);
    expect(strstr(error_message(), cases[k].message), "%s\ngave: %s", cases[k].text,
           error_message());
  }
}

SUITE(tables, TEST(a_table_in_any_dialect_reads_back),
      TEST(what_is_ambiguous_is_refused_with_its_line))
