// The assembled Jacobian dF/dy + shift dF/dy' against central differences of the residual F, for
// every kind of term on every kind of domain, steady and in time.
#include "tests/unit/support.h"

#include "models/forward/pde/pde_model.h"
#include "solver/base/stream.h"
#include "solver/pde/solver_stack.h"

#include <string.h>

typedef struct {
  double step, tolerance;
  bool takes_resistances; // as the finer copy of a problem does
} Options;

// Central differences with this step err by about 1e-10 of a row's largest entry.
static const Options EXACT = {1e-6, 1e-8, false};
// The columns of lumped states are themselves one-sided differences, with a step of 1e-7.
static const double BORDER_TOLERANCE = 1e-5;
static const double SHIFT = 3.7, INERTIA_SHIFT = 9.1, NOW = 0.4;

#define MESH(nodes, elements)                                                                      \
  "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n" nodes "$EndNodes\n$Elements\n" elements \
  "$EndElements\n"
#define NAMES(dimension)                                                                           \
  "3\n" dimension " 1 \"x_min\"\n" dimension " 2 \"x_max\"\n" dimension " 3 \"seam\"\n"            \
  "$EndPhysicalNames\n$Nodes\n"

// A skewed quadrilateral beside two triangles.
static const char MIXED[] =
    MESH(NAMES("1") "6\n1 0.1 0 0\n2 0.5 0 0\n3 1 0 0\n4 0.1 1 0\n5 0.6 0.9 0\n6 1 1.1 0\n",
         "6\n1 1 2 1 1 1 4\n2 1 2 2 2 3 6\n3 1 2 3 3 2 5\n"
         "4 3 2 9 9 1 2 5 4\n5 2 2 9 9 2 3 6\n6 2 2 9 9 2 6 5\n");
static const char TETRAHEDRA[] =
    MESH(NAMES("2") "5\n1 0 0.2 0.3\n2 0.5 0 0\n3 0.5 1.1 0\n4 0.6 0 1\n5 1 0.3 0.2\n",
         "5\n1 2 2 1 1 1 2 3\n2 2 2 2 2 3 4 5\n3 2 2 3 3 2 3 4\n"
         "4 4 2 9 9 1 2 3 4\n5 4 2 9 9 2 3 4 5\n");
static const char HEXAHEDRA[] =
    MESH(NAMES("2") "12\n1 0 0 0\n2 0 1 0\n3 0 1 1\n4 0 0 1\n5 0.5 0 0\n6 0.6 1 0\n7 0.6 1.1 1\n"
                    "8 0.4 0 0.9\n9 1 0 0\n10 1 1 0\n11 1 1 1\n12 1 0 1\n",
         "5\n1 3 2 1 1 1 2 3 4\n2 3 2 2 2 9 10 11 12\n3 3 2 3 3 5 6 7 8\n"
         "4 5 2 9 9 1 2 3 4 5 6 7 8\n5 5 2 9 9 5 6 7 8 9 10 11 12\n");

typedef struct {
  int dimension;
  const char *text, *mesh;
} Domain;

static const Domain DOMAINS[] = {
    {1, "x: [0, 1], cells: 7", NULL},
    {1, "x: [0.1, 1], cells: 6, spacing: log, geometry: cylindrical", NULL},
    {1, "x: [0.1, 1], cells: 6, geometry: spherical", NULL},
    {2, "x: {edges: [0, 1], cells: 4, ratio: 2}, y: [0, 1], cells: 3", NULL},
    {2, "x: [0.1, 1], y: [0, 1], cells: 3, geometry: cylindrical", NULL},
    {2, "x: [0, 1], y: [0, 1], cells: 3, periodic: [y]", NULL},
    {3, "x: [0, 1], y: [0, 1], z: [0, 1], cells: [3, 2, 1]", NULL},
    {2, "mesh: m.msh, refine: 1", MIXED},
    {2, "mesh: m.msh, refine: 1, geometry: cylindrical", MIXED},
    {3, "mesh: m.msh, refine: 1", TETRAHEDRA},
    {3, "mesh: m.msh", HEXAHEDRA},
    {1, "x: [0.1, 1], cells: 3, order: 3, geometry: spherical", NULL},
    {2, "mesh: m.msh, order: 2", MIXED},
    {3, "mesh: m.msh, order: 2", TETRAHEDRA},
};

