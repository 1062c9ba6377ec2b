#include "solver/time/lookout.h"

#include "solver/base/numbers.h"
#include "solver/formula/bounds.h"

enum { MOST_LOOKS = 400, DEEPEST = 30 };

struct Lookout {
  Parts parts;
  Interval *bounds; // by part
  const double *parameters;
  int states, count;
  const Expression **sharp;
  int *places;       // of those among the parts
  Interval *allowed; // for them, in this step
  StepEnd from, to;  // at one node
  int looks;
};

static bool is_periodic(Op op) {
  return op == OP_SIN || op == OP_COS || op == OP_MOD;
}

static bool is_comparison(Op op) {
  return op == OP_LESS || op == OP_AT_MOST || op == OP_SIGN;
}

// A straight line passes a linear level only once, but two such levels can make a window.
static bool is_sharp(Parts parts, int place) {
  const Expression *part = parts.items[place], *a = parts.items[parts.operands[place][0]],
                   *b = parts.items[parts.operands[place][1]];
  Op op = part->op;
  bool is_curved = PetscMax(a->degree, b->degree) == NONLINEAR;
  if (op == OP_EXP || op == OP_COSH || op == OP_MIN || op == OP_MAX) return is_curved;
  if (op == OP_DIVIDE) return a->degree == 0 && is_curved;
  if (is_comparison(op)) return is_curved || (part->reads & READS_TIME);
  if (op == OP_MULTIPLY || op == OP_SUBTRACT) return is_comparison(a->op) && is_comparison(b->op);
  return op == OP_TABLE || op == OP_AND || op == OP_OR;
}

static void find_sharp(Arena *arena, Lookout *lookout, const Expression *const *formulas,
                       int count) {
  SCOPED_ARENA(scratch);
  Parts parts = parts_of(scratch, formulas, count);
  bool *recurs = NEW(scratch, bool, parts.count);
  for (int p = 0; p < parts.count; p++) {
    const Expression *part = parts.items[p];
    bool reads_gradient = lookout->states < 64 && part->states >> (unsigned)lookout->states;
    if (!part->states || part->op == OP_INPUT || reads_gradient ||
        (part->reads & ~(READS_PARAMETER | READS_TIME | READS_STATE)))
      continue;
    for (int k = 0; k < MOST_OPERANDS && part->operands[k]; k++)
      recurs[p] = recurs[p] || recurs[parts.operands[p][k]];
    recurs[p] = recurs[p] || is_periodic(part->op);
    bool moves = (part->reads & READS_TIME) || (part->states & (part->states - 1));
    if (is_periodic(part->op) || (is_sharp(parts, p) && (moves || recurs[p])))
      APPEND(arena, lookout->sharp, lookout->count, part);
  }
}

Lookout *lookout_create(Arena *arena, const Expression *const *formulas, int count, int states,
                        const double *parameters) {
  Lookout lookout = {.parameters = parameters, .states = states};
  find_sharp(arena, &lookout, formulas, count);
  if (!lookout.sharp) return NULL;
  lookout.parts = parts_of(arena, lookout.sharp, lookout.count);
  lookout.bounds = NEW(arena, Interval, lookout.parts.count);
  lookout.allowed = NEW(arena, Interval, lookout.count);
  lookout.places = NEW(arena, int, lookout.count);
  for (int k = 0; k < lookout.count; k++)
    lookout.places[k] = parts_place(lookout.parts, lookout.sharp[k]);
  return COPY(arena, Lookout, &lookout, 1);
}

static Interval stretch(double from, double to, double a, double b) {
  double first = from + a * (to - from), second = from + b * (to - from);
  return interval_of(fmin(first, second), fmax(first, second));
}

// Bounds every part between two shares of the step.
static void look(Lookout *lookout, double a, double b) {
  for (int p = 0; p < lookout->parts.count; p++) {
    const Expression *part = lookout->parts.items[p];
    int i = part->index;
    if (part->op != OP_INPUT)
      bound_part(lookout->parts, p, lookout->bounds);
    else if (part->kind == INPUT_STATE)
      lookout->bounds[p] = stretch(lookout->from.y[i], lookout->to.y[i], a, b);
    else if (part->kind == INPUT_TIME)
      lookout->bounds[p] = stretch(lookout->from.t, lookout->to.t, a, b);
    else
      lookout->bounds[p] = interval_of(lookout->parameters[i], lookout->parameters[i]);
  }
  lookout->looks++;
}

// With a == b, whether a part surely strays; otherwise whether one may.
static bool strays(Lookout *lookout, double a, double b) {
  look(lookout, a, b);
  for (int k = 0; k < lookout->count; k++) {
    Interval found = lookout->bounds[lookout->places[k]], allowed = lookout->allowed[k];
    if (a == b ? found.low <= found.high && (found.low > allowed.high || found.high < allowed.low)
               : found.high > allowed.high || found.low < allowed.low)
      return true;
  }
  return false;
}

static bool hides_pulse(Lookout *lookout, double a, double b, int depth) {
  double middle = (a + b) / 2;
  if (depth == 0 || lookout->looks > MOST_LOOKS || !strays(lookout, a, b)) return false;
  return strays(lookout, middle, middle) || hides_pulse(lookout, a, middle, depth - 1) ||
         hides_pulse(lookout, middle, b, depth - 1);
}

static bool allows_at_node(Lookout *lookout) {
  lookout->looks = 0;
  look(lookout, 0, 0);
  for (int k = 0; k < lookout->count; k++)
    lookout->allowed[k] = lookout->bounds[lookout->places[k]];
  look(lookout, 1, 1);
  for (int k = 0; k < lookout->count; k++) {
    Interval *allowed = &lookout->allowed[k], end = lookout->bounds[lookout->places[k]];
    double low = fmin(allowed->low, end.low), high = fmax(allowed->high, end.high),
           margin = 0.05 * fmax(fabs(low), fabs(high));
    *allowed = interval_of(low - margin, high + margin);
  }
  // Depth first, the budget could all go on one near miss. So the step is first looked at coarsely.
  return !hides_pulse(lookout, 0, 1, 4) && !hides_pulse(lookout, 0, 1, DEEPEST);
}

bool lookout_allows(Lookout *lookout, StepEnd from, StepEnd to, int unknowns) {
  for (int i = 0; i < unknowns; i += lookout->states) {
    lookout->from = (StepEnd){from.t, from.y + i};
    lookout->to = (StepEnd){to.t, to.y + i};
    if (!allows_at_node(lookout)) return false;
  }
  return true;
}
