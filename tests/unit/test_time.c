// Time stepping, against closed forms.
#include "tests/unit/convergence.h"

#include <gsl/gsl_sf_expint.h>

#define X "x: [0, 1]"
#define ZERO "boundary: {all: {value: 0}}"

static void closed_forms_converge_at_second_order(void **state) {
  static const KnownSolution cases[] = {
      {"heat, 1-D", X, "u: {storage: 2 * one, diffusion: 0.2, initial: sin(pi * x), " ZERO "}",
       "u - exp(-0.1 * pi^2 * t) * sin(pi * x)", "x: x, t: t", 16, ""},
      {"heat, 2-D", X ", y: [0, 1]",
       "u: {storage: 1, diffusion: 0.1, initial: cos(pi * x) * cos(pi * y)}",
       "u - exp(-0.2 * pi^2 * t) * cos(pi * x) * cos(pi * y)", "x: x, y: y, t: t", 12, ""},
      {"heat, 3-D", X ", y: [0, 1], z: [0, 1]",
       "u: {storage: 1, diffusion: 0.1, initial: sin(pi * x) * sin(pi * y) * sin(pi * z), " ZERO
       "}",
       "u - exp(-0.3 * pi^2 * t) * sin(pi * x) * sin(pi * y) * sin(pi * z)",
       "x: x, y: y, z: z, t: t", 6, ""},
      {"heat in a sphere", X ", geometry: spherical",
       "u: {storage: 1, diffusion: 0.1, initial: 'x > 0 ? sin(pi * x) / x : pi', " ZERO "}",
       "u - exp(-0.1 * pi^2 * t) * sin(pi * x) / x", "x: x, t: t", 32, ""},
      // van Genuchten and Alves (1982), for velocity 1 and dispersion 0.1, from half a time unit
      // on.
      {"a flux inlet", "x: [0, 6]",
       "u: {storage: 1, diffusion: 0.1, velocity: 1, boundary: {x_min: {flux: 1}, x_max: outflow}}",
       "u - (1 - erf((x - t - 0.5) / sqrt(0.4 * (t + 0.5)))) / 2 - sqrt(10 * (t + 0.5) / pi) * "
       "exp(-(x - t - 0.5)^2 / (0.4 * (t + 0.5)))"
       " + (1 + 10 * (x + t + 0.5)) * exp(10 * x) * (1 - erf((x + t + 0.5) / sqrt(0.4 * (t + "
       "0.5)))) / 2",
       "x: x, t: t", 150, "start: -0.5"},
      {"forcing in time", X,
       "u: {storage: 1, diffusion: 1 + t, source: exp(x) * (cos(t) - (1 + t) * sin(t)), boundary: "
       "{x_min: {value: sin(t)}, x_max: {flux: (1 + t) * exp(1) * sin(t)}}}",
       "u - exp(x) * sin(t)", "x: x, t: t", 16, ""},
      {"storage and diffusion of the state", X,
       "u: {storage: 2 * u, diffusion: u, initial: exp(x), boundary: {all: {value: exp(x + t)}}}",
       "u - exp(x + t)", "x: x, t: t", 16, ""},
      {"a Fisher wave", "x: [-1, 2]",
       "u: {storage: 1, diffusion: 1 / 6, source: u * (1 - u), initial: (1 + exp(x))^-2, boundary: "
       "{all: {value: (1 + exp(x - 5 * t / 6))^-2}}}",
       "u - (1 + exp(x - 5 * t / 6))^-2", "x: x, t: t", 30, ""},
      {"a state without diffusion", X,
       "u: {storage: 1, diffusion: 1 / pi^2, initial: cos(pi * x)}, w: {storage: 1, source: u - w}",
       "w - t * exp(-t) * cos(pi * x)", "x: x, t: t", 16, ""},
      {"a state without storage", X,
       "u: {storage: 1, source: -w, initial: sin(pi * x)}, w: {diffusion: 1 / pi^2, source: "
       "u, " ZERO "}",
       "w - exp(-t) * sin(pi * x)", "x: x, t: t", 16, ""},
      {"a break", X, "u: {storage: 1, diffusion: 1 / pi^2, source: (t < 0.4) * cos(pi * x)}",
       "u - (exp(-max(t - 0.4, 0)) - exp(-t)) * cos(pi * x)", "x: x, t: t", 16, "breaks: [0.4]"},
      {"a break in a state without storage", X,
       "u: {storage: 1, source: w}, w: {diffusion: 1, source: (t > 0.4) * pi^2 * sin(pi * x), " ZERO
       "}",
       "u - max(t - 0.4, 0) * sin(pi * x)", "x: x, t: t", 16, "breaks: [0.4 * one]"},
  };
  expect_second_order(*state, cases, COUNT_OF(cases));
}

static const double *predict(Arena *arena, const char *sections, const char *columns,
                             const char *formula, const char *data, const char **failure) {
  const char *yaml =
      arena_format(arena,
                   "parameters: {p: 'normal(0, 1)'}\n%s\nobservations: {g: {file: data.csv, "
                   "columns: {value: v, %s}, predict: '%s', noise: normal(1)}}",
                   sections, columns, formula);
  Likelihood *likelihood = load_posterior(arena, yaml, data)->likelihood;
  const char *cause = NULL;
  expect_ok(likelihood_predict(likelihood, &cause));
  expect(failure || !cause, "%s", cause);
  if (failure) *failure = cause;
  return likelihood->predictions;
}

