// Interval arithmetic (Moore 1966) for every operation, with NaN tracked beside the bounds.
#include "solver/formula/bounds.h"

#include "solver/base/numbers.h"

static const Interval NOTHING = {INFINITY, -INFINITY, false},
                      ANYTHING = {-INFINITY, INFINITY, true};

static bool is_empty(Interval a) {
  return a.low > a.high;
}

static bool holds(Interval a, double x) {
  return a.low <= x && x <= a.high;
}

static bool is_unbounded(Interval a) {
  return isinf(a.low) || isinf(a.high);
}

static double least(double a, double b) {
  return a < b ? a : b;
}

static double most(double a, double b) {
  return a > b ? a : b;
}

static Interval with(Interval a, double x) {
  return (Interval){x < a.low ? x : a.low, x > a.high ? x : a.high, a.maybe_nan || isnan(x)};
}

static Interval joined(Interval a, Interval b) {
  return (Interval){fmin(a.low, b.low), fmax(a.high, b.high), a.maybe_nan || b.maybe_nan};
}

static Interval maybe_nan(Interval a, bool may) {
  a.maybe_nan = a.maybe_nan || may;
  return a;
}

// Rounded arithmetic keeps order, but library functions may be a few last places out.
static Interval loosened(Interval a, double share) {
  if (isfinite(a.low)) a.low -= share * fabs(a.low);
  if (isfinite(a.high)) a.high += share * fabs(a.high);
  return a;
}

static const double FEW_PLACES = 1e-15, SPECIAL_PLACES = 1e-13;

// For an operation that is monotonic in each operand.
static Interval at_corners(const Expression *node, Interval a, Interval b) {
  Interval result = NOTHING;
  for (int corner = 0; corner < 4; corner++)
    result = with(result, operation_apply(node->op, node->table, corner & 1 ? a.high : a.low,
                                          corner & 2 ? b.high : b.low, 0));
  return result;
}

static Interval at_ends(const Expression *node, Interval a) {
  return with(with(NOTHING, operation_apply(node->op, node->table, a.low, 0, 0)),
              operation_apply(node->op, node->table, a.high, 0, 0));
}

static Interval magnitudes(Interval a) {
  return interval_of(holds(a, 0) ? 0 : fmin(fabs(a.low), fabs(a.high)),
                     fmax(fabs(a.low), fabs(a.high)));
}

static Interval product(const Expression *node, Interval a, Interval b) {
  if (node->operands[0] == node->operands[1]) return at_corners(node, magnitudes(a), magnitudes(a));
  Interval result = at_corners(node, a, b);
  if (holds(a, 0) || holds(b, 0)) result = with(result, 0);
  return maybe_nan(result, (holds(a, 0) && is_unbounded(b)) || (holds(b, 0) && is_unbounded(a)));
}

static Interval power(const Expression *node, Interval a, Interval b) {
  bool is_whole = b.low == b.high && isfinite(b.low) && b.low == floor(b.low);
  // A negative base, or -0, gives numbers of either sign at whole exponents, and NaN between them.
  bool may_be_whole = floor(b.high) >= b.low;
  if (a.low > 0 || !may_be_whole) {
    Interval result =
        a.high < 0 ? NOTHING : at_corners(node, interval_of(fmax(a.low, 0), a.high), b);
    if (isinf(a.low)) result = joined(result, at_corners(node, interval_of(a.low, a.low), b));
    return maybe_nan(loosened(result, FEW_PLACES), a.low < 0);
  }
  Interval sizes = loosened(at_corners(node, magnitudes(a), b), FEW_PLACES);
  if (is_whole && fmod(b.low, 2) == 0) return sizes;
  if (is_whole && (b.low > 0 || a.high < 0)) return loosened(at_corners(node, a, b), FEW_PLACES);
  if (a.low == 0 && b.low > -1) return sizes;
  return (Interval){-sizes.high, sizes.high, !is_whole};
}