// In these texts, <a|b|c> is a list of as many of the three as the domain has axes, and Y is its
// last axis. AT is a point in it, and STORE a storage, unless the problem is steady.
typedef struct {
  const char *name, *equations;
} Case;

#define ENDS "boundary: {x_min: {value: 1}}"
#define U(terms) "u: {STORE " terms ", " ENDS "}"
#define V(terms) ", v: {STORE " terms ", boundary: {x_max: {value: 2}}}"
#define PLAIN_V V("diffusion: 2")
#define BOUNDED(conditions)                                                                        \
  "u: {STORE diffusion: 1, velocity: <1|0.5|-1>, boundary: {" conditions "}}"

static const char *expand(Arena *arena, const char *text, int dimension, bool in_time) {
  Buffer *result = buffer_create(arena);
  for (int item = 0; *text; text++) {
    if (strncmp(text, "STORE", 5) == 0) {
      buffer_text(result, in_time ? "storage: 1.5," : "");
      text += 4;
    } else if (strncmp(text, "AT", 2) == 0) {
      buffer_text(result, (const char *[]){"0.45", "0.45, 0.3", "0.45, 0.3, 0.2"}[dimension - 1]);
      text++;
    } else if (*text == '<' && text[1] != ' ') {
      buffer_text(result, "['");
      item = 1;
    } else if (item && *text == '|') {
      buffer_text(result, ++item <= dimension ? "', '" : "");
    } else if (item && *text == '>' && text[-1] != ' ') {
      buffer_text(result, "']");
      item = 0;
    } else if (item <= dimension) {
      buffer_append(result, *text == 'Y' ? &"xyz"[dimension - 1] : text, 1);
    }
  }
  return result->data;
}

typedef struct {
  Arena *arena;
  const char *name;
  double step;
  SolverStack *stack;
  Instant at;
} Trial;

static double *random_values(Arena *arena, Stream *stream, int count, double least) {
  double *values = NEW(arena, double, count);
  for (int i = 0; i < count; i++) values[i] = least + stream_uniform(stream);
  return values;
}

// At states between 0.5 and 1.5 that are far from any solution, so that no term vanishes.
static Trial start_trial(Arena *arena, Case tried, Domain domain, bool in_time, Options options) {
  Trial trial = {.arena = arena,
                 .step = options.step,
                 .name =
                     arena_format(arena, "%s, %s, in %d-D on {%s}", tried.name,
                                  in_time ? "in time" : "steady", domain.dimension, domain.text)};
  const char *yaml = arena_format(arena,
                                  "parameters:\n  k: {prior: 'lognormal(0, 1)', init: 1.3}\n"
                                  "  f: {field: cells, shape: %s, prior: 'lognormal(0, 1)'}\n"
                                  "model: {type: pde, domain: {%s}, equations: {%s}}\n",
                                  expand(arena, "<2|1|1>", domain.dimension, in_time), domain.text,
                                  expand(arena, tried.equations, domain.dimension, in_time));
  Files *files = memory_files(arena, yaml, "");
  if (domain.mesh) files_add(files, (File){"m.msh", domain.mesh, strlen(domain.mesh), false});
  Problem *problem = NULL;
  expect(!problem_load(arena, (Recipe){.files = files, .name = "problem.yaml"}, &problem), "%s: %s",
         trial.name, error_message());
  Stream stream = stream_create(27, STREAM_SIMULATION, 0);
  Evaluator *evaluator = evaluator_create(arena, problem);
  evaluator_set(evaluator, random_values(arena, &stream, problem->parameters->dimension, 0.5));
  Operator *op = COPY(arena, Operator, ((const PdeModel *)problem->forward)->op, 1);
  op->physics.takes_resistances = options.takes_resistances;
  expect_ok(stack_create(arena, MPI_COMM_SELF, op, evaluator->environments, NULL, &trial.stack));
  const Dae *dae = &trial.stack->dae;
  bool ok = true;
  expect_ok(stack_begin(trial.stack, NOW, NEW(arena, double, dae->size), &ok));
  expect(ok, "%s: no initial state", trial.name);
  trial.at = (Instant){.t = NOW,
                       .y = random_values(arena, &stream, dae->size, 0.5),
                       .rate = in_time ? random_values(arena, &stream, dae->size, -0.5) : NULL,
                       .lag = dae->content ? random_values(arena, &stream, dae->size, -0.5) : NULL,
                       .acceleration =
                           op->has_inertia ? random_values(arena, &stream, dae->size, -0.5) : NULL,
                       .inertia_shift = op->has_inertia ? INERTIA_SHIFT : 0,
                       .shift = in_time ? SHIFT : 0,
                       .sizes = random_values(arena, &stream, dae_kinds(dae), 1)};
  return trial;
}

