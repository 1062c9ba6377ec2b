#include "tests/unit/support.h"

static Scope *scope_with_names(Arena *arena) {
  static double a = 3, u = 2, w = 0.5, vector[] = {10, 20}, arguments[] = {0, 1, 3},
                values[] = {1, 3, 2};
  static const Curve curve = {3, arguments, values};
  const Symbol symbols[] = {{.name = "a", .kind = SYMBOL_PARAMETER, .value = &a},
                            {.name = "β", .kind = SYMBOL_CONSTANT, .value = &w},
                            {.name = "u", .kind = SYMBOL_STATE, .value = &u},
                            {.name = "w", .kind = SYMBOL_STATE, .value = &w},
                            {.name = "q", .kind = SYMBOL_PARAMETER, .elements = vector, .size = 2},
                            {.name = "f", .kind = SYMBOL_TABLE, .curve = &curve}};
  Scope *scope = scope_create(arena, NULL);
  for (int k = 0; k < COUNT_OF(symbols); k++) expect_ok(scope_define(scope, symbols[k], NULL));
  return scope;
}

static PetscErrorCode compile(Arena *arena, const char *text, const Formula **formula) {
  const Node *node = node_with_text(arena, &(Node){.source = "file", .line = 7}, text);
  return formula_compile(scope_with_names(arena), node, "a formula", OF_STATES, formula);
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
               {"6 / (a * 2)", 1}};
  for (int k = 0; k < COUNT_OF(cases); k++) {
    const Formula *formula = NULL;
    expect_ok(compile(*state, cases[k].text, &formula));
    expect(fabs(formula_value(formula) - cases[k].value) < 1e-14, "%s is %g", cases[k].text,
           formula_value(formula));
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
    expect(tokens_are_affine(formula->tokens, SYMBOL_STATE) == (k < COUNT_OF(affine)),
           "%s is misjudged", text);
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
                                  {"a * (1, 5)", "comma"}};
  for (int k = 0; k < COUNT_OF(cases); k++) {
    const Formula *formula = NULL;
    expect(compile(*state, cases[k][0], &formula) == ERROR_INPUT, "%s was accepted", cases[k][0]);
    expect(strstr(error_message(), "file:7: ") && strstr(error_message(), cases[k][1]),
           "%s gave: %s", cases[k][0], error_message());
  }
}

SUITE(formulas, TEST(values_follow_the_rules_of_algebra), TEST(linearity_is_read_from_the_form),
      TEST(slips_are_named))
