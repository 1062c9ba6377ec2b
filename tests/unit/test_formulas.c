// The parser of formulas: values, linearity, named formulas and error messages.
#include "tests/unit/random_formulas.h"

static PetscErrorCode compile(Arena *arena, const char *text, const Formula **formula) {
  return compile_text(scope_with_names(arena), text, formula);
}

static double value_of(const Formula *formula) {
  return value_at(formula->expression, (double[]){2, 0.5, 0, 5});
}

static void values_follow_the_rules_of_algebra(void **state) {
  const struct {
    const char *text;
    double value;
  } cases[] = {{"-a^2", -9},
               {"-2^2", -4},
               {"2^-u", 0.25},
               {"u^a^u", 512},
               {"a - u - 1", 0},
               {"a / u / 2", 0.75},
               {"a * -u", -6},
               {"a - -u", 5},
               {"-a + u", -1},
               {"2 * -a^2", -18},
               {"u^-w^-1", 0.25},
               {"log(exp(a))", 3},
               {"log10(1e3)", 3},
               {"erf(w)", erf(0.5)},
               {"min(a, u, 7) + max(a, u)", 5},
               {"(a > u) + (a <= u) + (a != u) + (a == 3)", 3},
               {"w && a", 1},
               {"0.5 && 0.25", 1},
               {"0.5 || 0", 1},
               {"a < 0 || u > 0 && w > 1", 0},
               {"a > u ? u > 5 ? 1 : 2 : 3", 2},
               {"q[1] - q[ 0 ]", 10},
               {"f(-5) + f(0.5) + f(u) + f(9)", 7.5},
               {"β * 4", 2},
               {"−a", -3},
               {".5e1 + 1.", 6},
               {"1 + 2 * a - 3 * a", -2},
               {"2 * (a + 1) / 4", 2},
               {"a^4 + a^0 + a^1", 85},
               {"1e-20 * a + 1 - 1", 0},
               {"1 - a * 2", -5},
               {"a * 2 - (u + 1)", 3},
               {"6 / (a * 2)", 1},
               {"sqrt((t - 5) / 3)", 0},
               {"1 || 0 && 0", 1},
               {"1 == 2 < 3", 1},
               {"0 ? 1 : 0 ? 2 : 3", 3},
               {"-u^-2^2 * 32", -2},
               {"a > 9 ? log(-a) : 4", 4},
               {"erfc(w) + erf(w)", 1},
               {"cosh(w)^2 - sinh(w)^2", 1},
               {"asin(w) * 6", M_PI},
               {"acos(w) * 3", M_PI},
               {"atan(1) * 4", M_PI},
               {"atan2(u, -u) * 4 / 3", M_PI},
               {"floor(-w) + floor(u)", 1},
               {"mod(-w, u) + mod(7, a)", 2.5},
               {"mod(u, -a)", -1},
               {"sign(-a) + sign(0) + 3 * sign(w)", 2},
               {"expm1(1e-20 * u) * 1e20", 2},
               {"log1p(1e-20 * u) * 1e20", 2},
               {"lgamma(w) * 2", log(M_PI)},
               {"expint(u / 2)", 0.21938393439552027},
               {"expint(400 * u)", 0}};
  for (int k = 0; k < COUNT_OF(cases); k++) {
    const Formula *formula = NULL;
    expect_ok(compile(*state, cases[k].text, &formula));
    expect(fabs(value_of(formula) - cases[k].value) < 1e-14, "%s is %g", cases[k].text,
           value_of(formula));
  }
}

static void linearity_is_read_from_the_form(void **state) {
  const char *const affine[] = {
      "a",           "u",      "a * (u - w) / exp(a)", "-(u + 1) * f(a)^2", "a > 1 ? u : 2 * w",
      "(a < 1) * u", "u * -a", "max(a, 1) * u"};
  const char *const nonlinear[] = {"u * w",
                                   "u^2",
                                   "1 / u",
                                   "a^u",
                                   "exp(u)",
                                   "abs(u)",
                                   "u > 0",
                                   "u > 0 ? 1 : 2",
                                   "max(u, 0)",
                                   "max(0, u)",
                                   "f(u)",
                                   "a * u * (1 - u)",
                                   "a > 1 ? 0 : u * u",
                                   "2^-u"};
  for (int k = 0; k < COUNT_OF(affine) + COUNT_OF(nonlinear); k++) {
    const char *text = k < COUNT_OF(affine) ? affine[k] : nonlinear[k - COUNT_OF(affine)];
    const Formula *formula = NULL;
    expect_ok(compile(*state, text, &formula));
    expect((formula->expression->degree < NONLINEAR) == (k < COUNT_OF(affine)), "%s is misjudged",
           text);
  }
}