// The Jacobian times a direction.
static double *difference(Arena *arena, const Trial *trial, const double *direction) {
  const Dae *dae = &trial->stack->dae;
  double *result = NEW(arena, double, dae->size), *residual = NEW(arena, double, dae->size);
  for (int side = -1; side <= 1; side += 2) {
    Instant at = trial->at;
    double *y = COPY(arena, double, at.y, dae->size),
           *rate = at.rate ? COPY(arena, double, at.rate, dae->size) : NULL;
    add_scaled(y, side * trial->step, direction, dae->size);
    if (rate) add_scaled(rate, side * trial->step * at.shift, direction, dae->size);
    double *acceleration = at.acceleration ? COPY(arena, double, at.acceleration, dae->size) : NULL;
    if (acceleration)
      add_scaled(acceleration, side * trial->step * at.inertia_shift, direction, dae->size);
    at.acceleration = acceleration;
    at.y = y;
    at.rate = rate;
    bool ok = true;
    expect_ok(dae->residual(dae->context, at, residual, &ok));
    expect(ok, "%s: the residual is not finite", trial->name);
    add_scaled(result, side / (2 * trial->step), residual, dae->size);
  }
  return result;
}

static const double *jacobian_values(const Trial *trial) {
  const Dae *dae = &trial->stack->dae;
  const double *values = NULL;
  bool ok = true;
  expect_ok(dae->jacobian(dae->context, trial->at, trial->at.shift, &values, &ok));
  expect(ok, "%s: the Jacobian is not finite", trial->name);
  return values;
}

// The largest error of an entry as a share of its row's largest, also outside the pattern.
static double error_of_entries(const Trial *trial) {
  Arena *arena = trial->arena;
  Pattern pattern = system_pattern(arena, trial->stack->system);
  size_t n = pattern.size;
  const double *values = jacobian_values(trial);
  double *matrix = NEW(arena, double, n *n), *largest = NEW(arena, double, n), worst = 0;
  for (size_t k = 0; k < pattern.count; k++) {
    if (pattern.rows[k] < 0) continue;
    matrix[pattern.rows[k] * n + pattern.columns[k]] = values[k];
    largest[pattern.rows[k]] = fmax(largest[pattern.rows[k]], fabs(values[k]));
  }
  for (size_t column = 0; column < n; column++) {
    SCOPED_ARENA(scratch);
    double *direction = NEW(scratch, double, trial->stack->dae.size);
    direction[column] = 1;
    const double *wanted = difference(scratch, trial, direction);
    for (size_t row = 0; row < n; row++) {
      double error = fabs(matrix[row * n + column] - wanted[row]) / largest[row];
      worst = isfinite(error) ? fmax(worst, error) : INFINITY;
    }
  }
  return worst;
}

// The rows and columns of lumped states are never formed. Solving must undo the product.
static double error_of_solve(const Trial *trial) {
  const Dae *dae = &trial->stack->dae;
  Stream stream = stream_create(28, STREAM_SIMULATION, 0);
  double *direction = random_values(trial->arena, &stream, dae->size, -0.5),
         *product = difference(trial->arena, trial, direction),
         *found = NEW(trial->arena, double, dae->size), worst = 0;
  bool ok = true;
  expect_ok(dae->linear->factor(dae->linear, jacobian_values(trial), &ok));
  expect_ok(dae->linear->solve(dae->linear, product, found, &ok));
  expect(ok && all_finite(found, dae->size), "%s: the Jacobian is singular", trial->name);
  for (int i = 0; i < dae->size; i++) worst = fmax(worst, fabs(found[i] - direction[i]));
  return worst;
}

static void check(Case tried, Domain domain, bool in_time, Options options) {
  SCOPED_ARENA(scratch);
  Trial trial = start_trial(scratch, tried, domain, in_time, options);
  double error = error_of_entries(&trial);
  expect(error < options.tolerance, "%s: an entry is out by %.2g", trial.name, error);
  if (!trial.stack->dae.lumped) return;
  error = error_of_solve(&trial);
  expect(error < BORDER_TOLERANCE, "%s: the bordered solve is out by %.2g", trial.name, error);
}

