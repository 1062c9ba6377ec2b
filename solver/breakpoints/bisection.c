// Finds the breakpoints on a line by interval bisection.
//
// A piece is halved while its bounds allow a switch or a narrow feature (Moore 1966). A threshold
// that its ends bracket is located by the Illinois variant of false position (Dowell and Jarratt
// 1971).
#include "solver/breakpoints/bisection.h"

#include "solver/base/numbers.h"

#include <float.h>

static const double NARROWEST = 1e-12; // of the line: no feature is sought below it

typedef struct {
  Scanner *scanner;
  const Line *line;
  Buffer *breakpoints;
  double length;
  long budget;
} Bisection;

static Window window_between(const Line *line, double a, double b) {
  Window window = line->start;
  double from = line->start.along[line->axis].low, length = line->end.along[line->axis].low - from;
  for (int axis = 0; axis < MOST_SCANNED; axis++) {
    Interval start = line->start.along[axis], end = line->end.along[axis],
             *along = &window.along[axis];
    along->low += ((end.low < start.low ? b : a) - from) / length * (end.low - start.low);
    along->high += ((end.high > start.high ? b : a) - from) / length * (end.high - start.high);
    along->high = fmax(along->low, along->high);
  }
  window.along[line->axis] = interval_of(a, b);
  return window;
}

static void bound_between(const Bisection *bisection, double a, double b) {
  Window window = window_between(bisection->line, a, b);
  scanner_bound(bisection->scanner, &window, a < b);
}

static void add_breakpoint(const Bisection *bisection, double at, BreakpointKind kind) {
  buffer_append(bisection->breakpoints, &(Breakpoint){at, kind}, sizeof(Breakpoint));
}

static double resolution(const Bisection *bisection, double a, double b) {
  return DBL_EPSILON * fmax(fabs(a), fabs(b)) + 1e-20 * bisection->length;
}

// One bound of a switch's level, on its way past one threshold.
typedef struct {
  const Switch *which;
  bool upper;
  double level; // that it has beyond the threshold
} Crossing;

// How far beyond the threshold it is at a place. *is_beyond says so exactly.
static double excess_at(const Bisection *bisection, Crossing crossing, double at, bool *is_beyond) {
  const Knots *knots = crossing.which->knots;
  bound_between(bisection, at, at);
  Interval value = bisection->scanner->bounds[crossing.which->level.value];
  Levels levels = scanner_levels(bisection->scanner, crossing.which);
  *is_beyond = (crossing.upper ? levels.high : levels.low) >= crossing.level;
  double threshold = knots                               ? knots->kinks[(int)crossing.level - 1]
                     : switch_is_stepped(crossing.which) ? crossing.level
                                                         : 0;
  return (crossing.upper ? value.high : value.low) - threshold;
}

// Narrows the ends to neighbouring numbers, by false position with a bisection every fourth step.
static void locate_crossing(const Bisection *bisection, Crossing crossing, double ends[2]) {
  bool starts_beyond = false, is_beyond = false;
  double excess[2] = {excess_at(bisection, crossing, ends[0], &starts_beyond),
                      excess_at(bisection, crossing, ends[1], &is_beyond)};
  for (int step = 1, last = -1;; step++) {
    double least = resolution(bisection, ends[0], ends[1]),
           share = excess[0] / (excess[0] - excess[1]);
    if (ends[1] - ends[0] <= 2 * least) return;
    if (step % 4 == 0 || !(share >= 0 && share <= 1)) share = 0.5;
    double at = clamp(ends[0] + share * (ends[1] - ends[0]), ends[0] + least, ends[1] - least),
           found = excess_at(bisection, crossing, at, &is_beyond);
    int side = is_beyond != starts_beyond;
    if (side == last) excess[1 - side] /= 2;
    ends[side] = at;
    excess[side] = found;
    last = side;
  }
}

