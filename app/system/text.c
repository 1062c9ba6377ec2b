// Formats text and numbers for CSV and JSON.
#include "app/system/text.h"

#include "models/input/text/encoding.h"
#include "models/input/text/number.h"

#include <csv.h>
#include <math.h>

void csv_text(Buffer *line, const char *text) {
  SCOPED_ARENA(scratch);
  Number number;
  char first = text[strspn(text, " ")];
  if (first && strchr("=+-@\t\r\n", first) && !(parse_number(text, &number) && number.mark != ','))
    text = arena_format(scratch, "'%s", text);
  size_t length = strlen(text);
  if (!strpbrk(text, ",;\"\t\r\n")) {
    buffer_text(line, text);
    return;
  }
  size_t quoted = csv_write(NULL, 0, text, length);
  csv_write(buffer_extend(line, quoted), quoted, text, length);
}

void csv_number(Buffer *line, double value) {
  buffer_text(line, ",");
  buffer_text(line, isnan(value) ? "nan" : exact_digits(value).text);
}

json_t *json_text(const char *text) {
  SCOPED_ARENA(scratch);
  return json_string(valid_utf8(scratch, text));
}

json_t *json_finite(double value) {
  return isfinite(value) ? json_real(value) : json_null();
}

const char *json_format(Arena *arena, const json_t *value) {
  return arena_format(arena, "%s\n", json_as_text(arena, value, JSON_INDENT(2)));
}