// A case with STORE is tried both steady and in time, and one without it only in time.
static void check_everywhere(const Case *cases, int count, Options options) {
  for (const Case *tried = cases; tried < cases + count; tried++)
    for (const Domain *domain = DOMAINS; domain < DOMAINS + COUNT_OF(DOMAINS); domain++) {
      if (strstr(tried->equations, "seam") && !domain->mesh) continue;
      if (strstr(tried->equations, "STORE")) check(*tried, *domain, false, options);
      check(*tried, *domain, true, options);
    }
}

static void of_diffusion(void **state) {
  static const Case cases[] = {
      {"constant", U("diffusion: 2")},
      {"of parameters and place", U("diffusion: k + x * Y")},
      {"of a field", U("diffusion: f * (1 + u)")},
      {"anisotropic", U("diffusion: <1 + u^2|k + x|exp(u)>")},
      {"of two states", U("diffusion: exp(u / 2) * (k + x * v)") V("diffusion: 1 + u")},
      {"of gradients", U("diffusion: 'sqrt(1 + gradient(u, x)^2 + gradient(v, Y)^2) + u'") PLAIN_V},
      {"of the time", "u: {storage: 1, diffusion: 1 + t * x, " ENDS "}"},
      {"degenerate", U("diffusion: exp(12 * u - 15) * (1 + v) + 0.01") PLAIN_V},
  };
  (void)state;
  check_everywhere(cases, COUNT_OF(cases), EXACT);
}

static void of_advection_and_upwinding(void **state) {
  static const Case cases[] = {
      {"slow", U("diffusion: 1, velocity: <k|x|-1>")},
      {"upwinded", U("diffusion: 0.01, velocity: <k|x|-1>")},
      {"without diffusion", U("velocity: <1 + u|u * x|-u>, source: -u")},
      {"nonlinear, upwinded", U("diffusion: 0.01 * (u + v), velocity: <u * v|1 - u|v>") PLAIN_V},
      {"by Darcy's law",
       U("diffusion: 0.1, velocity: <-k * gradient(v, x)|-gradient(v, y)|-u * gradient(v, z)>")
           PLAIN_V},
  };
  (void)state;
  check_everywhere(cases, COUNT_OF(cases), EXACT);
}

static void of_sources(void **state) {
  static const Case cases[] = {
      {"linear", U("diffusion: 1, source: x - k * u")},
      {"linear, coupled", U("diffusion: 1, source: k * v - x * u") V("source: u - 2 * v")},
      {"nonlinear, coupled",
       U("diffusion: 1, source: -u * v") V("diffusion: 1, source: sin(x * u)")},
      {"of a field", U("diffusion: 1, source: -f * u^2")},
      {"of gradients", U("diffusion: 1, source: 'u * gradient(v, Y) + gradient(u, x)^2'") PLAIN_V},
      {"linear in a gradient", U("diffusion: 1, source: 'k * gradient(u, Y)'")},
      {"of the time", "u: {storage: 1, diffusion: 1, source: -t * u, " ENDS "}"},
      {"at a point, linear", U("diffusion: 1, points: [{at: [AT], rate: k - u}]")},
      {"at a point", U("diffusion: 1, points: [{at: [AT], rate: -u^2 * v}]") PLAIN_V},
  };
  (void)state;
  check_everywhere(cases, COUNT_OF(cases), EXACT);
}

static void of_storage_and_content(void **state) {
  static const Case cases[] = {
      {"of place and time", "u: {storage: k + x + t, diffusion: 1}"},
      {"of the states", "u: {storage: 1 + u * v, diffusion: 1}, v: {storage: x + v^2, " ENDS "}"},
      {"beside none", "u: {storage: k, source: v}, v: {diffusion: u, " ENDS "}"},
      {"linear content", "u: {content: k * u, diffusion: 1}"},
      {"content", "u: {content: u^3 + x * t * u, diffusion: 1, " ENDS "}"},
      {"coupled content", "u: {content: u * exp(v), diffusion: 1}, v: {storage: 2, source: u}"},
  };
  (void)state;
  check_everywhere(cases, COUNT_OF(cases), EXACT);
}

