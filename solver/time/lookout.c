#include "solver/time/lookout.h"

#include "solver/base/numbers.h"
#include "solver/formula/bounds.h"

enum { MOST_LOOKS = 400, DEEPEST = 30 };

// Some sharp parts, which are looked at together.
typedef struct {
  Parts parts;
  Interval *bounds; // by part
  int count;
  const Expression **sharp;
  int *places;       // of those among the parts
  Interval *allowed; // for them, in this step
  int input_count;
  const Expression **inputs; // among the parts, in their order
  double (*ends)[2];         // of the inputs, at one node
  Gauge gauge;               // for those of the place
  int looks;
} Sweep;

struct Lookout {
  const Environment *environment;
  int states;
  Sweep whole, nodal, thorough; // without states; with nothing else that varies; the rest
  int global_count, plain_global_count, *globals; // the first are those of `whole`
  double (*global_ends)[2];                       // by the global's index
  bool needs_thoroughness;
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

static Sweep *sweep_for(Lookout *lookout, const Expression *part) {
  if (!(part->reads & (READS_STATE | READS_PLACE))) return &lookout->whole;
  return part->reads & (READS_PLACE | READS_GLOBAL) ? &lookout->thorough : &lookout->nodal;
}

static void find_sharp(Arena *arena, Lookout *lookout, const Expression *const *formulas,
                       int count) {
  SCOPED_ARENA(scratch);
  Parts parts = parts_of(scratch, formulas, count);
  bool *recurs = NEW(scratch, bool, parts.count);
  for (int p = 0; p < parts.count; p++) {
    const Expression *part = parts.items[p];
    bool reads_gradient = lookout->states < 64 && part->states >> (unsigned)lookout->states;
    if (!(part->reads & (READS_STATE | READS_GLOBAL)) || part->op == OP_INPUT || reads_gradient ||
        (part->reads & READS_COLUMN))
      continue;
    for (int k = 0; k < MOST_OPERANDS && part->operands[k]; k++)
      recurs[p] = recurs[p] || recurs[parts.operands[p][k]];
    recurs[p] = recurs[p] || is_periodic(part->op);
    bool lacks_landmarks = (part->reads & ~(READS_PARAMETER | READS_STATE)) ||
                           (part->states & (part->states - 1)) || recurs[p];
    Sweep *sweep = sweep_for(lookout, part);
    if (is_periodic(part->op) || (is_sharp(parts, p) && lacks_landmarks))
      APPEND(arena, sweep->sharp, sweep->count, part);
  }
}

static void equip(Arena *arena, Lookout *lookout, Sweep *sweep) {
  if (!sweep->count) return;
  sweep->parts = parts_of(arena, sweep->sharp, sweep->count);
  sweep->bounds = NEW(arena, Interval, sweep->parts.count);
  sweep->allowed = NEW(arena, Interval, sweep->count);
  sweep->places = NEW(arena, int, sweep->count);
  for (int k = 0; k < sweep->count; k++)
    sweep->places[k] = parts_place(sweep->parts, sweep->sharp[k]);
  for (int p = 0; p < sweep->parts.count; p++) {
    const Expression *part = sweep->parts.items[p];
    if (part->op != OP_INPUT) continue;
    APPEND(arena, sweep->inputs, sweep->input_count, part);
    if (part->kind == INPUT_GLOBAL)
      APPEND(arena, lookout->globals, lookout->global_count, part->index);
  }
  sweep->ends = arena_allocate(arena, sweep->input_count, sizeof *sweep->ends);
  sweep->gauge = gauge_create(arena, lookout->environment, sweep->inputs, sweep->input_count);
}

Lookout *lookout_create(Arena *arena, const Expression *const *formulas, int count, int states,
                        const Environment *environment) {
  Lookout lookout = {.environment = environment, .states = states};
  find_sharp(arena, &lookout, formulas, count);
  if (!lookout.whole.count && !lookout.nodal.count && !lookout.thorough.count) return NULL;
  equip(arena, &lookout, &lookout.whole);
  lookout.plain_global_count = lookout.global_count;
  equip(arena, &lookout, &lookout.nodal);
  equip(arena, &lookout, &lookout.thorough);
  int most = 0;
  for (int k = 0; k < lookout.global_count; k++) most = PetscMax(most, lookout.globals[k] + 1);
  lookout.global_ends = arena_allocate(arena, most, sizeof *lookout.global_ends);
  return COPY(arena, Lookout, &lookout, 1);
}

const int *lookout_globals(const Lookout *lookout, bool is_thorough, int *count) {
  *count = is_thorough ? lookout->global_count : lookout->plain_global_count;
  return lookout->globals;
}

void lookout_note_globals(Lookout *lookout, bool is_end) {
  for (int k = 0; k < lookout->global_count; k++)
    lookout->global_ends[lookout->globals[k]][is_end] =
        lookout->environment->globals[lookout->globals[k]];
}

static Interval stretch(double from, double to, double a, double b) {
  double first = from + a * (to - from), second = from + b * (to - from);
  return interval_of(fmin(first, second), fmax(first, second));
}

// Bounds every part between two shares of the step.
static void look(Sweep *sweep, double a, double b) {
  for (int p = 0, input = 0; p < sweep->parts.count; p++) {
    if (sweep->parts.items[p]->op != OP_INPUT) {
      bound_part(sweep->parts, p, sweep->bounds);
      continue;
    }
    sweep->bounds[p] = stretch(sweep->ends[input][0], sweep->ends[input][1], a, b);
    input++;
  }
  sweep->looks++;
}

// With a == b, whether a part surely strays; otherwise whether one may.
static bool strays(Sweep *sweep, double a, double b) {
  look(sweep, a, b);
  for (int k = 0; k < sweep->count; k++) {
    Interval found = sweep->bounds[sweep->places[k]], allowed = sweep->allowed[k];
    if (a == b ? found.low <= found.high && (found.low > allowed.high || found.high < allowed.low)
               : found.high > allowed.high || found.low < allowed.low)
      return true;
  }
  return false;
}

static bool hides_pulse(Sweep *sweep, double a, double b, int depth) {
  double middle = (a + b) / 2;
  if (depth == 0 || sweep->looks > MOST_LOOKS || !strays(sweep, a, b)) return false;
  return strays(sweep, middle, middle) || hides_pulse(sweep, a, middle, depth - 1) ||
         hides_pulse(sweep, middle, b, depth - 1);
}

static bool allows_at_node(Sweep *sweep) {
  sweep->looks = 0;
  look(sweep, 0, 0);
  for (int k = 0; k < sweep->count; k++) sweep->allowed[k] = sweep->bounds[sweep->places[k]];
  look(sweep, 1, 1);
  for (int k = 0; k < sweep->count; k++) {
    Interval *allowed = &sweep->allowed[k], end = sweep->bounds[sweep->places[k]];
    double low = fmin(allowed->low, end.low), high = fmax(allowed->high, end.high),
           margin = 0.05 * fmax(fabs(low), fabs(high));
    *allowed = interval_of(low - margin, high + margin);
  }
  // Depth first, the budget could all go on one near miss. So the step is first looked at coarsely.
  return !hides_pulse(sweep, 0, 1, 4) && !hides_pulse(sweep, 0, 1, DEEPEST);
}

static void read_ends(const Lookout *lookout, Sweep *sweep, Step step, int node) {
  const Environment *environment = lookout->environment;
  const double *y[] = {step.from.y + (size_t)node * lookout->states,
                       step.to.y + (size_t)node * lookout->states},
               times[] = {step.from.t, step.to.t};
  if (sweep == &lookout->thorough) {
    Site site = site_at_node(environment->mesh, step.first_node + node);
    gauge_read(sweep->gauge, &site, y[0]);
  }
  for (int k = 0; k < sweep->input_count; k++) {
    InputKind kind = sweep->inputs[k]->kind;
    int i = sweep->inputs[k]->index;
    for (int end = 0; end < 2; end++)
      sweep->ends[k][end] = kind == INPUT_STATE       ? y[end][i]
                            : kind == INPUT_TIME      ? times[end]
                            : kind == INPUT_GLOBAL    ? lookout->global_ends[i][end]
                            : kind == INPUT_PARAMETER ? environment->parameters[i]
                                                      : gauge_value(sweep->gauge, k);
  }
}

static bool sweep_allows(const Lookout *lookout, Sweep *sweep, Step step, int nodes) {
  for (int node = 0; sweep->count && node < nodes; node++) {
    read_ends(lookout, sweep, step, node);
    if (!allows_at_node(sweep)) return false;
  }
  return true;
}

bool lookout_allows(Lookout *lookout, Step step) {
  int nodes = step.unknowns / lookout->states;
  if (!sweep_allows(lookout, &lookout->whole, step, 1) ||
      !sweep_allows(lookout, &lookout->nodal, step, nodes))
    return false;
  if (!step.is_thorough || sweep_allows(lookout, &lookout->thorough, step, nodes)) return true;
  lookout->needs_thoroughness = true;
  return false;
}

bool lookout_needs_thoroughness(const Lookout *lookout) {
  return lookout && lookout->needs_thoroughness;
}
