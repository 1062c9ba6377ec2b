#include "models/forward/timing.h"

#include "solver/base/numbers.h"

enum { DEFAULT_MAX_STEPS = 10000, STEPS_PER_BREAK = 300, FORCED_STEPS = 100 };

static PetscErrorCode read_breaks(Context *context, const Node *breaks, Timing *timing) {
  timing->listed = node_length(breaks);
  timing->kinks = buffer_create(context->arena);
  for (int k = 0; k < timing->listed; k++) {
    const Formula *formula = NULL;
    PetscCall(
        formula_compile(context->scope, node_item(breaks, k), "a break", OF_PARAMETERS, &formula));
    APPEND(context->arena, timing->breaks, timing->count, formula->expression);
  }
  return 0;
}

PetscErrorCode timing_read(Forward *forward, Timing *timing) {
  Context *context = forward->context;
  Scope *scope = context->scope;
  TimeSettings *settings = &timing->settings;
  const Node *section = node_get(forward->section, "time"), *rtol = node_get(section, "rtol");
  PetscCall(node_expect_map(section, "time", "start, breaks, rtol, atol, max_steps"));
  PetscCall(scope_define_input(scope, (Symbol){.name = "t", .kind = SYMBOL_TIME}, INPUT_TIME, 0));
  PetscCall(read_number(scope, node_get(section, "start"), "start", &settings->start));
  PetscCall(read_positive(scope, rtol, "rtol", &settings->rtol));
  if (settings->rtol < 1e-13 || settings->rtol > 0.01)
    return fail_at(rtol, "rtol must be from 1e-13 to 0.01");
  PetscCall(read_positive(scope, node_get(section, "atol"), "atol", &settings->atol));
  PetscCall(read_integer(scope, node_get(section, "max_steps"), "max_steps", 1, 100000000,
                         &settings->max_steps));
  settings->has_atol = node_get(section, "atol");
  timing->has_max_steps = node_get(section, "max_steps");

  forward->timed = true;
  forward->start_time = settings->start;
  return read_breaks(context, node_get(section, "breaks"), timing);
}

static void add_kinks(Timing *timing, const Curve *curve) {
  double before = 0;
  for (int k = 0; k < curve->count; k++) {
    double slope = k + 1 < curve->count ? (curve->values[k + 1] - curve->values[k]) /
                                              (curve->arguments[k + 1] - curve->arguments[k])
                                        : 0;
    if (fabs(slope - before) > 1e-9 * fabs(slope))
      buffer_append(timing->kinks, &curve->arguments[k], sizeof(double));
    before = slope;
  }
}

void timing_note_formula(Forward *forward, Timing *timing, const Expression *formula) {
  if (!(formula->reads & READS_TIME)) return;
  timing->settings.least_steps = FORCED_STEPS;
  APPEND(forward->context->arena, timing->forcings, timing->forcing_count, formula);
}

// What a part sets against t itself; NULL if neither of its two operands is t.
static const Expression *set_against_time(const Expression *part) {
  for (int k = 0; k < 2 && part->operands[1]; k++)
    if (expression_is_input(part->operands[k], INPUT_TIME)) return part->operands[1 - k];
  return NULL;
}

typedef struct {
  bool switches, tests_an_instant; // at times that were not found
} Doubts;

// A plain comparison such as t < t0 gives its own break. Others need the user to list theirs.
static void find_breaks(Arena *arena, Timing *timing, const Expression *part, Doubts *doubts) {
  const Expression *other = set_against_time(part);
  Op op = part->op;
  bool compares = op == OP_LESS || op == OP_AT_MOST,
       jumps = compares || op == OP_FLOOR || op == OP_MOD || op == OP_SIGN;
  if (op == OP_TABLE && expression_is_input(part->operands[0], INPUT_TIME))
    add_kinks(timing, part->curve);
  if (op == OP_EQUAL && other) doubts->tests_an_instant = true;
  if ((compares || op == OP_MIN || op == OP_MAX) && other &&
      !(other->reads & ~(unsigned)READS_PARAMETER))
    APPEND(arena, timing->breaks, timing->count, other);
  else if (jumps && (other || (part->reads & (READS_TIME | READS_STATE)) == READS_TIME))
    doubts->switches = true;
}

void timing_finish(Forward *forward, Timing *timing) {
  SCOPED_ARENA(scratch);
  Context *context = forward->context;
  TimeSettings *settings = &timing->settings;
  Parts parts = parts_of(scratch, timing->forcings, timing->forcing_count);
  Doubts doubts = {0};
  for (int k = 0; k < parts.count; k++)
    find_breaks(context->arena, timing, parts.items[k], &doubts);
  settings->break_count = timing->count + (int)(timing->kinks->size / sizeof(double));
  if (!timing->has_max_steps)
    settings->max_steps =
        (int)fmin(1e8, DEFAULT_MAX_STEPS + (double)STEPS_PER_BREAK * settings->break_count);
  if (doubts.switches && timing->listed == 0)
    warn(&context->warnings,
         "%s: the equations switch at certain times, but time.breaks lists none. List them, or a "
         "short pulse may be stepped over",
         node_place(context->arena, forward->section));
  if (doubts.tests_an_instant)
    warn(&context->warnings,
         "%s: t == holds only for an instant, and so adds nothing. Write a dose as a short pulse, "
         "such as (t > 12 && t < 12.01) * dose / 0.01",
         node_place(context->arena, forward->section));
  if (!context->refined) return;
  settings->rtol = fmax(settings->rtol / 100, 1e-13);
  settings->atol /= 100;
  settings->least_steps *= 10;
  settings->max_steps = 10 * settings->max_steps + settings->least_steps;
}

void timing_start(const Forward *solver, Timing *timing) {
  Arena *arena = solver->occasion->arena;
  timing->gauge = gauge_create(arena, solver->environment, timing->breaks, timing->count);
  timing->settings.breaks = NEW(arena, double, timing->settings.break_count);
  copy_doubles(timing->settings.breaks + timing->count, (const void *)timing->kinks->data,
               timing->settings.break_count - timing->count);
}

const char *timing_prepare(Timing *timing) {
  gauge_read(timing->gauge, &(Site){0}, NULL);
  for (int k = 0; k < timing->count; k++) {
    double time = gauge_value(timing->gauge, k);
    if (k < timing->listed && !isfinite(time)) return "a break is not a finite time";
    timing->settings.breaks[k] = isnan(time) ? INFINITY : time; // t is never less than NaN, or more
  }
  return NULL;
}

PetscErrorCode timing_calibrate(Forward *solver, Stepper *stepper, int site_count) {
  SCOPED_ARENA(scratch);
  double *states = NEW(scratch, double, (size_t)site_count * solver->state_count);
  for (int pass = 0; pass < 4; pass++) {
    const char *failure = NULL;
    PetscCall(solver->type->solve(solver, states, &failure));
    if (failure || !stepper_adopt_scales(stepper)) break;
  }
  return 0;
}
