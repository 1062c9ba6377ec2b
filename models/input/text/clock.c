// Converts dates to times since the clock's zero, in its unit and zone.
#include "models/input/text/clock.h"

int clock_year(const Clock *clock) {
  return clock && clock->has_date ? clock->year : 2000;
}

// With a year of two digits, the year comes first only if nothing else fits.
static PetscErrorCode find_order(const char *text, const Stamp *stamp, int year, DateOrder *order) {
  unsigned orders = stamp_orders(stamp, year);
  if (!orders) return fail_input("'%.60s' is not a date of the calendar", text);
  *order = __builtin_ctz(orders);
  for (DateOrder other = *order + 1; stamp->has_date && other < DATE_ORDERS; other++)
    if ((orders >> other & 1U) && (other != YEAR_FIRST || stamp->separator == '-') &&
        stamp_day(stamp, other, year) != stamp_day(stamp, *order, year))
      return fail_input("'%.60s' could be more than one date; write it as YYYY-MM-DD", text);
  return 0;
}

PetscErrorCode clock_set(Clock *clock, const char *zero, int unit) {
  static const double units[] = {1, 60, 3600, 86400};
  Stamp stamp;
  DateOrder order = YEAR_FIRST;
  if (!stamp_parse(zero, &stamp))
    return fail_input(
        "'%.60s' is neither a date, such as 2024-03-01 12:00, nor a time, such as 0:00:00", zero);
  PetscCall(find_order(zero, &stamp, clock_year(NULL), &order));
  *clock = (Clock){.is_set = true,
                   .has_date = stamp.has_date,
                   .day = stamp.has_date ? stamp_day(&stamp, order, clock_year(NULL)) : 0,
                   .seconds = stamp.seconds,
                   .unit = units[unit],
                   .has_zone = stamp.has_zone,
                   .is_zone_given = stamp.has_zone,
                   .zone = stamp.zone};
  clock->year = (int)strtol(date_text(86400.0 * (double)clock->day, "%Y").text, NULL, 10);
  return 0;
}

PetscErrorCode clock_time(Clock *clock, const char *text, const Stamp *stamp, DateOrder order,
                          double *t) {
  long day = stamp->has_date ? stamp_day(stamp, order, clock_year(clock)) : clock ? clock->day : 0;
  if (!clock || !clock->is_set || (stamp->has_date && !clock->has_date))
    return fail_input("'%.60s' is a %s, and the problem needs a clock to make a number of it. "
                      "Write at its top level, for example: clock: {zero: %s, unit: h}",
                      text, stamp->has_date ? "date" : "time of day",
                      date_text(86400.0 * (double)day + fmin(stamp->seconds, 86399),
                                stamp->has_date ? "%Y-%m-%d %H:%M:%S" : "%H:%M:%S")
                          .text);
  if (stamp->has_zone && !clock->has_zone) clock->has_zone = true, clock->zone = stamp->zone;
  if (stamp->has_zone && !clock->is_zone_given && stamp->zone != clock->zone)
    return fail_input("'%.60s' is in another time zone than an earlier date, so clock.zero needs "
                      "its own, such as Z or +01:00 after the time",
                      text);
  *t = (86400.0 * (double)(day - clock->day) + (stamp->seconds - clock->seconds) -
        (stamp->has_zone ? stamp->zone - clock->zone : 0)) /
       clock->unit;
  return 0;
}

static bool is_a_year(int number) {
  return number > 1500 && number < 2500;
}

// 1/24/60 and 1/24/3600 are arithmetic, but 2024-03-01 hardly is; nor, with a clock, are 27/06/16
// and 1/2/2024.
bool clock_takes_for_a_date(const Clock *clock, const char *text, Stamp *stamp) {
  const int *digits = stamp->digits;
  if (!stamp_parse(text, stamp)) return false;
  bool is_iso = digits[0] == 4 && digits[1] == 2 && digits[2] == 2 && stamp->separator == '-',
       has_clock = clock && clock->is_set;
  if (stamp->has_time) return true;
  if (!stamp_orders(stamp, clock_year(clock))) return is_iso && has_clock;
  if (is_iso) return stamp->numbers[0] > 1500;
  return has_clock &&
         (stamp->named_month || is_a_year(stamp->numbers[0]) || is_a_year(stamp->numbers[2]) ||
          (digits[0] == 2 && digits[1] == 2 && digits[2] == 2));
}

PetscErrorCode clock_read(Clock *clock, const char *text, bool *is_date, double *t) {
  Stamp stamp;
  DateOrder order = YEAR_FIRST;
  *is_date = clock_takes_for_a_date(clock, text, &stamp);
  if (!*is_date) return 0;
  PetscCall(find_order(text, &stamp, clock_year(clock), &order));
  return clock_time(clock, text, &stamp, order, t);
}
