// The problem's clock, which makes a time of each date.
#pragma once

#include "models/input/text/dates.h"
#include "solver/base/error.h"

#define CLOCK_UNITS "s, min, h, d"

typedef struct {
  bool is_set, has_date;
  long day; // of the zero
  int year;
  double seconds, unit;
  // Dates without a zone are in this one. If the zero has none, the first date that has one gives
  // it.
  bool has_zone, is_zone_given;
  int zone;
} Clock;

// The errors here have no file and line; the caller adds them.

// `unit` is a place in CLOCK_UNITS.
PetscErrorCode clock_set(Clock *clock, const char *zero, int unit);

// The year that two digits are taken to be near. The clock may be NULL, here and below.
int clock_year(const Clock *clock);

// The time since the zero. A time without a date is on the zero's day.
PetscErrorCode clock_time(Clock *clock, const char *text, const Stamp *stamp, DateOrder order,
                          double *t);

// Whether a text is a date or a time, rather than a formula.
bool clock_takes_for_a_date(const Clock *clock, const char *text, Stamp *stamp);

// The time since the zero for a text that stands alone, if it is one.
PetscErrorCode clock_read(Clock *clock, const char *text, bool *is_date, double *t);

// Seconds since 1970 on a clock in its zone.
static inline double clock_wall(const Clock *clock, double t) {
  return 86400.0 * (double)clock->day + clock->seconds + t * clock->unit;
}
