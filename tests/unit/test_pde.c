// Steady PDE solves, against manufactured solutions and closed forms.
#include "tests/unit/convergence.h"

#include "models/forward/pde/pde_model.h"

#define X "x: [0, 1]"
#define XY "x: [0, 1], y: [0, 1]"
#define XYZ "x: [0, 1], y: [0, 1], z: [0, 1]"

static void manufactured_solutions_converge_at_second_order(void **state) {
  static const KnownSolution cases[] = {
      {"1-D", X,
       "u: {diffusion: one + x, source: '-(2 + x) * exp(x)', boundary: {all: {value: exp(x)}}}",
       "u - exp(x)", "x: x", 16, NULL},
      {"2-D", XY,
       "u: {diffusion: 1 + x * y, source: 'exp(x) * (x * sin(y) - y * cos(y))', boundary: {all: "
       "{value: exp(x) * cos(y)}}}",
       "u - exp(x) * cos(y)", "x: x, y: y", 8, NULL},
      {"3-D, anisotropic", XYZ,
       "u: {diffusion: [1, 2 * one, 4], source: 5 * exp(x) * cos(y) * sin(z), boundary: {all: "
       "{value: exp(x) * cos(y) * sin(z)}}}",
       "u - exp(x) * cos(y) * sin(z)", "x: x, y: y, z: z", 7, NULL},
      {"cylindrical", X ", geometry: cylindrical",
       "u: {diffusion: 1, source: -16 * x^2, boundary: {all: {value: 1}}}", "u - x^4", "x: x", 16,
       NULL},
      {"spherical", X ", geometry: spherical",
       "u: {diffusion: 1, source: -20 * x^2, boundary: {x_max: {flux: 5 - u}}}", "u - x^4", "x: x",
       32, NULL},
      {"spherical, with reaction", X ", geometry: spherical",
       "u: {diffusion: 1, source: 4 * u, boundary: {x_max: {value: sin(2)}}}", "u - sin(2 * x) / x",
       "x: x", 32, NULL},
      {"cylindrical 2-D", XY ", geometry: cylindrical",
       "u: {diffusion: 1, source: (x^2 - 4) * cos(y), boundary: {x_max: {value: cos(y)}, y_max: "
       "{flux: -x^2 * sin(1)}}}",
       "u - x^2 * cos(y)", "x: x, y: y", 12, NULL},
      {"log spacing", "x: [0.001, 1], spacing: log, geometry: cylindrical",
       "u: {diffusion: 2, boundary: {x_min: {flux: 2 / x}, x_max: {value: 0}}}", "u + log(x)",
       "x: x", 64, NULL},
      {"Robin and flux, 2-D", XY,
       "u: {diffusion: 1, boundary: {x_min: {flux: -cos(y)}, x_max: {flux: 3 * exp(1) * cos(y) - 2 "
       "* u}, y_max: {flux: -exp(x) * sin(1)}}}",
       "u - exp(x) * cos(y)", "x: x, y: y", 12, NULL},
      {"flux, 3-D", XYZ,
       "u: {diffusion: 1, boundary: {all: {value: exp(z) * cos(x) + y}, z_max: {flux: exp(1) * "
       "cos(x)}, y_min: {flux: -1}}}",
       "u - exp(z) * cos(x) - y", "x: x, y: y, z: z", 7, NULL},
      {"advection with outflow", X,
       "u: {diffusion: 0.5, velocity: 1 + x, source: '(1 + pi^2 / 2) * cos(pi * x) - pi * (1 + x) "
       "* sin(pi * x)', boundary: {x_min: {flux: 1}, x_max: outflow}}",
       "u - cos(pi * x)", "x: x", 32, NULL},
      {"advection, 2-D", XY,
       "u: {diffusion: 1, velocity: [2, -1], source: '(pi^2 + 1) * exp(x) * cos(pi * y) + pi * "
       "exp(x) * sin(pi * y)', boundary: {all: {value: exp(x) * cos(pi * y)}, y_min: outflow}}",
       "u - exp(x) * cos(pi * y)", "x: x, y: y", 16, NULL},
      {"a jump at a node", X,
       "u: {diffusion: 1, source: '(x < 0.5 ? 2 : 0) * (1 + u - (x < 0.5 ? 0.75 * x - x^2 : 0))', "
       "boundary: {all: {value: 0}}}",
       "u - (x < 0.5 ? 0.75 * x - x^2 : (1 - x) / 4)", "x: x", 16, NULL},
      {"nonlinear diffusion", X,
       "u: {diffusion: u, boundary: {x_min: {value: 1}, x_max: {value: 3}}}", "u - sqrt(1 + 8 * x)",
       "x: x", 32, NULL},
      {"nonlinear, 2-D", XY,
       "u: {diffusion: 1 + u^2, source: 'exp(3 * (x + y - 2)) - 2 * exp(x + y - 2) - 7 * u^3', "
       "boundary: {all: {value: exp(x + y - 2)}}}",
       "u - exp(x + y - 2)", "x: x, y: y", 12, NULL},
      {"Burgers", X, "u: {diffusion: 0.5, velocity: u / 2, boundary: {all: {value: -tanh(x)}}}",
       "u + tanh(x)", "x: x", 16, NULL},
      {"a coupled pair", X,
       "u: {diffusion: 1, source: w, boundary: {all: {value: sin(x) + exp(x)}}}, w: {diffusion: 1, "
       "source: u, boundary: {all: {value: sin(x) - exp(x)}}}",
       "abs(u - sin(x) - exp(x)) + abs(w - sin(x) + exp(x))", "x: x", 16, NULL},
      {"a nonlinear pair, 2-D", XY,
       "u: {diffusion: w, source: -u * w, boundary: {all: {value: exp(x)}}}, w: {diffusion: 1, "
       "source: u * w - exp(x + y) - exp(y), initial: 1, boundary: {all: {value: exp(y)}}}",
       "abs(u - exp(x)) + abs(w - exp(y))", "x: x, y: y", 12, NULL},
      {"a boundary value tied to another state", X,
       "u: {diffusion: 1, source: -u, boundary: {all: {value: exp(x)}, x_max: {flux: exp(1)}}}, w: "
       "{diffusion: 1, source: -4 * w, boundary: {all: {value: u^2}}}",
       "w - exp(2 * x)", "x: x", 32, NULL},
      {"a small state beside a large one", X,
       "w: {diffusion: 1, boundary: {all: {value: 300}}}, u: {diffusion: 1, source: -6e9 * u^2, "
       "boundary: {all: {value: 1e-9 / (1 + x)^2}}}",
       "1e9 * u - 1 / (1 + x)^2", "x: x", 32, NULL},
      {"a wild first guess", X,
       "u: {diffusion: 1, source: (2 + cos(pi * x))^4 + pi^2 * cos(pi * x) - u^4, initial: 1e5}",
       "u - 2 - cos(pi * x)", "x: x", 32, NULL},
      {"tiny units", X,
       "u: {diffusion: 1e-18, source: 1e-18 * sin(x), boundary: {all: {value: sin(x)}}}",
       "u - sin(x)", "x: x", 16, NULL},
  };
  expect_second_order(*state, cases, COUNT_OF(cases));
}

