// Converts a column of dates to times, once the whole column shows the order of day and month.
#include "models/input/table/times.h"

#include "models/input/table/cells.h"

typedef struct {
  const Table *table;
  const Layout *layout;
  const char *text;
  int place;
  const Column *column;
  Stamp *stamps;
  int year;
} Dates;

#define fail_date(dates, row, format, ...)                                                         \
  fail_input("%s:%d: in the column for '%s', " format, (dates)->table->path,                       \
             (dates)->table->lines[row], (dates)->column->name, __VA_ARGS__)

static const char *selector_text(Arena *arena, const Dates *dates) {
  Buffer *text = buffer_create(arena);
  const Column *column = dates->column;
  buffer_format(text, "%s%d", column->joined_count ? "[" : "",
                dates->layout->places[dates->place] + 1);
  for (int k = 0; k < column->joined_count; k++)
    buffer_format(text, ", %d%s", dates->layout->places[column->first_joined + k] + 1,
                  k + 1 == column->joined_count ? "]" : "");
  return text->data;
}

static PetscErrorCode parse_all(const Dates *dates, unsigned *orders) {
  for (int row = 0; row < dates->table->rows; row++) {
    const char *text = dates->column->texts[row];
    Stamp *stamp = &dates->stamps[row];
    if (!cell_as_stamp(dates->table, dates->column, text, stamp))
      return dates->column->format
                 ? fail_date(dates, row, "'%.60s' does not have the format '%s'", text,
                             dates->column->format)
                 : fail_date(dates, row, "'%.60s' is not a date or a time, as the first row's is",
                             text);
    if (stamp->has_date != dates->stamps->has_date ||
        (stamp->has_time && dates->stamps->has_time && stamp->has_zone != dates->stamps->has_zone))
      return fail_date(dates, row, "only one of '%.60s' and '%.60s' has a %s",
                       dates->column->texts[0], text,
                       stamp->has_date != dates->stamps->has_date ? "date" : "time zone");
    unsigned own = stamp_orders(stamp, dates->year);
    if (!own) return fail_date(dates, row, "'%.60s' is not a date of the calendar", text);
    if (!(*orders &= own))
      return fail_date(dates, row,
                       "'%.60s' has its day, month and year in another order than an earlier row",
                       text);
  }
  return 0;
}

// Rows that are not read count too, unless they contradict.
static unsigned orders_in_file(const Dates *dates, unsigned orders) {
  SCOPED_ARENA(scratch);
  unsigned left = orders;
  char room[LONGEST_JOINED];
  Stamp stamp;
  for (Records *records = records_create(scratch, dates->text, 1, dates->layout->separator);
       records_next(records);)
    if (records->count >= dates->layout->width - 1 && !records->is_comment &&
        stamp_parse(cell_text(dates->table, dates->layout->places, records, dates->place, room),
                    &stamp) &&
        stamp_orders(&stamp, dates->year))
      left &= stamp_orders(&stamp, dates->year);
  return left ? left : orders;
}

static long farthest_from_zero(const Dates *dates, DateOrder order) {
  long farthest = 0;
  for (int row = 0; row < dates->table->rows; row++)
    farthest = PetscMax(farthest, labs(stamp_day(&dates->stamps[row], order, dates->year) -
                                       (dates->table->clock ? dates->table->clock->day : 0)));
  return farthest;
}

// Few write a year of two digits first, so that reading is a rival only if it lies nearer the zero.
static PetscErrorCode choose_order(const Dates *dates, unsigned orders, DateOrder *order) {
  SCOPED_ARENA(scratch);
  const Clock *clock = dates->table->clock;
  if (orders & (orders - 1)) orders = orders_in_file(dates, orders);
  *order = __builtin_ctz(orders);
  for (DateOrder other = *order + 1; other < DATE_ORDERS && clock && clock->has_date; other++) {
    if (!(orders >> other & 1U) || (other == YEAR_FIRST && farthest_from_zero(dates, other) >=
                                                               farthest_from_zero(dates, *order)))
      continue;
    for (int row = 0; row < dates->table->rows; row++) {
      const Stamp *stamp = &dates->stamps[row];
      const char *text = dates->column->texts[row];
      if (stamp_day(stamp, other, dates->year) != stamp_day(stamp, *order, dates->year))
        return fail_date(dates, row,
                         "'%.60s' may have the %s or the %s first, and no row decides it. Write "
                         "%s: {column: %s, format: \"%s\"}, or with \"%s\"",
                         text, *order == DAY_FIRST ? "day" : "month",
                         other == YEAR_FIRST ? "year" : "month", dates->column->name,
                         selector_text(scratch, dates), stamp_format(text, stamp, *order).text,
                         stamp_format(text, stamp, other).text);
    }
  }
  return 0;
}

static PetscErrorCode refuse_short_times(const Dates *dates) {
  SCOPED_ARENA(scratch);
  for (int row = 0; row < dates->table->rows; row++)
    if (!dates->stamps[row].is_short_time) return 0;
  return fail_date(dates, 0,
                   "'%.60s' may be hours and minutes, or minutes and seconds. Write %s: {column: "
                   "%s, format: \"%%H:%%M\"}, or with \"%%M:%%S\"",
                   dates->column->texts[0], dates->column->name, selector_text(scratch, dates));
}

// Times without a date, or dates without a year, come round again. That shows as a long step back,
// from the row before or from the clock's zero.
static PetscErrorCode refuse_wrapping(const Dates *dates) {
  const double *t = dates->column->values, period = dates->stamps->period;
  for (int row = 0; row < dates->table->rows; row++)
    if (dates->stamps[row].seconds > 86400) return 0;
  for (int row = 0; row < dates->table->rows && period > 0; row++)
    if (((row ? t[row - 1] : 0) - t[row]) * dates->table->clock->unit > period / 2)
      return fail_date(
          dates, row,
          "'%.60s' is read as long before %s, but may be in the next %s. Give the "
          "dates in full or, if it is read rightly, add `convert: value` to the column",
          dates->column->texts[row], row ? "the row above" : "clock.zero",
          period > 1e7     ? "year"
          : period > 86400 ? "month"
          : period > 3600  ? "day"
          : period > 60    ? "hour"
                           : "minute");
  return 0;
}

PetscErrorCode times_convert(const Table *table, const Layout *layout, const char *text,
                             int column) {
  SCOPED_ARENA(scratch);
  Dates dates = {table,
                 layout,
                 text,
                 column,
                 &table->columns[column],
                 NEW(scratch, Stamp, table->rows),
                 clock_year(table->clock)};
  unsigned orders = (1U << DATE_ORDERS) - 1;
  DateOrder order = YEAR_FIRST;
  PetscCall(parse_all(&dates, &orders));
  if (dates.stamps->has_date) PetscCall(choose_order(&dates, orders, &order));
  for (int row = 0; row < table->rows; row++)
    if (clock_time(table->clock, dates.column->texts[row], &dates.stamps[row], order,
                   &dates.column->values[row]))
      return fail_date(&dates, row, "%s", error_message());
  PetscCall(refuse_short_times(&dates));
  return dates.column->is_converted ? 0 : refuse_wrapping(&dates);
}