static void slips_are_named(void **state) {
  const char *const cases[][2] = {{"a ** 2", "write ^"},      {"a = 2", "write =="},
                                  {"2a", "write *"},          {"a u", "write *"},
                                  {"a(2)", "write *"},        {"1,5", "decimals"},
                                  {"A", "did you mean 'a'"},  {"sqr(a)", "did you mean 'sqrt'"},
                                  {"ln(a)", "'log'"},         {"(a", "parentheses"},
                                  {"a +", "ends too early"},  {"q", "is a vector"},
                                  {"q[2]", "from 0 to 1"},    {"exp", "is a function"},
                                  {"exp(a, u)", "arguments"}, {"0 < a < 1", "&&"},
                                  {"a & u", "write &&"},      {"a ? u", "no :"},
                                  {"1 / 0", "not a finite"},  {"(1, 5)", "comma"},
                                  {"a * (1, 5)", "comma"},    {"atan2(a)", "arguments"},
                                  {"min()", "arguments"},     {"a * * u", "out of place"},
                                  {"a : u", "out of place"},  {"(q[a])", "from 0 to 1"},
                                  {"a[0]", "no index"},       {"a) + (u", "parentheses"}};
  for (int k = 0; k < COUNT_OF(cases); k++) {
    const Formula *formula = NULL;
    expect(compile(*state, cases[k][0], &formula) == ERROR_INPUT, "%s was accepted", cases[k][0]);
    expect(strstr(error_message(), "file:7: ") && strstr(error_message(), cases[k][1]),
           "%s gave: %s", cases[k][0], error_message());
  }
}

static const char ROWS[] = "c,v\n2,0\n3,0\n";

static const char *with_formulas(Arena *arena, const char *formulas, const char *rest) {
  return arena_format(arena,
                      "formulas: {%s}\n"
                      "parameters: {a: {prior: 'normal(0, 9)', init: 3}, sign: {prior: 'normal(0, "
                      "9)', init: -4}}\n%s",
                      formulas, rest);
}

static const double *predictions_of(Arena *arena, const char *formulas, const char *predict) {
  const char *group = arena_format(arena,
                                   "observations: {g: {file: data.csv, columns: {c: c, value: v}, "
                                   "predict: '%s', noise: normal(1)}}",
                                   predict),
             *failure = NULL;
  Likelihood *likelihood =
      load_posterior(arena, with_formulas(arena, formulas, group), ROWS)->likelihood;
  expect_ok(likelihood_predict(likelihood, &failure));
  return likelihood->predictions;
}

static void a_name_stands_for_its_formula_in_parentheses(void **state) {
  const double *values = predictions_of(*state, "s: a + c, p: -s^2, idle: c + prediction",
                                        "2 * s + p + sign(sign) * sign");
  expect_near(values[0], 10 - 25 + 4, 0);
  expect_near(values[1], 12 - 36 + 4, 0);
}

// Written out, the last would have 2^20000 terms.
static void nested_names_cost_no_more_than_their_text(void **state) {
  enum { DEPTH = 20000 };
  Buffer *text = buffer_create(*state);
  buffer_text(text, "f0: a * c");
  for (int k = 1; k <= DEPTH; k++)
    buffer_format(text, ",\n f%d: (f%d + f%d) / 2 + 1", k, k - 1, k - 1);
  expect_near(predictions_of(*state, text->data, "f20000")[1], 9 + DEPTH, 0);
}

static void misused_names_are_traced(void **state) {
  const char *ode = "model: {type: ode, equations: {u: {rate: -u, initial: k}}}";
  const char *const cases[][3] = {
      {"k: k + 1", ode, "problem.yaml:1: in the formula 'k', 'k + 1': 'k' cannot use itself"},
      {"k: m, m: k", ode, "'m' is defined after it, at problem.yaml:1"},
      {"m: u, k: 2 * m", ode,
       "problem.yaml:3: in initial, 'k': 'u' is a state, which cannot be used here. The formula "
       "'k' brings it in through 'm', at problem.yaml:1"},
      {"k: sgn", ode,
       "unknown name 'sgn'; did you mean 'sign'? (as used by initial, at problem.yaml:3)"},
      {"k: 1, idle: a +", ode, "in the formula 'idle', 'a +': it ends too early"},
      {"k: 1, idle: nothing", ode, "unknown name 'nothing'"},
      {"k: a", "sampler: {chains: k}", "'a' is a parameter, which cannot be used here"},
      {"a: 1", "", "used twice"},
      {"exp: 1", "", "a function's"},
      {"k: [1]", "", "must be a number or a formula"},
      {"k: 1", "derived: {d: k(2)}", "'k' is a named formula, not a function"}};
  for (int k = 0; k < COUNT_OF(cases); k++) {
    Problem *problem = NULL;
    Recipe recipe = {
        .files = memory_files(*state, with_formulas(*state, cases[k][0], cases[k][1]), ROWS),
        .name = "problem.yaml"};
    expect(problem_load(*state, recipe, &problem) == ERROR_INPUT, "%s was accepted", cases[k][0]);
    expect(strstr(error_message(), cases[k][2]), "%s gave: %s", cases[k][0], error_message());
  }
}

// Otherwise a step in such a parameter would reuse the last solve.
static void a_parameter_has_the_users_of_the_formulas_that_name_it(void **state) {
  const Problem *problem = load_problem(
      *state,
      with_formulas(*state, "m: a, k: 2 * m, s: sign(1) * abs(a), idle: sign",
                    "model: {type: ode, equations: {u: {rate: -k * u}}}\nderived: {d: s}"),
      ROWS);
  expect_near(problem->parameters->items[0].users, BY_MODEL | BY_DERIVED, 0);
  expect_near(problem->parameters->items[1].users, 0, 0);
}

SUITE(formulas, TEST(values_follow_the_rules_of_algebra), TEST(linearity_is_read_from_the_form),
      TEST(slips_are_named), TEST(a_name_stands_for_its_formula_in_parentheses),
      TEST(nested_names_cost_no_more_than_their_text), TEST(misused_names_are_traced),
      TEST(a_parameter_has_the_users_of_the_formulas_that_name_it))