// Meshes large enough for multigrid, with odd cell counts, stretched cells and a strong contrast.
static void multigrid_agrees_with_the_closed_form(void **state) {
  static const KnownSolution cases[] = {
      {"2-D", "x: [0, 1], y: [0, 40]",
       "u: {diffusion: 'x < 1 / 3 ? 1e4 : 1', boundary: {x_min: {value: 0}, x_max: {flux: 1}}}",
       "u - (x < 1 / 3 ? 1e-4 * x : 1e-4 / 3 + x - 1 / 3)", "x: x, y: y", 147, NULL},
      {"3-D", XYZ,
       "u: {diffusion: 1e-16, velocity: [1e-16, 0, 0], source: 1e-16 * y * z, boundary: {all: "
       "{value: x * y * z}}}",
       "u - x * y * z", "x: x, y: y, z: z", 21, NULL}};
  for (int k = 0; k < COUNT_OF(cases); k++)
    expect_near(error_on_mesh(*state, &cases[k], cases[k].cells), 0, 1e-8);
}

static void a_solve_depends_on_no_earlier_one(void **state) {
  const char *const models[] = {
      "domain: {" X
      ", cells: 20}, equations: {u: {diffusion: p, source: 1, boundary: {all: {value: 0}}}}",
      "domain: {" XYZ ", cells: 12}, equations: {u: {diffusion: p * (1 + x), source: 1, boundary: "
      "{all: {value: 0}}}}",
      // Multigrid from order 2, with geometric levels and with algebraic ones.
      "domain: {" XYZ
      ", cells: 8, order: 2}, equations: {u: {diffusion: p * (1 + p^2 * x), source: 1, "
      "boundary: {all: {value: 0}}}}",
      "domain: {" XYZ ", cells: 11, order: 2, periodic: [y]}, equations: {u: {diffusion: "
      "p * (1 + p^2 * x), source: 1, boundary: {all: {value: 0}}}}",
      "domain: {" X
      ", cells: 20}, equations: {u: {diffusion: p, source: exp(u), boundary: {all: {value: 0}}}}",
      "domain: {" X ", cells: 20}, equations: {u: {storage: 1, diffusion: p, source: 3 * exp(u), "
      "boundary: {all: {value: 0}}}}",
      "domain: {" X ", cells: 9}, equations: {u: {storage: 1, source: w, initial: 1}, w: "
      "{diffusion: p, source: u^2, boundary: {all: {value: 0}}}}",
      // At p = 0.01 the first guess has a residual, but no Jacobian.
      "domain: {" X
      ", cells: 9}, equations: {u: {diffusion: p, source: sqrt(p - u), initial: 0.01, "
      "boundary: {all: {value: 0}}}}"};
  const double values[] = {1, 0, 7, -1, 0.01, 1};
  for (int k = 0; k < COUNT_OF(models); k++) {
    const char *columns = strstr(models[k], "storage") ? "t: t"
                          : strstr(models[k], "z:")    ? "y: y, z: z"
                                                       : "w0: y";
    const char *yaml = arena_format(*state,
                                    "parameters: {p: 'normal(1, 1)'}\nmodel: {type: pde, %s}\n"
                                    "observations: {g: {file: data.csv, columns: {value: v, x: x, "
                                    "%s}, predict: u, noise: normal(1)}}",
                                    models[k], columns);
    Likelihood *likelihood = load_posterior(*state, yaml, scattered_places(*state, 20))->likelihood;
    Likelihood *other = NULL; // of the same problem, and used in between
    expect_ok(likelihood_create(likelihood->problem, likelihood->solve_context, &other));
    const double *first = NULL;
    for (int n = 0; n < COUNT_OF(values); n++) {
      const char *failure = NULL;
      evaluator_set(likelihood->evaluator, &values[n]);
      expect_ok(likelihood_inspect(other, &(double){n + 2}, NULL, &failure));
      expect_ok(likelihood_inspect(likelihood, likelihood->evaluator->values, NULL, &failure));
      if (values[n] >= 1) expect(!failure, "model %d failed at p = %g: %s", k, values[n], failure);
      if (values[n] < 0)
        expect(failure && strstr(failure, "diffusion of") && strstr(failure, "negative"),
               "model %d took a negative diffusion", k);
      if (n == 0) first = COPY(*state, double, likelihood->predictions, 20);
    }
    expect(same_doubles(first, likelihood->predictions, 20), "model %d remembers earlier solves",
           k);
  }
}