static void theis_is_approached_at_second_order(void **state) {
  double errors[2] = {0, 0};
  for (int k = 0; k < 2; k++) {
    // The radius 10 is a node of both meshes.
    const char *model = arena_format(*state,
                                     "model: {type: pde, time: {rtol: 1e-8}, domain: {x: [0.01, "
                                     "1e4], spacing: log, geometry: cylindrical, cells: %d},"
                                     " equations: {s: {storage: 0.001, diffusion: 2, boundary: "
                                     "{x_min: {flux: 1 / (2 * pi * x)}, x_max: {value: 0}}}}}",
                                     60 << k);
    const double *drawdown = predict(*state, model, "x: r, t: t", "s",
                                     "r,t,v\n10,0.01,0\n10,0.1,0\n10,1,0\n10,10,0\n", NULL);
    for (int n = 0; n < 4; n++)
      errors[k] +=
          fabs(drawdown[n] - gsl_sf_expint_E1(100 * 0.001 / (8 * pow(10, n - 2))) / (8 * M_PI));
  }
  expect_near(log2(errors[0] / errors[1]), 2, 0.1);
  expect_near(errors[1] / 4, 0, 5e-4); // of drawdowns up to 0.24
}

// Robertson's kinetics at t = 40, as Hairer and Wanner give them.
static void a_stiff_ode_has_its_known_values(void **state) {
  const char *model = "model: {type: ode, equations: {a: {rate: -0.04 * a + 1e4 * b * c, initial: "
                      "1}, b: {rate: 0.04 * a - 1e4 * b * c - 3e7 * b^2}, c: {rate: 3e7 * b^2}}}";
  const double *values = predict(*state, model, "t: t, k: k", "k == 0 ? a : k == 1 ? b : c",
                                 "t,k,v\n40,0,0\n40,1,0\n40,2,0\n", NULL);
  expect_near(values[0] / 0.7158270687, 1, 2e-5);
  expect_near(values[1] / 9.185534765e-6, 1, 2e-5);
  expect_near(values[2] / 0.2841637457, 1, 2e-5);
}

static void times_come_in_any_order_and_states_in_any_units(void **state) {
  const double times[] = {3, 1, 2, 1, 3, 1.5}, units[] = {1e-20, 1, 1e20};
  for (int k = 0; k < COUNT_OF(units); k++) {
    const char *model = arena_format(*state,
                                     "model: {type: ode, time: {start: 1}, equations: {x: {rate: "
                                     "y}, y: {rate: %g * (t - 1) - x}}}",
                                     units[k]);
    const double *values =
        predict(*state, model, "t: t", "x", "t,v\n3,0\n1,0\n2,0\n1,0\n3,0\n1.5,0\n", NULL);
    for (int n = 0; n < COUNT_OF(times); n++)
      expect_near(values[n] / units[k], times[n] - 1 - sin(times[n] - 1), 2e-5);
  }
}

static void a_short_pulse_in_a_table_is_not_stepped_over(void **state) {
  const char *sections = "tables: {rain: {file: data.csv, columns: {argument: t, value: "
                         "v}}}\nmodel: {type: ode, equations: {store: {rate: rain(t)}}}";
  const double *values = predict(*state, sections, "t: t", "store",
                                 "t,v\n0,0\n700,0\n700.01,100\n700.02,0\n1000,0\n", NULL);
  expect_near(values[4], 1, 1e-4);
}

static void a_dose_needs_no_listed_break(void **state) {
  const char *model = "constants: {end: 12.001}\nmodel: {type: ode, equations: {a: {rate: (12 < t "
                      "&& t < end) * 1000}}}";
  expect_near(predict(*state, model, "t: t", "a", "t,v\n500,0\n", NULL)[0], 1, 1e-5);
}

static void a_rough_table_is_integrated_to_the_tolerance(void **state) {
  enum { ROWS = 400 };
  const char *sections = "tables: {rain: {file: data.csv, columns: {argument: t, value: "
                         "v}}}\nmodel: {type: ode, equations: {store: {rate: rain(t)}}}";
  Buffer *table = buffer_create(*state);
  Stream stream = stream_create(4, STREAM_SIMULATION, 0);
  double t = 0, rain = 0, total = 0;
  buffer_text(table, "t,v\n0,0\n");
  for (int row = 1; row < ROWS; row++) {
    double gap = row < ROWS / 2 ? 1 : exp(2 * stream_normal(&stream)),
           next = fmax(0, stream_normal(&stream) - 0.5);
    total += gap * (rain + next) / 2;
    buffer_format(table, "%.17g,%.17g\n", t += gap, rain = next);
  }
  expect_near(predict(*state, sections, "t: t", "store", table->data, NULL)[ROWS - 1] / total, 1,
              ROWS * 1e-6);
}

static void hopeless_solves_fail_with_their_cause(void **state) {
  const char *const cases[][2] = {
      {"equations: {y: {rate: y^2, initial: 1}}", "blows up"},
      {"equations: {y: {rate: sqrt(1 - t)}}", "blows up"},
      {"time: {max_steps: 20}, equations: {y: {rate: cos(50 * t)}}", "max_steps"},
      {"equations: {y: {rate: 1, initial: log(p - 1)}}", "initial"}};
  for (int k = 0; k < COUNT_OF(cases); k++) {
    const char *failure = NULL;
    predict(*state, arena_format(*state, "model: {type: ode, %s}", cases[k][0]), "t: t", "y",
            "t,v\n2,0\n", &failure);
    expect(failure && strstr(failure, cases[k][1]), "%s gave: %s", cases[k][0],
           failure ? failure : "no failure");
  }
}

SUITE(time, TEST(closed_forms_converge_at_second_order), TEST(theis_is_approached_at_second_order),
      TEST(a_stiff_ode_has_its_known_values), TEST(times_come_in_any_order_and_states_in_any_units),
      TEST(a_short_pulse_in_a_table_is_not_stepped_over),
      TEST(a_rough_table_is_integrated_to_the_tolerance), TEST(a_dose_needs_no_listed_break),
      TEST(hopeless_solves_fail_with_their_cause))
