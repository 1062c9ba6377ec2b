// Engines, derivatives and bounds, each against plain evaluation on random formulas.
#include "tests/unit/random_formulas.h"

#include "solver/formula/bounds.h"
#include "solver/formula/derivative.h"

typedef struct {
  Arena *arena;
  Scope *scope;
  Stream stream;
  const char *text;
  const Expression *expression;
} Trial;

static void each_random_formula(int count, void (*check)(Trial *trial)) {
  for (int k = 0; k < count; k++) {
    SCOPED_ARENA(arena);
    Trial trial = {arena, scope_with_names(arena), stream_create(1, STREAM_SIMULATION, k), NULL,
                   NULL};
    const Formula *formula = NULL;
    trial.text = random_formula(arena, &trial.stream);
    PetscErrorCode code = compile_text(trial.scope, trial.text, &formula);
    expect(!code || strstr(error_message(), "not a finite") ||
               strstr(error_message(), "has no value"),
           "%s", error_message());
    trial.expression = formula->expression;
    if (!code) check(&trial);
  }
}

static bool agree(double a, double b, double share) {
  return a == b || (isnan(a) && isnan(b)) || fabs(a - b) <= share * fabs(b);
}

static Program *program_for(Arena *arena, const Expression *const *roots, int count,
                            Extent extent) {
  Program *program = program_create(arena, roots, count, extent);
  program_load(program, INPUT_PARAMETER, (double[]){3, 10, 20});
  return program;
}

// Each part is checked against its own operands, so that no rounding is magnified. The program of
// the root alone reuses its room, and must give the same bits.
static void compare_engine(Trial *trial, const Engine *engine) {
  enum { POINTS = BLOCK_POINTS + 3 };
  Subexpressions subs = subexpressions_of(trial->arena, &trial->expression, 1);
  Extent extent = {POINTS, 0, engine};
  Program *programs[] = {program_for(trial->arena, subs.items, subs.count, extent),
                         program_for(trial->arena, &trial->expression, 1, extent)};
  for (InputKind round = 0; round < 4; round++) {
    for (int p = 0; p < 2; p++) {
      Stream stream = trial->stream;
      for (InputKind kind = INPUT_POSITION; kind < INPUT_KINDS; kind++) {
        if (round && kind != (InputKind[]){0, INPUT_STATE, INPUT_TIME, INPUT_POSITION}[round])
          continue;
        FOR_PORTS(port, programs[p], kind) {
          for (int k = 0; k < (kind == INPUT_TIME ? 1 : POINTS); k++)
            port->values[k] = random_input(&stream);
        }
        programs[p]->changed |= 1U << (unsigned)kind;
      }
      program_run(programs[p], POINTS);
    }
    stream_uniform(&trial->stream);
    const double **values = programs[0]->outputs;
    for (int k = 0; k < POINTS; k++) {
      expect(agree(programs[1]->outputs[0][k], values[subs.count - 1][k], 0), "%s: %s",
             engine->name, trial->text);
      for (int p = 0; p < subs.count; p++) {
        const Expression *sub = subs.items[p];
        double of[MOST_OPERANDS] = {0};
        for (int j = 0; j < MOST_OPERANDS && sub->operands[j]; j++)
          of[j] = values[subexpression_place(subs, sub->operands[j])][k];
        expect(!sub->operands[0] ||
                   agree(values[p][k], operation_apply(sub->op, sub->table, of[0], of[1], of[2]),
                         1e-15) ||
                   fabs(values[p][k]) < 1e-300,
               "%s: operation %d of %.17g and %.17g gives %.17g, in %s", engine->name, sub->op,
               of[0], of[1], values[p][k], trial->text);
      }
    }
  }
}

static void compare_engines(Trial *trial) {
  for (const Engine *const *engine = engines; *engine; engine++)
    if ((*engine)->is_supported()) compare_engine(trial, *engine);
}

static void every_engine_gives_what_single_numbers_do(void **state) {
  (void)state;
  each_random_formula(600, compare_engines);
}

static double slope_at(Scope *scope, const Expression *expression, const double inputs[4]) {
  const Expression *slopes[2];
  expect(differentiate(scope->graph, &expression, 1, (Inputs){INPUT_STATE, 0, 2}, 100000, slopes),
         "too large");
  return slopes[0] ? value_at(slopes[0], inputs) : 0;
}

static int slopes_compared;

// Only where differences on both sides and at two scales agree is the formula known to be smooth.
static void compare_slope(Trial *trial) {
  double inputs[4], differences[4], steps[] = {1e-6, -1e-6, 1e-7, -1e-7};
  for (int k = 0; k < 4; k++) inputs[k] = 0.3 + stream_normal(&trial->stream);
  double value = value_at(trial->expression, inputs),
         slope = slope_at(trial->scope, trial->expression, inputs);
  expect(isfinite(slope), "%s has the slope %g", trial->text, slope);
  for (int k = 0; k < 4; k++) {
    differences[k] = (value_at(trial->expression,
                               (double[]){inputs[0] + steps[k], inputs[1], inputs[2], inputs[3]}) -
                      value) /
                     steps[k];
    if (!isfinite(differences[k]) || !agree(differences[k], differences[0], 1e-4)) return;
  }
  double central = (differences[0] + differences[1]) / 2;
  expect(fabs(slope - central) <= 1e-6 * (fabs(central) + fabs(value) + 1),
         "%s at u = %g: %.12g, not %.12g", trial->text, inputs[0], slope, central);
  slopes_compared += central != 0;
}

