// Approximates the forcing by piecewise linear functions of time, refined to the tolerance.
#include "solver/time/signals.h"

#include <float.h>

#include "solver/base/numbers.h"
#include "solver/breakpoints/bisection.h"

enum { MOST_SIGNALS = 32, FEWEST_PIECES = 100 };

static bool is_signal(const Expression *sub) {
  return (sub->reads & READS_TIME) && !(sub->reads & ~(unsigned)(READS_TIME | READS_PARAMETER));
}

static bool is_linear_in_time(const Expression *sub) {
  bool first = sub->operands[0]->reads & READS_TIME,
       second = sub->operands[1] && (sub->operands[1]->reads & READS_TIME);
  return sub->op == OP_ADD || sub->op == OP_SUBTRACT || sub->op == OP_NEGATE ||
         (sub->op == OP_MULTIPLY && !(first && second)) || (sub->op == OP_DIVIDE && !second) ||
         (sub->op == OP_CHOOSE && !first);
}

int signals_in(Arena *arena, const Expression *const *formulas, int count,
               const Expression ***signals) {
  SCOPED_ARENA(scratch);
  Subexpressions subs = subexpressions_of(scratch, formulas, count);
  bool *is_used = NEW(scratch, bool, subs.count);
  int found = 0;
  *signals = NULL;
  for (int k = 0; k < count; k++) is_used[subexpression_place(subs, formulas[k])] = true;
  for (int p = subs.count - 1; p >= 0; p--) {
    const Expression *sub = subs.items[p];
    if (!is_used[p] || !(sub->reads & READS_TIME)) continue;
    if (is_signal(sub)) APPEND(arena, *signals, found, sub);
    if (is_signal(sub)) continue;
    if (!is_linear_in_time(sub)) return -1;
    for (int k = 0; k < MOST_OPERANDS; k++) is_used[subs.operands[p][k]] = true;
  }
  return found <= MOST_SIGNALS ? found : -1;
}

Signals *signals_create(Arena *arena, const Environment *environment,
                        const Expression *const *formulas, int count) {
  Signals signals = {count,
                     point_eval_create(arena, environment, formulas, count),
                     buffer_create(arena),
                     buffer_create(arena),
                     0,
                     NEW(arena, double, count)};
  return COPY(arena, Signals, &signals, 1);
}

static void read_at(const Signals *signals, double t, double *values) {
  point_eval(signals->eval, &(Site){.t = t}, NULL);
  for (int k = 0; k < signals->count; k++) values[k] = point_eval_output(signals->eval, k);
}

static void add_knot(const Signals *signals, Buffer *knots, double t, double offset,
                     bool is_output) {
  Knot *knot = buffer_extend(knots, knot_bytes(signals));
  *knot = (Knot){t, t + offset, is_output};
  read_at(signals, knot->read_at, knot->values);
}

// At the outputs and the breaks. A break within rounding of an output is taken to be on it.
static void lay_coarse(const Signals *signals, const Tracing *tracing) {
  const Breakpoint *breakpoint = breakpoints_items(tracing->breaks),
                   *last = breakpoint + breakpoints_count(tracing->breaks);
  const double *output = tracing->outputs, *end = output + tracing->output_count,
               span = end[-1] - tracing->start;
  buffer_clear(signals->coarse);
  for (double t = tracing->start; output < end;) {
    double rounding = 8 * DBL_EPSILON * fabs(t) + 1e-15 * span;
    bool jumps = t == tracing->start, is_output = *output <= t + rounding;
    if (is_output) t = *output;
    for (; breakpoint < last && breakpoint->at <= t + rounding; breakpoint++)
      jumps |= breakpoint->kind == BREAK_JUMP;
    if (jumps && signals->coarse->size) add_knot(signals, signals->coarse, t, -2 * rounding, false);
    if (is_output || !jumps) add_knot(signals, signals->coarse, t, 0, is_output);
    while (is_output && output < end && *output == t) output++;
    if (jumps && output < end) add_knot(signals, signals->coarse, t, 2 * rounding, false);
    if (output < end)
      t = fmin(fmin(*output, breakpoint < last ? breakpoint->at : INFINITY),
               t + span / FEWEST_PIECES + rounding);
  }
}

