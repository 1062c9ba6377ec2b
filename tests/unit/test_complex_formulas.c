// Complex formulas and their slopes, against the C library's complex functions.
#include "tests/unit/random_formulas.h"

#include "solver/formula/derivative.h"

#include <complex.h>

// With z = u + i w.
static const Expression *part_of(Scope *scope, const char *part, const char *text) {
  Buffer *whole = buffer_create(scope->arena);
  const Formula *formula = NULL;
  buffer_format(whole, "%s(", part);
  for (const char *c = text; *c; c++) buffer_format(whole, *c == 'z' ? "(u + i * w)" : "%c", *c);
  buffer_text(whole, ")");
  expect_ok(compile_text(scope, whole->data, &formula));
  return formula->expression;
}

static double complex evaluate(Scope *scope, const char *text, double complex z) {
  double inputs[4] = {creal(z), cimag(z)};
  return value_at(part_of(scope, "real", text), inputs) +
         I * value_at(part_of(scope, "imag", text), inputs);
}

// The parameter a is 3. A few roundings are allowed, which the powers' arguments magnify.
static void expect_complex(Scope *scope, const char *text, double complex z,
                           double complex wanted) {
  double complex found = evaluate(scope, text, z);
  expect(cabs(found - wanted) <= 1e-14 * cabs(wanted), "%s at %g%+gi is %.17g%+.17gi, not %g%+gi",
         text, creal(z), cimag(z), creal(found), cimag(found), creal(wanted), cimag(wanted));
}

static void functions_take_their_principal_values(void **state) {
  Scope *scope = scope_with_names(*state);
  const double complex points[] = {
      0.3 + 0.7 * I, -1.2 + 0.4 * I, -0.5 - 2 * I, 2 - 1e-9 * I, -3 + 1e-12 * I, 1.5 * I, -2};
  for (int p = 0; p < COUNT_OF(points); p++) {
    double complex z = points[p];
    const struct {
      const char *text;
      double complex value;
    } cases[] = {{"-z * (2 - i) + a", -z * (2 - I) + 3},
                 {"(1 + 2 * i) / z - z / (a * i) + z / a", (1 + 2 * I) / z - z / (3 * I) + z / 3},
                 {"sqrt(z)", csqrt(z)},
                 {"z^0.5", csqrt(z)},
                 {"z^5 + z^-3 + z^0", cpow(z, 5) + cpow(z, -3) + 1},
                 {"z^(a / 4)", cpow(z, 0.75)},
                 {"z^(1 - i)", cpow(z, 1 - I)},
                 {"(-a)^z", cpow(-3, z)},
                 {"exp(z)", cexp(z)},
                 {"log(z) + log10(z)", clog(z) * (1 + M_LOG10E)},
                 {"sin(z)", csin(z)},
                 {"cos(z)", ccos(z)},
                 {"tan(z)", ctan(z)},
                 {"sinh(z)", csinh(z)},
                 {"cosh(z)", ccosh(z)},
                 {"tanh(z)", ctanh(z)},
                 {"abs(z) + i * phase(z)", cabs(z) + I * carg(z)},
                 {"u > 0 ? z : a", creal(z) > 0 ? z : 3},
                 {"sqrt(-a + 0 * i) + phase(-(a + 0 * i * u))", sqrt(3) * I + M_PI}};
    for (int k = 0; k < COUNT_OF(cases); k++)
      expect_complex(scope, cases[k].text, z, cases[k].value);
  }
}

static void nothing_overflows_before_its_result(void **state) {
  Scope *scope = scope_with_names(*state);
  expect_complex(scope, "tanh(z)", 1e4 + 1e4 * I, 1);
  expect_complex(scope, "tan(z)", 3 - 1e4 * I, -I);
  expect_complex(scope, "1 + 1 / sinh(z)", 1e4 + 1e4 * I, 1);
  expect_complex(scope, "sinh(z) / cosh(z)", 600 + 600 * I, 1);
  expect_complex(scope, "1 / (1 + 1 / (i * w))", 0, 0);
  expect_complex(scope, "sqrt(z) + abs(z) + z^0.7", 0, 0);
  for (int exponent = -200; exponent <= 200; exponent += 400) {
    double complex z = (3 - 4 * I) * pow(10, exponent);
    expect_complex(scope, "abs(z)", z, cabs(z));
    expect_complex(scope, "1 / z", z, 1 / z);
    expect_complex(scope, "sqrt(z)", z, csqrt(z));
  }
}

// The scaling has kinks on the axes and diagonals, which must cancel.
static void slopes_are_those_of_the_analytic_function(void **state) {
  Scope *scope = scope_with_names(*state);
  const double complex points[] = {0.3 + 0.7 * I, 1 + I, 2 * I, -1 - I, 2};
  const char *text = "sqrt(z) + 1 / z + log(z) + tanh(z)";
  const Expression *parts[] = {part_of(scope, "real", text), part_of(scope, "imag", text)},
                   *slopes[4];
  differentiate(scope->graph, parts, 2, (Inputs){INPUT_STATE, 0, 2}, INT_MAX, slopes);
  for (int p = 0; p < COUNT_OF(points); p++) {
    double complex z = points[p],
                   slope = 0.5 / csqrt(z) - 1 / (z * z) + 1 / z + 1 / (ccosh(z) * ccosh(z));
    const double wanted[] = {creal(slope), -cimag(slope), cimag(slope), creal(slope)};
    for (int k = 0; k < 4; k++)
      expect_near(value_at(slopes[k], (double[4]){creal(z), cimag(z)}), wanted[k], 1e-13);
  }
}

static void what_must_be_real_refuses_complex_numbers(void **state) {
  const char *const cases[][2] = {{"a * i", "must be real"},     {"erf(i)", "'erf' cannot"},
                                  {"max(a, i)", "'max' cannot"}, {"f(i * a)", "'f' cannot"},
                                  {"i < a", "'<' cannot"},       {"i ? 1 : 2", "'?' cannot"},
                                  {"imaj(a)", "'imag'"},         {"real(a, u)", "comma"}};
  for (int k = 0; k < COUNT_OF(cases); k++) {
    const Formula *formula = NULL;
    expect(compile_text(scope_with_names(*state), cases[k][0], &formula) == ERROR_INPUT,
           "%s was accepted", cases[k][0]);
    expect(strstr(error_message(), "file:7: ") && strstr(error_message(), cases[k][1]),
           "%s gave: %s", cases[k][0], error_message());
  }
}

// The first constant is tried before the second is known.
static void the_users_own_names_win(void **state) {
  const Problem *problem = load_problem(*state,
                                        "constants: {c: i^2, i: 3, phase: 2}\n"
                                        "parameters: {a: 'normal(0, 1)'}\n"
                                        "derived: {d: c + phase * phase(-1)}",
                                        "");
  expect_near(problem->derived->cohorts->prediction->number, 9 + 2 * M_PI, 0);
}

SUITE(complex_formulas, TEST(functions_take_their_principal_values),
      TEST(nothing_overflows_before_its_result), TEST(slopes_are_those_of_the_analytic_function),
      TEST(what_must_be_real_refuses_complex_numbers), TEST(the_users_own_names_win))
