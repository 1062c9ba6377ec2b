// Searches a time step for a hidden feature, by interval bisection along the line between its ends.
#include "solver/breakpoints/event_detection.h"

#include "solver/base/numbers.h"
#include "solver/breakpoints/sharpness.h"
#include "solver/formula/bounds.h"

enum { MOST_EVALUATIONS = 400, DEEPEST = 30 };

// Some sharp subexpressions, which are looked at together.
typedef struct {
  Subexpressions subs;
  Interval *bounds; // by subexpression
  int count;
  const Expression **sharp;
  int *places;       // of those among the subexpressions
  Interval *allowed; // for them, in this step
  int input_count;
  const Expression **inputs; // among the subexpressions, in their order
  double (*ends)[2];         // of the inputs, at one node
  PointEval eval;            // for those of the place
  int evaluations;
} Candidates;

struct EventDetector {
  const Environment *environment;
  int states;
  Candidates whole, nodal, thorough; // without states; with nothing else that varies; the rest
  int global_count, plain_global_count, *globals; // the first are those of `whole`
  double (*global_ends)[2];                       // by the global's index
  bool needs_thoroughness;
};

static Candidates *candidates_for(EventDetector *detector, const Expression *sub) {
  if (!(sub->reads & (READS_STATE | READS_PLACE))) return &detector->whole;
  return sub->reads & (READS_PLACE | READS_GLOBAL) ? &detector->thorough : &detector->nodal;
}

static void find_sharp(Arena *arena, EventDetector *detector, const Expression *const *formulas,
                       int count) {
  SCOPED_ARENA(scratch);
  Subexpressions subs = subexpressions_of(scratch, formulas, count);
  bool *recurs = NEW(scratch, bool, subs.count);
  for (int p = 0; p < subs.count; p++) {
    const Expression *sub = subs.items[p];
    bool reads_gradient = detector->states < 64 && sub->states >> (unsigned)detector->states;
    if (!(sub->reads & (READS_STATE | READS_GLOBAL)) || sub->op == OP_INPUT || reads_gradient ||
        (sub->reads & READS_COLUMN))
      continue;
    for (int k = 0; k < MOST_OPERANDS && sub->operands[k]; k++)
      recurs[p] = recurs[p] || recurs[subs.operands[p][k]];
    recurs[p] = recurs[p] || operation_has(sub->op, TRAIT_PERIODIC);
    bool lacks_breakpoints = moves_along_state(sub) || recurs[p];
    Candidates *candidates = candidates_for(detector, sub);
    if (lacks_breakpoints && can_peak_within_step(sub))
      APPEND(arena, candidates->sharp, candidates->count, sub);
  }
}

static void prepare(Arena *arena, EventDetector *detector, Candidates *candidates) {
  if (!candidates->count) return;
  candidates->subs = subexpressions_of(arena, candidates->sharp, candidates->count);
  candidates->bounds = NEW(arena, Interval, candidates->subs.count);
  candidates->allowed = NEW(arena, Interval, candidates->count);
  candidates->places = NEW(arena, int, candidates->count);
  for (int k = 0; k < candidates->count; k++)
    candidates->places[k] = subexpression_place(candidates->subs, candidates->sharp[k]);
  for (int p = 0; p < candidates->subs.count; p++) {
    const Expression *sub = candidates->subs.items[p];
    if (sub->op != OP_INPUT) continue;
    APPEND(arena, candidates->inputs, candidates->input_count, sub);
    if (sub->kind == INPUT_GLOBAL)
      APPEND(arena, detector->globals, detector->global_count, sub->index);
  }
  candidates->ends = arena_allocate(arena, candidates->input_count, sizeof *candidates->ends);
  candidates->eval =
      point_eval_create(arena, detector->environment, candidates->inputs, candidates->input_count);
}

EventDetector *detector_create(Arena *arena, const Expression *const *formulas, int count,
                               int states, const Environment *environment) {
  EventDetector detector = {.environment = environment, .states = states};
  find_sharp(arena, &detector, formulas, count);
  if (!detector.whole.count && !detector.nodal.count && !detector.thorough.count) return NULL;
  prepare(arena, &detector, &detector.whole);
  detector.plain_global_count = detector.global_count;
  prepare(arena, &detector, &detector.nodal);
  prepare(arena, &detector, &detector.thorough);
  int most = 0;
  for (int k = 0; k < detector.global_count; k++) most = PetscMax(most, detector.globals[k] + 1);
  detector.global_ends = arena_allocate(arena, most, sizeof *detector.global_ends);
  return COPY(arena, EventDetector, &detector, 1);
}

const int *detector_globals(const EventDetector *detector, bool is_thorough, int *count) {
  *count = is_thorough ? detector->global_count : detector->plain_global_count;
  return detector->globals;
}

