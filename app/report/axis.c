// Chooses a plot axis' range, scale and ticks, for numbers and for dates.
#include "app/report/page.h"

#include "solver/base/numbers.h"
#include <time.h>

Axis axis_around(const char *label, const double *values, size_t count, double least_ratio) {
  Axis axis = {label, INFINITY, -INFINITY, false};
  size_t crowded = 0;
  for (size_t k = 0; k < count; k++) {
    if (!(fabs(values[k]) < 1e300)) continue;
    axis.low = fmin(axis.low, values[k]);
    axis.high = fmax(axis.high, values[k]);
  }
  if (axis.low > axis.high) return (Axis){label, 0, 1, false};
  for (size_t k = 0; k < count; k++) crowded += values[k] < axis.low + 0.2 * (axis.high - axis.low);
  axis.logarithmic = axis.low > 1e-300 && axis.high > least_ratio * axis.low && 2 * crowded > count;
  if (axis.logarithmic) {
    double margin = exp(0.04 * (log(axis.high) - log(axis.low)));
    return (Axis){label, axis.low / margin, axis.high * margin, true};
  }
  double size = fmax(fabs(axis.low), fabs(axis.high));
  double margin = axis.high - axis.low > 1e-12 * size ? 0.04 * (axis.high - axis.low)
                  : size > 0                          ? 0.1 * size
                                                      : 1;
  return (Axis){label, axis.low - margin, axis.high + margin, false};
}

// As short as can be read: 0.0002 stays, and 2e-05 becomes 2e-5.
static const char *tick_text(Arena *arena, double value) {
  char *text = arena_format(
      arena,
      fabs(value) >= 1e6 && value == strtod(arena_format(arena, "%.3g", value), NULL) ? "%.3g"
                                                                                      : "%.12g",
      value);
  char *exponent = strchr(text, 'e');
  return exponent ? arena_format(arena, "%.*se%ld", (int)(exponent - text), text,
                                 strtol(exponent + 1, NULL, 10))
                  : text;
}

enum { MOST_TICKS = 64 };

// The ticks at one level of coarseness, from 0 up. Returns -1 if there are too many to hold.
static int ticks_at(Axis axis, int level, double *ticks) {
  static const double steps[] = {1, 2, 5};
  int count = 0;
  if (axis.logarithmic && axis.high > 4 * axis.low) {
    int every = level < 2 ? 1 : 1 << (level - 2);
    for (int decade = (int)floor(log10(axis.low)); decade <= log10(axis.high); decade++)
      for (int k = 0; decade % every == 0 && k < (level < 2 ? 3 - level : 1); k++) {
        double tick = pow(10, decade) * (level == 1 && k ? 3 : steps[k]);
        if (tick < axis.low || tick > axis.high) continue;
        if (count == MOST_TICKS) return -1;
        ticks[count++] = tick;
      }
    return count;
  }
  int decades = level / 3;
  double step = steps[level % 3] * pow(10, floor(log10(axis.high - axis.low)) - 1 + decades),
         first = ceil(axis.low / step);
  for (; (first + count) * step <= axis.high; count++) {
    if (count == MOST_TICKS) return -1;
    ticks[count] = (first + count) * step + 0.0;
  }
  return count;
}

// gnuplot's own ticks take no account of how long their labels are.
void plot_axis(Page *page, const char *name, Axis axis, int length) {
  double ticks[MOST_TICKS];
  int count = -1;
  for (int level = 0; level < 12; level++) {
    count = ticks_at(axis, level, ticks);
    size_t widest = 0;
    for (int k = 0; k < count; k++)
      widest = PetscMax(widest, strlen(tick_text(page->arena, ticks[k])));
    if (count >= 0 &&
        count * (name[0] == 'x' ? fmax(50, 7.5 * (double)widest + 10) : 30) <= fmax(length, 100))
      break;
  }
  plot(page, "%sset logscale %s\nset %srange [%.17g:%.17g]\n", axis.logarithmic ? "" : "un", name,
       name, axis.low, axis.high);
  plot(page, "set %slabel '%s'\nset %stics (", name, axis.label ? plot_text(page, axis.label) : "",
       name);
  for (int k = 0; k < count; k++)
    plot(page, "%s'%s' %.17g", k ? ", " : "", axis.label ? tick_text(page->arena, ticks[k]) : "",
         ticks[k]);
  plot(page, "%s)\n", count > 0 ? "" : "'' 1");
}

// Beyond a fortnight, ticks are at the starts of months.
static double tick_from(double seconds, double step) {
  if (step < 2e6) return ceil(seconds / step) * step;
  long months = lround(step / 2.63e6);
  struct tm parts;
  gmtime_r(&(time_t){(time_t)seconds - 1}, &parts);
  parts = (struct tm){
      .tm_mon =
          (int)(floor((12.0 * parts.tm_year + parts.tm_mon) / (double)months + 1) * (double)months),
      .tm_mday = 1};
  return (double)timegm(&parts);
}

void plot_dates(Page *page, Axis axis, int length, const Clock *clock) {
  static const double steps[] = {1,       5,      15,     60,      300,     900,     3600,
                                 10800,   21600,  43200,  86400,   172800,  345600,  604800,
                                 1209600, 2.63e6, 7.89e6, 3.156e7, 1.578e8, 6.312e8, 3.156e9};
  double low = clock_wall(clock, axis.low), high = clock_wall(clock, axis.high);
  const double *step = steps;
  if (high - low < 2 || high - low > 1e10 || fabs(low) > 5e10) return;
  if (!clock->has_date && (high > 90000 || low < -3600)) return;
  while (step + 1 < steps + COUNT_OF(steps) && (high - low) / *step * 75 > length) step++;
  const char *format = *step < 60      ? "%H:%M:%S"
                       : *step < 86400 ? "%H:%M"
                       : *step < 2e6   ? "%d %b"
                                       : "%b %Y";
  plot(page, "set xlabel '%s'\nset xtics ('' %.17g",
       clock->has_date ? date_text(tick_from(low, *step), "from %Y-%m-%d").text : "time",
       axis.low - 1);
  for (int k = 0; k < MOST_TICKS && (low = tick_from(low, *step)) <= high; k++, low++)
    plot(
        page, ", '%s' %.17g",
        date_text(low, clock->has_date && *step < 86400 && fmod(low, 86400) == 0 ? "%d %b" : format)
            .text,
        (low - clock_wall(clock, 0)) / clock->unit);
  plot(page, ")\n");
}