static void the_band_solver_pivots(void **state) {
  enum { SIZE = 30 };
  Stream stream = stream_create(2, STREAM_SIMULATION, 0);
  for (int half = 0; half < 6; half++)
    for (int weak = 0; weak <= (half > 0); weak++) {
      Pattern pattern = {SIZE, 0, NEW(*state, PetscInt, SIZE * SIZE),
                         NEW(*state, PetscInt, SIZE * SIZE), 1};
      double values[SIZE * SIZE], right[SIZE] = {0}, solution[SIZE];
      for (int k = 0; k < SIZE * SIZE; k++) {
        int i = k / SIZE, j = k % SIZE;
        if (abs(i - j) > half) continue;
        pattern.rows[pattern.count] = i;
        pattern.columns[pattern.count] = j;
        values[pattern.count] = i != j ? 1 + stream_uniform(&stream) : weak ? 0 : 20;
        right[i] += values[pattern.count++] * (j + 1);
      }
      LinearSolver *solver = band_solver_create(*state, &pattern);
      bool ok = true;
      expect_ok(solver->factor(solver, values, &ok));
      expect_ok(solver->solve(solver, right, solution, &ok));
      for (int i = 0; i < SIZE; i++) expect_near(solution[i], i + 1, 1e-8);
    }
}

SUITE(pde, TEST(manufactured_solutions_converge_at_second_order),
      TEST(multigrid_agrees_with_the_closed_form), TEST(a_solve_depends_on_no_earlier_one),
      TEST(the_band_solver_pivots))