void detector_note_globals(EventDetector *detector, bool is_end) {
  for (int k = 0; k < detector->global_count; k++)
    detector->global_ends[detector->globals[k]][is_end] =
        detector->environment->globals[detector->globals[k]];
}

static Interval stretch(double from, double to, double a, double b) {
  double first = from + a * (to - from), second = from + b * (to - from);
  return interval_of(fmin(first, second), fmax(first, second));
}

// Bounds every subexpression between two shares of the step.
static void bound_between(Candidates *candidates, double a, double b) {
  for (int p = 0, input = 0; p < candidates->subs.count; p++) {
    if (candidates->subs.items[p]->op != OP_INPUT) {
      bound_subexpression(candidates->subs, p, candidates->bounds);
      continue;
    }
    candidates->bounds[p] = stretch(candidates->ends[input][0], candidates->ends[input][1], a, b);
    input++;
  }
  candidates->evaluations++;
}

// With a == b, whether a subexpression surely leaves its range; otherwise whether one may.
static bool leaves_range(Candidates *candidates, double a, double b) {
  bound_between(candidates, a, b);
  for (int k = 0; k < candidates->count; k++) {
    Interval found = candidates->bounds[candidates->places[k]], allowed = candidates->allowed[k];
    if (a == b ? found.low <= found.high && (found.low > allowed.high || found.high < allowed.low)
               : found.high > allowed.high || found.low < allowed.low)
      return true;
  }
  return false;
}

static bool hides_feature(Candidates *candidates, double a, double b, int depth) {
  double middle = (a + b) / 2;
  if (depth == 0 || candidates->evaluations > MOST_EVALUATIONS || !leaves_range(candidates, a, b))
    return false;
  return leaves_range(candidates, middle, middle) ||
         hides_feature(candidates, a, middle, depth - 1) ||
         hides_feature(candidates, middle, b, depth - 1);
}

static bool allows_at_node(Candidates *candidates) {
  candidates->evaluations = 0;
  bound_between(candidates, 0, 0);
  for (int k = 0; k < candidates->count; k++)
    candidates->allowed[k] = candidates->bounds[candidates->places[k]];
  bound_between(candidates, 1, 1);
  for (int k = 0; k < candidates->count; k++) {
    Interval *allowed = &candidates->allowed[k], end = candidates->bounds[candidates->places[k]];
    double low = fmin(allowed->low, end.low), high = fmax(allowed->high, end.high),
           margin = 0.05 * fmax(fabs(low), fabs(high));
    *allowed = interval_of(low - margin, high + margin);
  }
  // Depth first, the budget could all go on one near miss. So the step is first looked at coarsely.
  return !hides_feature(candidates, 0, 1, 4) && !hides_feature(candidates, 0, 1, DEEPEST);
}

static void read_ends(const EventDetector *detector, Candidates *candidates, Step step, int node) {
  const Environment *environment = detector->environment;
  const double *y[] = {step.from.y + (size_t)node * detector->states,
                       step.to.y + (size_t)node * detector->states},
               times[] = {step.from.t, step.to.t};
  if (candidates == &detector->thorough) {
    Site site = space_site(step.space, step.space->order, step.first_node + node);
    point_eval(candidates->eval, &site, y[0]);
  }
  for (int k = 0; k < candidates->input_count; k++) {
    InputKind kind = candidates->inputs[k]->kind;
    int i = candidates->inputs[k]->index;
    for (int end = 0; end < 2; end++)
      candidates->ends[k][end] = kind == INPUT_STATE       ? y[end][i]
                                 : kind == INPUT_TIME      ? times[end]
                                 : kind == INPUT_GLOBAL    ? detector->global_ends[i][end]
                                 : kind == INPUT_PARAMETER ? environment->parameters[i]
                                                           : point_eval_output(candidates->eval, k);
  }
}

static bool candidates_allow(const EventDetector *detector, Candidates *candidates, Step step,
                             int nodes) {
  for (int node = 0; candidates->count && node < nodes; node++) {
    read_ends(detector, candidates, step, node);
    if (!allows_at_node(candidates)) return false;
  }
  return true;
}

bool detector_allows(EventDetector *detector, Step step) {
  int nodes = step.unknowns / detector->states;
  if (!candidates_allow(detector, &detector->whole, step, 1) ||
      !candidates_allow(detector, &detector->nodal, step, nodes))
    return false;
  if (!step.is_thorough || candidates_allow(detector, &detector->thorough, step, nodes))
    return true;
  detector->needs_thoroughness = true;
  return false;
}

bool detector_needs_thoroughness(const EventDetector *detector) {
  return detector && detector->needs_thoroughness;
}