static void of_boundary_and_interface_conditions(void **state) {
  static const Case cases[] = {
      {"Dirichlet and Neumann", BOUNDED("x_min: {value: k + Y}, all: {flux: x}")},
      {"Robin", BOUNDED("x_max: {flux: k * (1 - u)}, x_min: {flux: -(1 + Y) * u}")},
      {"radiation", BOUNDED("all: {flux: v - u^4}") PLAIN_V},
      {"a flux of gradients", BOUNDED("x_max: {flux: '-u * gradient(v, Y)'}") PLAIN_V},
      {"outflow", BOUNDED("x_min: {value: 1}, all: outflow")},
      {"nonlinear outflow", "u: {STORE diffusion: 1, velocity: <u * v|x|gradient(v, "
                            "x)>, boundary: {all: outflow}}" PLAIN_V},
      {"Dirichlet, linear in a state", BOUNDED("all: {value: k * v}") PLAIN_V},
      {"Dirichlet, of both states",
       BOUNDED("x_min: {value: v^2 - u^2 / 4}, x_max: {value: sin(v)}") PLAIN_V},
      {"a flux on an interface", BOUNDED("seam: {flux: -u^2 * v}") PLAIN_V},
      {"a value on an interface", BOUNDED("seam: {value: v^2}") PLAIN_V},
  };
  (void)state;
  check_everywhere(cases, COUNT_OF(cases), EXACT);
}

static void of_cut_cells(void **state) {
  static const Case cases[] = {
      {"a layer", U("diffusion: 'x < 0.47 ? k : 9'")},
      {"a nonlinear layer", U("diffusion: 'x < 0.47 ? u : 5 + v^2'") PLAIN_V},
      {"a slanted nonlinear layer", U("diffusion: 'x + Y / 3 < 0.61 ? u : 5 + u^2'")},
      {"a layer of flow", U("diffusion: 1, velocity: <x < 0.47 ? u : 2|1|u>")},
      {"a narrow linear source", U("diffusion: 1, source: '(x < 0.47) * (k - u)'")},
      {"a narrow source", U("diffusion: 1, source: 'x < 0.47 ? u * v : gradient(u, x)'") PLAIN_V},
      {"a piece of a boundary", BOUNDED("x_max: {flux: 'Y < 0.3 ? -u^2 : -u'}")},
      {"a layer of storage", "u: {storage: 'x < 0.47 ? u : 3', diffusion: 1}"},
      {"a layer of content", "u: {content: 'x < 0.47 ? u^2 : 3 * u', diffusion: 1}"},
  };
  (void)state;
  check_everywhere(cases, COUNT_OF(cases), EXACT);
}

// How much of a cell conducts in series then depends on the states. That share is rounded to 1e-9,
// which a step of 1e-4 turns into an error of up to 5e-6.
static void of_cells_that_are_cut_two_ways(void **state) {
  static const Case cases[] = {
      {"a corner", U("diffusion: '(x < 0.47 ? u^2 : 5) * (Y < 0.4 ? 1 : 3 * v)'") PLAIN_V},
      {"a graded layer", U("diffusion: 'x < 0.47 ? exp(3 * u * Y) : 2'")},
  };
  (void)state;
  for (int resistances = 0; resistances < 2; resistances++)
    check_everywhere(cases, COUNT_OF(cases), (Options){1e-4, 1e-5, resistances});
}

static void of_fluxes_and_inertia(void **state) {
  static const Case cases[] = {
      {"a linear flux",
       U("flux: <k * v - gradient(u, x)|x - gradient(v, x)|u / 2>, diffusion: 1") PLAIN_V},
      {"a nonlinear flux",
       U("flux: <u^2 / 2|u * gradient(v, Y)|-gradient(u, z)^3>, diffusion: 0.01") PLAIN_V},
      {"a flux that flows out",
       "u: {STORE diffusion: 1, flux: <u * v|k * u|u^2>, boundary: {all: outflow}}" PLAIN_V},
      {"a layer of flux", U("flux: <x < 0.47 ? u^2 : gradient(v, x)|v|v>, diffusion: 1") PLAIN_V},
      {"another state's flux", U("diffusion: 1, source: 'flux(v, x) * u'") V("diffusion: 1 + v")},
      {"two orders", U("diffusion: v, order: 2") V("diffusion: 1, source: u * v, order: 1")},
      {"a content of gradients", "u: {content: 'u + u * gradient(v, x)', diffusion: 1, " ENDS
                                 "}, v: {diffusion: u, " ENDS "}"},
      {"inertia", "u: {inertia: k + x, storage: 2, diffusion: 1, " ENDS "}"},
      {"damped ends", "u: {inertia: 1, diffusion: 1, boundary: {x_min: {damping: k}, x_max: "
                      "{damping: 1 + u^2, flux: t}}}"},
      {"inertia that varies",
       "u: {inertia: 1 + u * v + t, diffusion: 1, " ENDS "}, v: {storage: 1, source: u}"},
  };
  (void)state;
  check_everywhere(cases, COUNT_OF(cases), EXACT);
}

