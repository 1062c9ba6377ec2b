// The tree sweep, against solves of the whole mesh.
#include "tests/unit/support.h"

#include "models/posterior/local_updates.h"

enum { PROBLEMS = 60, ROWS = 40 };

#define PICK(stream, ...)                                                                          \
  ((const char *[]){__VA_ARGS__})[stream_below(stream, COUNT_OF(((const char *[]){__VA_ARGS__})))]

// Any dimension, geometry and block counts, every kind of boundary, two fields and three scalars.
static const char *random_problem(Arena *arena, Stream *stream, int dimension) {
  static const char *const sides[] = {"x_max", "x_min", "y_min", "y_max", "z_min", "z_max"};
  Buffer *shape = buffer_create(arena), *cells = buffer_create(arena),
         *ranges = buffer_create(arena), *columns = buffer_create(arena),
         *boundary = buffer_create(arena);
  for (int axis = 0; axis < dimension; axis++) {
    int blocks = 1 + stream_below(stream, dimension == 3 ? 3 : 6);
    buffer_format(shape, "%d, ", blocks);
    buffer_format(cells, "%d, ", blocks + stream_below(stream, dimension == 3 ? 5 : 18));
    buffer_format(ranges, "%c: [%g, 1], ", "xyz"[axis], axis ? 0 : 1e-3);
    buffer_format(columns, "%c: %c, ", "xyz"[axis], "xyz"[axis]);
  }
  for (int side = 0; side < 2 * dimension; side++)
    buffer_format(boundary, "%s: %s, ", sides[side],
                  side == 0 ? PICK(stream, "{value: 0}", "{value: c * x}")
                            : PICK(stream, "{value: 1 + x}", "{flux: c}", "{flux: b * (1 - u)}",
                                   "{flux: 0}", "outflow"));
  const char *geometry = dimension == 3   ? "cartesian"
                         : dimension == 2 ? PICK(stream, "cartesian", "cylindrical")
                                          : PICK(stream, "cartesian", "cylindrical", "spherical");
  return arena_format(arena,
                      "parameters: {c: 'normal(0, 1)', a: {field: cells, shape: [%s], prior: "
                      "'lognormal(0, 2)'}, s: 'lognormal(0, 1)', b: {field: cells, shape: [%s], "
                      "prior: 'lognormal(0, 2)'}, g: 'normal(1, 1)'}\n"
                      "model: {type: pde, domain: {%s cells: [%s], geometry: %s}, equations: {u: "
                      "{diffusion: %s, source: %s, boundary: {%s}}}}\n"
                      "observations: {first: {file: data.csv, columns: {%s value: t}, predict: u, "
                      "noise: normal(s)},\n"
                      "               second: {file: data.csv, columns: {%s value: v, w: t}, "
                      "predict: g * u - w, noise: normal(0.1 + w * s)}}",
                      shape->data, shape->data, ranges->data, cells->data, geometry,
                      dimension == 2 ? PICK(stream, "a", "[a, 2 * a]")
                                     : PICK(stream, "a", "a * (1 + x)"),
                      PICK(stream, "1", "b", "x - b * u", "c * b - u"), boundary->data,
                      columns->data, columns->data);
}

typedef struct {
  Posterior *posterior, *reference;
  Point *point;
  Stream *stream;
  int visits;
} Comparison;

// The field spans a factor of a million throughout.
static double random_logarithm(Stream *stream) {
  return log(1e6) * (stream_uniform(stream) - 0.5);
}

static PetscErrorCode compare_move(void *context, int i) {
  Comparison *comparison = context;
  Target *target = &comparison->posterior->target;
  double *x = comparison->point->x, kept = x[i], f = 0;
  bool is_field = parameter_at(comparison->posterior->problem->parameters, i)->field;
  Move move;
  PetscCall(target_try(target, coordinate_direction(i),
                       is_field ? random_logarithm(comparison->stream) - kept : 0.1, &move));
  x[i] += move.step;
  PetscCall(target_value(&comparison->reference->target, x, &f));
  x[i] = kept;
  expect_near(comparison->point->f + move.rise, f,
              1e-12 * fmax(fabs(f), fabs(comparison->point->f)));
  comparison->visits++;
  if (stream_below(comparison->stream, 2)) return 0;
  target_keep(target, &move);
  comparison->point->f = f;
  return 0;
}

static void compare_paths(const Eliminator *eliminator, int number) {
  SCOPED_ARENA(arena);
  Stream stream = stream_create(1, STREAM_SIMULATION, number);
  const char *yaml = random_problem(arena, &stream, 1 + number % 3),
             *data = scattered_places(arena, ROWS);
  Posterior *posterior = load_posterior(arena, yaml, data);
  Target *target = &posterior->target;
  expect(posterior->local, "no tree: %s", local_updates_obstacle(posterior->problem));
  posterior->local =
      local_updater_create(posterior->likelihood->evaluator, eliminator, &target->local_gain);
  Point point = {NEW(arena, double, target->dimension), 0};
  for (int i = 0; i < target->dimension; i++)
    point.x[i] =
        parameter_at(posterior->problem->parameters, i)->field ? random_logarithm(&stream) : 0.5;
  Comparison comparison = {posterior, load_posterior(arena, yaml, data), &point, &stream, 0};
  expect_ok(target_value(target, point.x, &point.f));
  target_attach(target, &point);
  for (int sweep = 0; sweep < 2; sweep++)
    expect_ok(target->type->local_sweep(target, &stream, compare_move, &comparison));
  expect_near(comparison.visits, 2 * target->dimension, 0);
}

static void the_tree_and_petsc_agree_on_f(void **state) {
  (void)state;
  for (const Eliminator *const *eliminator = eliminators; *eliminator; eliminator++)
    for (int number = 0; (*eliminator)->is_supported() && number < PROBLEMS; number++)
      compare_paths(*eliminator, number);
}

static PetscErrorCode soften_last_layer(void *context, int i) {
  Target *target = context;
  Move move;
  if (i != 2) return 0;
  PetscCall(target_try(target, coordinate_direction(i), -log(3), &move));
  target_keep(target, &move);
  return 0;
}

// Gravel between two beds of clay is held by nothing but their tiny flux. Its level is the first
// bed's share of the whole resistance.
static void both_paths_hold_a_stiff_layer_between_soft_ones(void **state) {
  Posterior *posterior = load_posterior(
      *state,
      "parameters: {a: {field: cells, shape: [3], prior: 'lognormal(0, 20)'}}\n"
      "model: {type: pde, domain: {x: [0, 1], cells: 30}, equations: {u: {diffusion: a, "
      "boundary: {x_min: {value: 0}, x_max: {value: 1}}}}}\n"
      "observations: {g: {file: data.csv, columns: {x: x, value: v}, predict: u, noise: "
      "normal(1)}}",
      "x,v\n0.5,0\n");
  Target *target = &posterior->target;
  Point point = {(double[]){0, log(1e9), 0}, 0};
  double f = 0;
  expect_ok(target_value(target, point.x, &point.f));
  expect_near(posterior->likelihood->predictions[0], 0.5, 1e-11);
  target_attach(target, &point);
  expect_ok(target->type->local_sweep(target, NULL, soften_last_layer, target));
  expect_ok(target_value(target, point.x, &f));
  expect_near(posterior->likelihood->predictions[0], (1 + 0.5e-9) / (4 + 1e-9), 1e-11);
  expect_near(point.f, f, 1e-11);
}

SUITE(tree, TEST(the_tree_and_petsc_agree_on_f),
      TEST(both_paths_hold_a_stiff_layer_between_soft_ones))
