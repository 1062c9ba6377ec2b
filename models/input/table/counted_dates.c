// Refuses a column of times that are probably dates written as serial numbers.
#include "models/input/table/counted_dates.h"

#include "models/input/table/table.h"
#include "models/input/text/number.h"

#include <math.h>

static const double YEAR = 31556952;

static PetscErrorCode refuse_counts(const Table *table, const Column *column) {
  const struct {
    const char *name;
    double zero, unit;
  } counts[] = {{"a spreadsheet's days", -25569 * 86400.0, 86400},
                {"Julian days", -2440587.5 * 86400, 86400},
                {"years", -1970 * YEAR, YEAR},
                {"Unix seconds", 0, 1},
                {"Unix milliseconds", 0, 1e-3}};
  for (int k = 0; k < COUNT_OF(counts); k++) {
    double zero = (clock_wall(table->clock, 0) - counts[k].zero) / counts[k].unit,
           reach = fmin(10 * YEAR / counts[k].unit, fabs(zero) / 2);
    int row = 0;
    while (row < table->rows && fabs(column->values[row] - zero) < reach) row++;
    if (row == table->rows)
      return fail_in_row(
          table, 0,
          "%.15g, for '%s', may be a date counted in %s. If so, write the column as {column: ..., "
          "convert: (value - %.15g) * %.15g / %.15g}; if not, with `convert: value`",
          column->values[0], column->name, counts[k].name, zero, counts[k].unit,
          table->clock->unit);
  }
  return 0;
}

static bool is_packed(double value, const char *format, int digits, int year) {
  Digits text = rounded_digits(value, 15);
  Stamp stamp;
  return (int)strlen(text.text) == digits && stamp_parse_as(text.text, format, year, &stamp) &&
         abs(stamp.numbers[0] - year) <= 10;
}

static PetscErrorCode refuse_packed(const Table *table, const Column *column) {
  static const struct {
    const char *format;
    int digits;
  } forms[] = {
      {"%Y%j", 7}, {"%Y%m%d", 8}, {"%Y%m%d%H", 10}, {"%Y%m%d%H%M", 12}, {"%Y%m%d%H%M%S", 14}};
  for (int k = 0; k < COUNT_OF(forms); k++) {
    int row = 0;
    while (row < table->rows &&
           is_packed(column->values[row], forms[k].format, forms[k].digits, table->clock->year))
      row++;
    if (row == table->rows)
      return fail_in_row(table, 0,
                         "%.15g, for '%s', may be a date. If so, write the column as {column: ..., "
                         "format: \"%s\"}; if not, with `convert: value`",
                         column->values[0], column->name, forms[k].format);
  }
  return 0;
}

PetscErrorCode refuse_counted_dates(const Table *table, const Column *column) {
  if (!table->clock->has_date || column->has_dates || !column->values ||
      (strcmp(column->name, "t") != 0 && strcmp(column->name, "argument") != 0))
    return 0;
  PetscCall(refuse_packed(table, column));
  return refuse_counts(table, column);
}