// Whether phase + k period lies in the interval for some k, or within rounding of it.
static bool meets(Interval a, double phase, double period) {
  a = loosened(interval_of((a.low - phase) / period, (a.high - phase) / period), FEW_PLACES);
  return floor(a.high + FEW_PLACES) >= a.low - FEW_PLACES;
}

static Interval wave(const Expression *node, Interval a) {
  double crest = node->op == OP_SIN ? M_PI_2 : 0;
  Interval result = loosened(at_ends(node, a), FEW_PLACES);
  if (meets(a, crest, 2 * M_PI)) result = with(result, 1);
  return meets(a, crest + M_PI, 2 * M_PI) ? with(result, -1) : result;
}

static Interval log_gamma(const Expression *node, Interval a) {
  const double lowest_at = 1.4616321449683623, lowest = -0.12148629053584961;
  if (a.low < 0) return interval_of(-INFINITY, INFINITY);
  Interval result = at_ends(node, a);
  return loosened(holds(a, lowest_at) ? with(result, lowest) : result, SPECIAL_PLACES);
}

// Operands that the table does not have are copies of the first.
static Interval of_table(const Expression *node, Interval a, Interval b, Interval c) {
  Interval result = NOTHING;
  if (!is_empty(a) && !is_empty(b) && !is_empty(c)) {
    Extremes extremes = lookup_table_extremes(node->table, (double[]){a.low, b.low, c.low},
                                              (double[]){a.high, b.high, c.high});
    result = (Interval){extremes.low, extremes.high, extremes.has_missing};
  }
  return a.maybe_nan || b.maybe_nan || c.maybe_nan
             ? with(result, operation_apply(node->op, node->table, NAN, NAN, NAN))
             : result;
}

static Interval modulo(const Expression *node, Interval a, Interval b) {
  Interval whole = {fmin(b.low, 0), fmax(b.high, 0), holds(b, 0) || is_unbounded(a)};
  if (b.low != b.high || whole.maybe_nan || !(a.high - a.low < fabs(b.low) / 2)) return whole;
  double first = operation_call(node->op, NULL, a.low, b.low, 0),
         last = operation_call(node->op, NULL, a.high, b.low, 0);
  return first <= last ? interval_of(first, last) : whole;
}

// Of an operation on numbers.
static Interval of_numbers(const Expression *node, Interval a, Interval b) {
  const Operation *operation = &operations[node->op];
  if (operation->trend) {
    Interval within = interval_of(fmax(a.low, operation->low), fmin(a.high, operation->high));
    bool is_exact = node->op == OP_FLOOR || node->op == OP_SIGN || node->op == OP_SQRT;
    Interval result =
        is_empty(within) ? NOTHING : loosened(at_ends(node, within), is_exact ? 0 : SPECIAL_PLACES);
    return maybe_nan(result, a.low < operation->low || a.high > operation->high);
  }
  switch (node->op) {
  case OP_ADD:
  case OP_SUBTRACT:
  case OP_MIN:
  case OP_MAX:
  case OP_LESS:
  case OP_AT_MOST:
    return at_corners(node, a, b);
  case OP_NEGATE:
    return at_ends(node, a);
  case OP_MULTIPLY:
  case OP_SCALE:
    return product(node, a, b);
  case OP_DIVIDE:
    if (holds(b, 0)) return ANYTHING;
    return is_unbounded(b) ? with(at_corners(node, a, b), 0) : at_corners(node, a, b);
  case OP_POWER:
    return power(node, a, b);
  case OP_EQUAL:
  case OP_UNEQUAL:
    return a.high < b.low || b.high < a.low || (a.low == a.high && b.low == b.high)
               ? at_corners(node, a, b)
               : interval_of(0, 1);
  case OP_SIN:
  case OP_COS:
    return wave(node, a);
  case OP_TAN:
    return meets(a, M_PI_2, M_PI) ? (Interval){-INFINITY, INFINITY, is_unbounded(a)}
                                  : loosened(at_ends(node, a), FEW_PLACES);
  case OP_ABS:
    return magnitudes(a);
  case OP_COSH:
    return loosened(at_ends(node, magnitudes(a)), FEW_PLACES);
  case OP_ATAN2:
    return loosened(holds(a, 0) && b.low <= 0 ? interval_of(-M_PI, M_PI) : at_corners(node, a, b),
                    FEW_PLACES);
  case OP_MOD:
    return modulo(node, a, b);
  case OP_LGAMMA:
    return log_gamma(node, a);
  case OP_FINITE:
    return is_unbounded(a) ? with(a, 0) : interval_of(a.low, a.high);
  default:
    return ANYTHING;
  }
}