static void derivatives_match_differences(void **state) {
  (void)state;
  each_random_formula(20000, compare_slope);
  expect(slopes_compared > 3000, "only %d were smooth", slopes_compared);
}

static void what_is_switched_off_spoils_no_slope(void **state) {
  const struct {
    const char *text;
    double slope;
  } cases[] = {{"u > 0 ? log(u) : 3 * u", 3}, {"u + sqrt(max(u, 0))", 1},
               {"u + max(u, 0)^0.3", 1},      {"u + (t < 0) * sqrt(u + 1)", 1},
               {"u + sqrt(x * u)", 1},        {"u + x^(u + 3)", 1},
               {"(u + 1)^x + u", 1}};
  for (int k = 0; k < COUNT_OF(cases); k++) {
    Scope *scope = scope_with_names(*state);
    const Formula *formula = NULL;
    expect_ok(compile_text(scope, cases[k].text, &formula));
    double slope = slope_at(scope, formula->expression, (double[]){-1, 0, 0, 1});
    expect(slope == cases[k].slope, "%s has the slope %g", cases[k].text, slope);
  }
}

static Interval bounds_over(Arena *arena, const Expression *expression, const Interval ranges[4]) {
  Subexpressions subs = subexpressions_of(arena, &expression, 1);
  Interval *bounds = NEW(arena, Interval, subs.count);
  for (int p = 0; p < subs.count; p++) {
    const Expression *sub = subs.items[p];
    bounds[p] = sub->kind == INPUT_PARAMETER ? interval_of(3, 3)
                                             : ranges[sub->kind == INPUT_STATE      ? sub->index
                                                      : sub->kind == INPUT_POSITION ? 2
                                                                                    : 3];
  }
  bound_subexpressions(subs, bounds);
  return bounds[subs.count - 1];
}

static void sample_within_bounds(Trial *trial) {
  Stream *stream = &trial->stream;
  Interval ranges[4];
  for (int k = 0; k < 4; k++) {
    double low = random_input(stream);
    ranges[k] =
        interval_of(low, low + fabs(random_input(stream)) * pow(10, -stream_below(stream, 3)));
  }
  Interval bounds = bounds_over(trial->arena, trial->expression, ranges);
  Environment environment = {.parameters = (double[]){3}};
  PointEval eval = point_eval_create(trial->arena, &environment, &trial->expression, 1);
  for (int sample = 0; sample < 50; sample++) {
    double at[4];
    for (int k = 0; k < 4; k++) {
      at[k] =
          ranges[k].low + (ranges[k].high - ranges[k].low) * (1.4 * stream_uniform(stream) - 0.2);
      at[k] = clamp(stream_below(stream, 4) ? at[k] : round(at[k]), ranges[k].low, ranges[k].high);
    }
    double value = point_eval(eval, &(Site){.x = {at[2]}, .t = at[3]}, at);
    expect(isnan(value) ? bounds.maybe_nan : value >= bounds.low && value <= bounds.high,
           "%s is %.17g at %g, %g, %g, %g, outside [%.17g, %.17g]", trial->text, value, at[0],
           at[1], at[2], at[3], bounds.low, bounds.high);
  }
}

static void bounds_hold_every_sample(void **state) {
  (void)state;
  each_random_formula(30000, sample_within_bounds);
}

static void bounds_are_tight_where_an_input_appears_once(void **state) {
  const struct {
    const char *text;
    double low, high;
  } cases[] = {{"exp(-((x - 1.2) / 1e-6)^2)", 0, 1},
               {"sin(x)", sin(1), 1},
               {"cos(2 * x)", -1, cos(2)},
               {"f(2 * x - 2)", 1, 3},
               {"x > 3", 0, 0},
               {"x > 1.5 ? 4 : 5", 4, 5},
               {"abs(x - 1.25)", 0, 0.75},
               {"mod(x + 10, 4.5)", 2, 3},
               {"(x - 3)^-2", 0.25, 1},
               {"(x - 3)^5", -32, -1},
               {"x^1.5", 1, sqrt(8)},
               {"1 / x", 0.5, 1},
               {"floor(x)", 1, 2},
               {"lgamma(x)", -0.12148629053585, 0}};
  for (int k = 0; k < COUNT_OF(cases); k++) {
    const Formula *formula = NULL;
    expect_ok(compile_text(scope_with_names(*state), cases[k].text, &formula));
    Interval bounds =
        bounds_over(*state, formula->expression, (Interval[4]){[2] = interval_of(1, 2)});
    expect(fabs(bounds.low - cases[k].low) + fabs(bounds.high - cases[k].high) < 1e-12 &&
               !bounds.maybe_nan,
           "%s: [%.15g, %.15g]", cases[k].text, bounds.low, bounds.high);
  }
}

SUITE(expressions, TEST(every_engine_gives_what_single_numbers_do),
      TEST(derivatives_match_differences), TEST(what_is_switched_off_spoils_no_slope),
      TEST(bounds_hold_every_sample), TEST(bounds_are_tight_where_an_input_appears_once))
