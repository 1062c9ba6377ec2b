// Joins a column's fields into one text, and tells numbers, dates and missing values apart.
#include "models/input/table/cells.h"

#include "models/input/text/encoding.h"
#include "models/input/text/number.h"

#include <ctype.h>

const char *cell_text(const Table *table, const int *places, const Records *record, int column,
                      char room[LONGEST_JOINED]) {
  const Column *whole = &table->columns[column];
  const char *text = records_field(record, places[column]);
  if (!whole->joined_count) return text;
  int length = snprintf(room, LONGEST_JOINED, "%s", text);
  for (int k = 0; k < whole->joined_count && length < LONGEST_JOINED; k++) {
    const char *joined = records_field(record, places[whole->first_joined + k]);
    if (cell_is_missing(table, joined) || cell_is_missing(table, text)) return "";
    length += snprintf(room + length, LONGEST_JOINED - length, " %s", joined);
  }
  return room;
}

int cell_place(const char *text, const Node *list, bool quoted_numbers) {
  Number own, listed;
  char room[LONGEST_PLAIN];
  bool is_numeric = list && parse_number(text, &own);
  int place = -1;
  for (int k = 0; k < node_length(list); k++) {
    const Node *item = node_item(list, k);
    const char *plain = plain_typography(item->text, room);
    if (strcmp(plain, text) == 0) return k;
    if (is_numeric && (quoted_numbers || !item->quoted) && parse_number(plain, &listed) &&
        listed.value == own.value)
      place = k;
  }
  return place;
}

bool cell_is_missing(const Table *table, const char *text) {
  return (!isdigit((unsigned char)*text) && is_missing_mark(text)) ||
         cell_place(text, table->missing, true) >= 0;
}

bool cell_as_stamp(const Table *table, const Column *column, const char *text, Stamp *stamp) {
  return column->format ? stamp_parse_as(text, column->format, clock_year(table->clock), stamp)
                        : stamp_parse(text, stamp);
}

bool cell_is_datum(const Table *table, const Column *column, const char *text) {
  return is_number(text) || parse_limit(text, &(Number){0}, &(int){0}) ||
         cell_as_stamp(table, column, text, &(Stamp){0}) ||
         (column->format && stamp_parse(text, &(Stamp){0}));
}