static bool same_levels(Levels a, Levels b) {
  return a.low == b.low && a.high == b.high;
}

typedef enum { NOTHING_THERE, CROSSES, MAY_HIDE } Finding;

// Looks at the ends, and so leaves other bounds in the scanner.
static Finding examine(const Bisection *bisection, const Switch *which, double a, double b,
                       Crossing *crossing) {
  const Scanner *scanner = bisection->scanner;
  int slope = which->level.slopes[bisection->line->axis];
  bool is_monotonic =
      slope >= 0 && (scanner->bounds[slope].low >= 0 || scanner->bounds[slope].high <= 0);
  Levels within = scanner_levels(scanner, which), ends[2];
  for (int k = 0; k < 2; k++) {
    bound_between(bisection, k ? b : a, k ? b : a);
    ends[k] = scanner_levels(scanner, which);
  }
  // Kinks between like ends matter only if they make a feature, which is sought anyway.
  if (same_levels(ends[0], ends[1]))
    return is_monotonic || !which->jumps || same_levels(within, ends[0]) ? NOTHING_THERE : MAY_HIDE;
  bool upper = ends[0].high != ends[1].high;
  *crossing = (Crossing){
      which, upper,
      floor(upper ? (ends[0].high + ends[1].high) / 2 : (ends[0].low + ends[1].low) / 2) + 1};
  return isfinite(crossing->level) ? CROSSES : NOTHING_THERE;
}

// What the first switch that is in doubt over [a, b] comes to. Sets *has_feature if there is none.
static Finding first_finding(const Bisection *bisection, double a, double b, Crossing *crossing,
                             bool *has_feature) {
  const Scanner *scanner = bisection->scanner;
  double lengths[MOST_SCANNED] = {0};
  lengths[bisection->line->axis] = 2 * fmin(b - a, bisection->line->longest); // for a margin
  bound_between(bisection, a, b);
  for (int f = 0; f < scanner->sharp->factor_count; f++) {
    const Factor *factor = &scanner->sharp->factors[f];
    if (scanner_is_constant(scanner, factor)) continue;
    *has_feature = *has_feature || scanner_finds_feature(scanner, f, lengths);
    for (const Switch *which = factor->switches;
         which && which < factor->switches + factor->switch_count; which++) {
      Levels levels = scanner_levels(scanner, which);
      if (levels.low == levels.high || scanner_may_pass(scanner, f, which, lengths)) continue;
      Finding finding = examine(bisection, which, a, b, crossing);
      if (finding != NOTHING_THERE) return finding;
      bound_between(bisection, a, b);
    }
  }
  return NOTHING_THERE;
}

static void bisect(Bisection *bisection, double a, double b) {
  if (b - a <= 4 * resolution(bisection, a, b) || --bisection->budget < 0) return;
  Crossing crossing = {0};
  bool has_feature = false;
  Finding finding = first_finding(bisection, a, b, &crossing, &has_feature);
  double ends[2] = {a, b};
  if (finding == CROSSES)
    locate_crossing(bisection, crossing, ends);
  else if ((finding == MAY_HIDE || has_feature) && b - a > NARROWEST * bisection->length)
    ends[0] = ends[1] = (a + b) / 2;
  else
    return;
  bisect(bisection, a, ends[0]);
  if (finding != MAY_HIDE || has_feature)
    add_breakpoint(bisection, (ends[0] + ends[1]) / 2,
                   finding != CROSSES      ? BREAK_FEATURE
                   : crossing.which->jumps ? BREAK_JUMP
                                           : BREAK_KINK);
  bisect(bisection, ends[1], b);
}

bool line_find_breakpoints(Scanner *scanner, const Line *line, Buffer *breakpoints) {
  double a = line->start.along[line->axis].low, b = line->end.along[line->axis].low;
  Bisection bisection = {scanner, line, breakpoints, b - a, line->budget};
  bisect(&bisection, a, b);
  return bisection.budget >= 0;
}
