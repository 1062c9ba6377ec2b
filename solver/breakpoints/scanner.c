// Bounds sharp factors and their slopes over a window, by interval arithmetic.
//
// A factor f has a narrow feature for a length h if h max abs(f') exceeds its whole range.
#include "solver/breakpoints/scanner.h"

#include "solver/base/numbers.h"

// A factor that changes by less than this share of its range is as good as constant.
static const double NEGLIGIBLE = 0.003;
// A table with several kinks in a length h is rough if h (max f' - min f') exceeds this share of
// the range. A sine is, with fewer than nine such lengths to a wave.
static const double ROUGH = 0.25;
// Within a cut cell, a piece is split at its kinks down to this share. Gauss's rule then errs by
// about a hundredth of it.
static const double ROUGH_IN_CELL = 0.02;

Scanner *scanner_create(Arena *arena, const SharpFactors *sharp) {
  return COPY(arena, Scanner,
              &((Scanner){.sharp = sharp,
                          .bounds = NEW(arena, Interval, sharp->subs.count),
                          .ranges = NEW(arena, Interval, sharp->factor_count)}),
              1);
}

void scanner_bound(Scanner *scanner, const Window *window, bool with_slopes) {
  const SharpFactors *sharp = scanner->sharp;
  for (int k = 0; k < (with_slopes ? sharp->moving_count : sharp->value_count); k++) {
    int place = sharp->moving[k];
    const Expression *sub = sharp->subs.items[place];
    if (sub->op == OP_INPUT)
      scanner->bounds[place] = window->along[sharp->along.kind == INPUT_POSITION ? sub->index : 0];
    else
      bound_subexpression(sharp->subs, place, scanner->bounds);
  }
}

// `shares` say how far along each axis.
static void sample(Scanner *scanner, const Window *window, const double *shares) {
  Window point = *window;
  for (int axis = 0; axis < MOST_SCANNED; axis++) {
    Interval *along = &point.along[axis];
    along->low = along->high = (1 - shares[axis]) * along->low + shares[axis] * along->high;
  }
  scanner_bound(scanner, &point, false);
  for (int f = 0; f < scanner->sharp->factor_count; f++) {
    Interval value = scanner->bounds[scanner->sharp->factors[f].value.value],
             *range = &scanner->ranges[f];
    *range = interval_of(fmin(range->low, value.low), fmax(range->high, value.high));
  }
}

// How far a factor's bounds reach beyond the values seen, less a quarter of their range.
static double unexplained(Scanner *scanner, int factor, const Window *window) {
  scanner_bound(scanner, window, false);
  Interval bounds = scanner->bounds[scanner->sharp->factors[factor].value.value],
           range = scanner->ranges[factor];
  return fmax(bounds.high - range.high, range.low - bounds.low) - (range.high - range.low) / 4;
}

// Halves the window towards a peak that the samples have missed, so that its tails are not taken
// for features of their own.
static void climb(Scanner *scanner, int factor) {
  int axes = scanner->sharp->along.count;
  Window window = scanner->whole;
  for (int step = 0; step < 45 * axes && unexplained(scanner, factor, &window) > 0; step++) {
    Window halves[2] = {window, window};
    Interval along = window.along[step % axes];
    halves[0].along[step % axes].high = halves[1].along[step % axes].low =
        (along.low + along.high) / 2;
    window =
        halves[unexplained(scanner, factor, &halves[1]) > unexplained(scanner, factor, &halves[0])];
    sample(scanner, &window, (double[]){0.5, 0.5, 0.5});
  }
}

static void learn_ranges(Scanner *scanner) {
  static const double shares[][MOST_SCANNED] = {
      {0, 0, 0}, {1, 1, 1}, {0.414, 0.732, 0.236}, {0.828, 0.464, 0.472}, {0.243, 0.196, 0.708}};
  const SharpFactors *sharp = scanner->sharp;
  for (int f = 0; f < sharp->factor_count; f++)
    scanner->ranges[f] = interval_of(INFINITY, -INFINITY);
  for (int k = 0; k < COUNT_OF(shares); k++) sample(scanner, &scanner->whole, shares[k]);
  for (int f = 0; f < sharp->factor_count; f++) {
    const int *slopes = sharp->factors[f].value.slopes;
    if (slopes[0] >= 0 || slopes[1] >= 0 || slopes[2] >= 0) climb(scanner, f);
  }
}

static bool update(Interval *kept, Interval now) {
  bool differs = kept->low != now.low || kept->high != now.high;
  *kept = now;
  return differs;
}

void scanner_prepare(Scanner *scanner, const double *parameters, const Window *other,
                     const Window *whole) {
  const SharpFactors *sharp = scanner->sharp;
  bool changed = scanner->generation == 0;
  for (int axis = 0; axis < sharp->along.count; axis++)
    changed |= update(&scanner->whole.along[axis], whole->along[axis]);
  for (int p = 0; p < sharp->subs.count; p++) {
    const Expression *sub = sharp->subs.items[p];
    if (sub->op != OP_INPUT || sub->kind == sharp->along.kind) continue;
    changed |= update(&scanner->bounds[p],
                      sub->kind == INPUT_PARAMETER
                          ? interval_of(parameters[sub->index], parameters[sub->index])
                          : other->along[sub->index]);
  }
  if (!changed) return;
  scanner->generation++;
  for (int p = 0; p < sharp->subs.count; p++)
    if (!(sharp->subs.items[p]->reads & 1U << (unsigned)sharp->along.kind))
      bound_subexpression(sharp->subs, p, scanner->bounds);
  learn_ranges(scanner);
}