// A condition as 0, 1 or both.
static Interval truth(Interval a) {
  return interval_of(!holds(a, 0), a.maybe_nan || a.low != 0 || a.high != 0);
}

static Interval of_operation(const Expression *node, Interval a, Interval b, Interval c) {
  if (node->table) return of_table(node, a, b, c);
  if (node->op == OP_AND || node->op == OP_OR) return at_corners(node, truth(a), truth(b));
  if (node->op == OP_CHOOSE) return joined(truth(a).high ? b : NOTHING, truth(a).low ? NOTHING : c);
  // A zero may stand for either sign, which a division or an angle would tell apart.
  bool is_single = a.low == a.high && b.low == b.high && a.low != 0 && b.low != 0;
  Interval result = is_single
                        ? with(NOTHING, operation_apply(node->op, node->table, a.low, b.low, 0))
                    : is_empty(a) || is_empty(b) ? NOTHING
                                                 : of_numbers(node, a, b);
  if (node->op == OP_SCALE || node->op == OP_FINITE) {
    if (result.maybe_nan || a.maybe_nan || b.maybe_nan) result = with(result, 0);
    return interval_of(result.low, result.high);
  }
  if (!a.maybe_nan && !b.maybe_nan) return result;
  // Comparisons turn a NaN into a number, and so do NaN^0 and 1^NaN.
  result = with(result, operation_apply(node->op, node->table, NAN, NAN, 0));
  return node->op == OP_POWER ? with(result, 1) : result;
}

// Plain arithmetic on finite bounds is most of the work, and needs none of the care above.
static inline bool of_finite_arithmetic(const Expression *node, const Interval *a,
                                        const Interval *b, Interval *result) {
  double low = 0, high = 0;
  if (a->maybe_nan || b->maybe_nan || !isfinite(a->low + a->high + b->low + b->high)) return false;
  if (node->op == OP_ADD) {
    low = a->low + b->low, high = a->high + b->high;
  } else if (node->op == OP_SUBTRACT) {
    low = a->low - b->high, high = a->high - b->low;
  } else if (node->op == OP_MULTIPLY || node->op == OP_SCALE) {
    double p = a->low * b->low, q = a->low * b->high, r = a->high * b->low, s = a->high * b->high;
    low = a == b ? (holds(*a, 0) ? 0 : least(p, s)) : least(least(p, q), least(r, s));
    high = most(most(p, q), most(r, s));
  } else if (node->op == OP_DIVIDE && !holds(*b, 0)) {
    double p = a->low / b->low, q = a->low / b->high, r = a->high / b->low, s = a->high / b->high;
    low = least(least(p, q), least(r, s)), high = most(most(p, q), most(r, s));
  } else {
    return false;
  }
  *result = interval_of(low, high);
  return true;
}

void bound_subexpression(Subexpressions subs, int place, Interval *bounds) {
  const Expression *node = subs.items[place];
  const int *of = subs.operands[place];
  if (node->op == OP_NUMBER) bounds[place] = with(NOTHING, node->number);
  if (node->operands[0] &&
      !of_finite_arithmetic(node, &bounds[of[0]], &bounds[of[1]], &bounds[place]))
    bounds[place] = of_operation(node, bounds[of[0]], bounds[of[1]], bounds[of[2]]);
}

void bound_subexpressions(Subexpressions subs, Interval *bounds) {
  for (int p = 0; p < subs.count; p++) bound_subexpression(subs, p, bounds);
}
