// Users' text, and numbers, as CSV and JSON need them.
#pragma once

#include "models/input/text/encoding.h"
#include "models/input/yaml/json.h"
#include "solver/base/buffer.h"

// Quoted if need be. Text that a spreadsheet would run as a formula gets a leading apostrophe.
void csv_text(Buffer *line, const char *text);

// A comma, then the number with all its digits.
void csv_number(Buffer *line, double value);

json_t *json_text(const char *text);
json_t *json_finite(double value); // null if it is not

// Indented, and with a last line end.
const char *json_format(Arena *arena, const json_t *value);
