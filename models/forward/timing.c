#include "models/forward/timing.h"

#include "solver/base/numbers.h"

enum { DEFAULT_MAX_STEPS = 10000, STEPS_PER_BREAK = 300, FORCED_STEPS = 100 };

static PetscErrorCode read_breaks(Context *context, const Node *breaks, Timing *timing) {
  int count = timing->listed = node_length(breaks);
  timing->times = buffer_create(context->arena);
  memset(buffer_extend(timing->times, count * sizeof(double)), 0, count * sizeof(double));
  timing->breaks = NEW(context->arena, const Formula *, count);
  for (int k = 0; k < count; k++)
    PetscCall(formula_compile(context->scope, node_item(breaks, k), "a break", OF_PARAMETERS,
                              &timing->breaks[k]));
  return 0;
}

PetscErrorCode timing_read(Forward *forward, Timing *timing) {
  Context *context = forward->context;
  Scope *scope = context->scope;
  TimeSettings *settings = &timing->settings;
  const Node *section = node_get(forward->section, "time"), *rtol = node_get(section, "rtol");
  PetscCall(node_expect_map(section, "time", "start, breaks, rtol, atol, max_steps"));
  PetscCall(scope_define(
      scope, (Symbol){.name = "t", .kind = SYMBOL_TIME, .value = &context->here.t}, NULL));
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
      buffer_append(timing->times, &curve->arguments[k], sizeof(double));
    before = slope;
  }
}

static bool ends_an_operand(const Token *token) {
  return token->kind == TOKEN_END ||
         (token->kind == TOKEN_SIGN && strchr("()&|?:,", token->text[0]));
}

// A plain comparison such as t < 3 gives its own break. Others need the user to list theirs.
static void note_comparison(Timing *timing, const Token *first, const Token *sign) {
  const Token *other = sign[-1].role == SYMBOL_TIME ? sign + 1 : sign - 1;
  bool constant = other->kind == TOKEN_NUMBER || other->role == SYMBOL_CONSTANT;
  if (constant && ends_an_operand(sign + 2) && (sign - 1 == first || ends_an_operand(sign - 2)))
    buffer_append(timing->times,
                  &(double){other->address ? *other->address : strtod(other->text, NULL)},
                  sizeof(double));
  else
    timing->compares_time = true;
}

void timing_note_formula(Timing *timing, const Formula *formula) {
  if (!(formula->uses & SYMBOL_TIME)) return;
  timing->settings.least_steps = FORCED_STEPS;
  for (const Token *token = formula->tokens; token->kind != TOKEN_END; token++) {
    if (token->role == SYMBOL_TABLE && token[2].role == SYMBOL_TIME && token[3].text[0] == ')')
      add_kinks(timing, token->symbol->curve);
    if (token == formula->tokens || (token[-1].role != SYMBOL_TIME && token[1].role != SYMBOL_TIME))
      continue;
    if (token_is_inequality(token)) note_comparison(timing, formula->tokens, token);
    if (strcmp(token->text, "==") == 0) timing->tests_an_instant = true;
  }
}

void timing_finish(Forward *forward, Timing *timing) {
  Context *context = forward->context;
  TimeSettings *settings = &timing->settings;
  settings->break_count = (int)(timing->times->size / sizeof(double));
  settings->breaks = (void *)timing->times->data;
  if (!timing->has_max_steps)
    settings->max_steps =
        (int)fmin(1e8, DEFAULT_MAX_STEPS + (double)STEPS_PER_BREAK * settings->break_count);
  if (timing->compares_time && timing->listed == 0)
    warn(&context->warnings,
         "%s: the equations switch at certain times, but time.breaks lists none. List them, or a "
         "short pulse may be stepped over",
         node_place(context->arena, forward->section));
  if (timing->tests_an_instant)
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

const char *timing_prepare(Timing *timing) {
  for (int k = 0; k < timing->listed; k++)
    timing->settings.breaks[k] = formula_value(timing->breaks[k]);
  return all_finite(timing->settings.breaks, timing->listed) ? NULL
                                                             : "a break is not a finite time";
}

PetscErrorCode timing_calibrate(Forward *forward, Stepper *stepper, int site_count) {
  SCOPED_ARENA(scratch);
  double *states = NEW(scratch, double, (size_t)site_count * forward->context->here.state_count);
  for (int pass = 0; pass < 4; pass++) {
    const char *failure = NULL;
    PetscCall(forward->type->solve(forward, states, &failure));
    if (failure || !stepper_adopt_scales(stepper)) break;
  }
  return 0;
}
