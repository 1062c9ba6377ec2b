// Dates and times as loggers and spreadsheets write them, with no regard to this machine's zone or
// locale.
#pragma once

#include <stdbool.h>

// The order of a date's three numbers. Sets of them have a bit for each.
typedef enum { DAY_FIRST, MONTH_FIRST, YEAR_FIRST, DATE_ORDERS } DateOrder;

typedef struct {
  bool has_date, has_time, has_zone;
  bool is_short_time; // two numbers and nothing else, which could be minutes and seconds
  int numbers[3], digits[3];
  int named_month; // which of the three was a name, from 1; or 0
  char separator;
  double seconds; // into the day
  int zone;       // seconds east of Greenwich
  double period;  // seconds after which the same text would come again; 0 if it has a year
} Stamp;

// The whole text must be one. A plain number is not.
bool stamp_parse(const char *text, Stamp *stamp);
// By strptime's format, with %f for a fraction of a second. `year` serves if the format has none.
bool stamp_parse_as(const char *text, const char *format, int year, Stamp *stamp);

// The orders in which it is a date of the calendar; all, if it has no date.
unsigned stamp_orders(const Stamp *stamp, int near_year);
// Days since 1970. A year of two digits is taken in the century that is nearest to `near_year`.
long stamp_day(const Stamp *stamp, DateOrder order, int near_year);

typedef struct {
  char text[48];
} DateText;

// strftime, of seconds since 1970.
DateText date_text(double seconds, const char *format);

// strptime's format for a text like this one.
DateText stamp_format(const char *text, const Stamp *stamp, DateOrder order);
