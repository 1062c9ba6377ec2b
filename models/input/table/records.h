// Splits a table's text into records of trimmed fields.
#pragma once

#include "solver/base/buffer.h"

#include <csv.h>

// Besides a separator character, fields may be set apart by any blanks, or by wide gaps only.
enum { BLANKS = ' ', WIDE_GAPS = 1 };

typedef struct {
  const char *next; // the rest of the text
  int next_line;
  char separator;
  struct csv_parser parser;
  bool ended;
  Buffer *text, *starts;
  // The current record.
  const char *raw; // its first line, up to a newline
  int line, count;
  bool is_comment;
  bool unclosed; // a quote was opened that swallows rows, or the rest of the file
} Records;

Records *records_create(Arena *arena, const char *text, int first_line, char separator);

// Moves to the next record that holds anything. Returns false at the end.
bool records_next(Records *records);

// "" beyond the record's last field.
const char *records_field(const Records *records, int index);

int records_count_numbers(const Records *records);

// The fields of one line, comment or not.
Records *records_of_line(Arena *arena, const char *line, char separator);

// The length of the comment mark that starts a line, with the blanks around it; or 0.
size_t comment_mark_length(const char *line);

// The text after so many lines, or its end.
const char *records_skip_lines(const char *text, int lines);