// On domains that stand for a whole body, and so take no `plane`.
static void of_solids_and_fluids(void **state) {
  static const Domain domains[] = {{1, "x: [0, 1], cells: 3, geometry: spherical", NULL},
                                   {2, "mesh: m.msh, geometry: cylindrical", MIXED},
                                   {3, "mesh: m.msh", TETRAHEDRA}};
  static const Case cases[] = {
      {"a heated solid", "u: {STORE elastic: {young: k * (1 + v), poisson: 0.3, expansion: v^2, "
                         "pressure: v}, source: <x|u_x|1>, "
                         "boundary: {x_max: {pressure: v * u_x, traction: <-u_x|-u_y|-u_z>}}, "
                         "points: [{at: [AT], rate: <-u_x^2|1|v>}]}" PLAIN_V},
      {"a vibrating solid", "u: {inertia: 2 + x, elastic: {shear: 'k + strain(u, x, x)^2', bulk: "
                            "f}, boundary: {x_max: {value: <t|t|t>}}}"},
      {"a thinning fluid", "u: {STORE fluid: {viscosity: '(1 + strain(u, x, Y)^2)^-0.3', density: "
                           "k}, source: <-u_x|-u_y|-u_z>, boundary: {x_max: outflow}}"},
  };
  (void)state;
  for (const Case *tried = cases; tried < cases + COUNT_OF(cases); tried++)
    for (const Domain *domain = domains; domain < domains + COUNT_OF(domains); domain++) {
      if (strstr(tried->equations, "STORE")) check(*tried, *domain, false, EXACT);
      check(*tried, *domain, true, EXACT);
    }
}

#define S(source) ", s: {lumped: true, STORE source: '" source "'}"

static void of_lumped_states_and_measures(void **state) {
  static const Case cases[] = {
      {"a bath", BOUNDED("x_max: {value: s}, x_min: {value: 1}") S("-s - inflow(u, x_max)")},
      {"a Robin bath", BOUNDED("all: {flux: s - u}") S("mean(u, all) - 3 * s")},
      {"in coefficients", U("diffusion: 1 + s * u, velocity: <s|1|s^2>, source: s * x")
                              S("integral(u^2) + inflow(u, all) - 9 * s")},
      {"values and gradients", U("diffusion: 1, points: [{at: [AT], rate: s}]")
                                   S("value_at(u^2 + gradient(u, x), AT) - 9 * s")},
      {"two", U("diffusion: 1, source: r * s")
                  S("r - 9 * s^2 + mean(u)") ", r: {lumped: true, source: 'integral(u * x, x_max) "
                                             "- 5 * r'}"},
      {"a mean", "u: {diffusion: 1 + u, mean: k}, v: {STORE diffusion: u, " ENDS "}"},
      {"its own storage", "u: {content: u^2 * s, diffusion: 1, boundary: {x_min: {value: s}}}, s: "
                          "{lumped: true, storage: 1 + s * mean(u), source: '-inflow(u, x_min)'}"},
      {"running totals", "u: {storage: 1, diffusion: 1, source: s, " ENDS "}, s: {lumped: true, "
                         "storage: 1, source: 'cumulative(mean(u^2))'}"},
  };
  (void)state;
  check_everywhere(cases, COUNT_OF(cases), EXACT);
}

SUITE(jacobian, TEST(of_diffusion), TEST(of_advection_and_upwinding), TEST(of_sources),
      TEST(of_storage_and_content), TEST(of_boundary_and_interface_conditions), TEST(of_cut_cells),
      TEST(of_cells_that_are_cut_two_ways), TEST(of_fluxes_and_inertia), TEST(of_solids_and_fluids),
      TEST(of_lumped_states_and_measures))