typedef struct {
  Signals *signals;
  const Tracing *tracing;
  double ranges[MOST_SIGNALS];
} Refiner;

// The place that is tried is off the middle, where a wave could hide.
static bool is_straight(const Refiner *refiner, const Knot *from, double t, const double *values) {
  const double share = 0.4472;
  double found[MOST_SIGNALS];
  read_at(refiner->signals, from->t + share * (t - from->t), found);
  for (int k = 0; k < refiner->signals->count; k++) {
    double allowed = refiner->tracing->rtol * (0.3 * fmin(refiner->ranges[k], fabs(found[k])) +
                                               refiner->tracing->peak_share * refiner->ranges[k]);
    if (!(fabs(from->values[k] + share * (values[k] - from->values[k]) - found[k]) <=
          allowed + 1e-13 * fabs(found[k])))
      return false;
  }
  return true;
}

// Adds what is needed between the last knot and this point.
static bool approach(const Refiner *refiner, double t, const double *values) {
  Signals *signals = refiner->signals;
  const Knot *from = signals_knot(signals, signals_knot_count(signals) - 1);
  double middle = (from->t + t) / 2, found[MOST_SIGNALS];
  if (t - from->t <= 1e-13 * (fabs(t) + fabs(t - refiner->tracing->start)) ||
      is_straight(refiner, from, t, values))
    return true;
  read_at(signals, middle, found);
  if (signals_knot_count(signals) > refiner->tracing->most_knots ||
      !all_finite(found, signals->count) || !approach(refiner, middle, found))
    return false;
  add_knot(signals, signals->knots, middle, 0, false);
  return approach(refiner, t, values);
}

// Gaussian elimination, with the knots as columns.
static void recombine(Signals *signals, const double *ranges) {
  size_t count = signals_knot_count(signals);
  double pivot[MOST_SIGNALS];
  copy_doubles(pivot, signals_knot(signals, 0)->values, signals->count);
  for (size_t n = 0; n < count; n++)
    add_scaled(signals_knot(signals, n)->values, -1, pivot, signals->count);
  signals->rank = 0;
  for (int k = 0; k < signals->count; k++) {
    const Knot *best = signals_knot(signals, 0);
    for (size_t n = 1; n < count; n++)
      if (fabs(signals_knot(signals, n)->values[k]) > fabs(best->values[k]))
        best = signals_knot(signals, n);
    if (fabs(best->values[k]) <= 1e-11 * ranges[k]) continue;
    copy_doubles(pivot, best->values, signals->count);
    signals->times[signals->rank] = best->read_at;
    for (size_t n = 0; n < count; n++) {
      double *values = signals_knot(signals, n)->values, own = values[k] / pivot[k];
      add_scaled(values, -own, pivot, signals->count);
      values[signals->rank] = own;
    }
    signals->rank++;
  }
}

bool signals_trace(Signals *signals, Tracing tracing) {
  Refiner refiner = {signals, &tracing, {0}};
  size_t bytes = knot_bytes(signals);
  lay_coarse(signals, &tracing);
  const char *coarse = signals->coarse->data, *end = coarse + signals->coarse->size;
  const Knot *first = (const void *)coarse;
  for (const char *next = coarse; next < end; next += bytes) {
    const Knot *knot = (const void *)next;
    if (!all_finite(knot->values, signals->count)) return false;
    for (int k = 0; k < signals->count; k++)
      refiner.ranges[k] = fmax(refiner.ranges[k], fabs(knot->values[k] - first->values[k]));
  }
  buffer_clear(signals->knots);
  for (const char *next = coarse; next < end; next += bytes) {
    const Knot *knot = (const void *)next;
    if (next > coarse && !approach(&refiner, knot->t, knot->values)) return false;
    buffer_append(signals->knots, knot, bytes);
  }
  recombine(signals, refiner.ranges);
  return true;
}