bool scanner_is_constant(const Scanner *scanner, const Factor *factor) {
  Interval value = scanner->bounds[factor->value.value];
  return !(value.high > value.low) && !(factor->may_be_missing && value.maybe_nan);
}

static double range_of(const Scanner *scanner, int factor) {
  Interval seen = scanner->ranges[factor];
  return fmax(seen.high - seen.low, 1e-9 * fmax(fabs(seen.low), fabs(seen.high)));
}

bool scanner_finds_feature(const Scanner *scanner, int factor, const double lengths[MOST_SCANNED]) {
  const ValueAndSlopes *tracked = &scanner->sharp->factors[factor].value;
  Interval value = scanner->bounds[tracked->value];
  double range = range_of(scanner, factor);
  if (!(value.high - value.low > NEGLIGIBLE * range)) return false;
  for (int axis = 0; axis < MOST_SCANNED; axis++) {
    if (tracked->slopes[axis] < 0 || lengths[axis] == 0) continue;
    Interval slope = scanner->bounds[tracked->slopes[axis]];
    if (lengths[axis] * fmax(-slope.low, slope.high) > range) return true;
  }
  return false;
}

static double level_at(const Switch *which, double x) {
  const Knots *knots = which->knots;
  if (switch_is_stepped(which)) return floor(x);
  if (!knots) return x > 0;
  if (!knots->kink_count || x < knots->kinks[0]) return 0;
  return x >= knots->kinks[knots->kink_count - 1]
             ? knots->kink_count
             : find_interval(knots->kinks, knots->kink_count, x) + 1;
}

Levels scanner_levels(const Scanner *scanner, const Switch *which) {
  Interval level = scanner->bounds[which->level.value];
  return level.low > level.high ? (Levels){0, 0}
                                : (Levels){level_at(which, level.low), level_at(which, level.high)};
}

// The most that a factor's slope changes along an axis, times the length there.
static double roughness(const Scanner *scanner, int factor, const double lengths[MOST_SCANNED]) {
  const int *slopes = scanner->sharp->factors[factor].value.slopes;
  double most = 0;
  for (int axis = 0; axis < MOST_SCANNED; axis++)
    if (slopes[axis] >= 0)
      most = fmax(most, lengths[axis] * (scanner->bounds[slopes[axis]].high -
                                         scanner->bounds[slopes[axis]].low));
  return most;
}

static bool rises_and_falls(const Scanner *scanner, const Switch *which) {
  if (which->table_slope < 0) return false;
  Interval slope = scanner->bounds[which->table_slope];
  return fmin(slope.high, -slope.low) > 0.1 * (slope.high - slope.low);
}

// Whether samples would alias a table. A ramp that merely levels off, as at a raster's edge,
// changes by as much as its roughness; that can be told only in a window of one cell.
static bool is_rough(const Scanner *scanner, int factor, const Switch *which, const Window *window,
                     const double lengths[MOST_SCANNED]) {
  Interval value = scanner->bounds[scanner->sharp->factors[factor].value.value];
  double ramp = rises_and_falls(scanner, which) ? 0 : 1.5 * (value.high - value.low);
  for (int axis = 0; axis < scanner->sharp->along.count; axis++)
    if (window->along[axis].high - window->along[axis].low > 1.01 * lengths[axis]) ramp = 0;
  return roughness(scanner, factor, lengths) > fmax(ROUGH * range_of(scanner, factor), ramp);
}

static bool may_read_missing(const Scanner *scanner, const Switch *which) {
  return which->node->table->has_missing &&
         scanner->bounds[subexpression_place(scanner->sharp->subs, which->node)].maybe_nan;
}

bool scanner_may_pass(const Scanner *scanner, int factor, const Switch *which,
                      const double lengths[MOST_SCANNED]) {
  return which->knots && scanner->sharp->along.kind == INPUT_POSITION &&
         !may_read_missing(scanner, which) &&
         roughness(scanner, factor, lengths) <= ROUGH_IN_CELL * range_of(scanner, factor);
}

bool scanner_is_smooth(Scanner *scanner, const Window *window, const double lengths[MOST_SCANNED]) {
  scanner_bound(scanner, window, true);
  for (int f = 0; f < scanner->sharp->factor_count; f++) {
    const Factor *factor = &scanner->sharp->factors[f];
    if (scanner_is_constant(scanner, factor)) continue;
    if (scanner_finds_feature(scanner, f, lengths)) return false;
    for (const Switch *which = factor->switches;
         which && which < factor->switches + factor->switch_count; which++) {
      Levels levels = scanner_levels(scanner, which);
      if (which->jumps && levels.low != levels.high) return false;
      if (which->knots &&
          (may_read_missing(scanner, which) ||
           (levels.high - levels.low > 1 && is_rough(scanner, f, which, window, lengths))))
        return false;
    }
  }
  return true;
}
