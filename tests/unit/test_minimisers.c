// L-BFGS, the differenced Hessian and the quick search, on functions whose answers are known.
#include "tests/unit/support.h"

#include "solver/sampling/defaults/minimisers.h"
#include "solver/sampling/modes/lbfgs.h"
#include "solver/sampling/status.h"
#include "solver/sampling/target/hessian.h"

enum { MOST = 30 };

typedef struct {
  Target target;
  double (*f)(const double *x);
  double spread[MOST];
} Function;

static PetscErrorCode value(Target *target, const double *x, double *f) {
  *f = ((Function *)target)->f(x);
  return 0;
}

static PetscErrorCode rise(Target *target, Direction direction, double step, double *result) {
  double x[MOST];
  copy_doubles(x, target->point->x, target->dimension);
  direction_add(direction, step, x);
  *result = ((Function *)target)->f(x) - target->point->f;
  return 0;
}

static void guess(Target *target, Stream *stream, double *x) {
  for (int i = 0; i < target->dimension; i++) x[i] = stream ? 2 * stream_normal(stream) : 0.3;
}

static Target *function(Arena *arena, int dimension, double (*f)(const double *), double spread) {
  static const TargetType type = {.value = value, .rise = rise, .guess = guess};
  Function *made = NEW(arena, Function, 1);
  made->f = f;
  made->target = (Target){.type = &type, .dimension = dimension, .spread = made->spread};
  fill_doubles(made->spread, spread, MOST);
  return &made->target;
}

// Scales from 1 down to 1e-6, in three groups whose neighbours are correlated at about 0.9.
static double skewed(const double *x) {
  double f = 0;
  for (int i = 0; i < MOST; i++)
    f += square((x[i] - 1 - (i % 10 ? 0.9 * (x[i - 1] - 1) : 0)) * pow(1000, floor(i / 10.0))) / 2;
  return f;
}

static double rosenbrock(const double *x) {
  return 100 * square(x[1] - square(x[0])) + 5 * square(1 - x[0]);
}

// A normal sample of 100 with an unknown log deviation, whose scales change on the way down.
static double unknown_noise(const double *x) {
  return 100 * (x[1] + (1e-8 + square(x[0] - 3)) * exp(-2 * x[1]) / 2) - 100 * (log(1e-4) + 0.5);
}

// Concave and nearly level far out, and undefined beside its minimum.
static double dip_beside_failures(const double *x) {
  return x[0] < 9.5 ? 30 - 30 / (1 + square(x[0] - 9) + square(x[1])) : INFINITY;
}

// A sampler needs f to within a fraction of the d / 2 by which its draws exceed the minimum.
static void lbfgs_reaches_the_minimum(void **state) {
  const struct {
    double (*f)(const double *);
    int dimension;
  } cases[] = {{skewed, MOST}, {rosenbrock, 2}, {unknown_noise, 2}, {dip_beside_failures, 2}};
  Stream stream = stream_create(1, STREAM_SIMULATION, 0);
  for (int k = 0; k < 10 * COUNT_OF(cases); k++) {
    int d = cases[k / 10].dimension;
    Target *target = function(*state, d, cases[k / 10].f, 4);
    Optimum optimum = optimum_create(*state, d);
    guess(target, &stream, optimum.point.x);
    fill_doubles(optimum.scale, 1, d);
    expect_ok(target_value(target, optimum.point.x, &optimum.point.f));
    expect_ok(lbfgs_minimise(target, LBFGS_TOLERANCE, &optimum));
    expect_near(optimum.point.f, cases[k / 10].f(optimum.point.x), 0);
    expect(optimum.point.f < 0.25 * d, "case %d ended at f = %g", k, optimum.point.f);
  }
}

static double cubic(const double *x) {
  return 2 * x[0] + 1.5 * square(x[0]) + square(x[1]) + 0.5 * square(x[2]) + 0.7 * x[0] * x[1] -
         0.4 * x[1] * x[2] + 0.3 * square(x[0]) * x[2];
}

// Two sides cancel the cubic term. One side leaves its share of a step, which is 0.02 lengths.
static void second_differences_give_the_hessian_along_any_axes(void **state) {
  const double exact[3][3] = {{3, 0.7, 0}, {0.7, 2, -0.4}, {0, -0.4, 1}}, lengths[] = {0.5, 1, 2};
  const double frames[][3][3] = {{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}},
                                 {{0.6, 0, 0.8}, {0, 1, 0}, {-0.8, 0, 0.6}}};
  Target *target = function(*state, 3, cubic, 1);
  for (int k = 0; k < 4; k++) {
    const double(*axes)[3] = frames[k / 2];
    Stencil stencil = {{(double[3]){0}, 0}, k / 2 ? *axes : NULL, lengths, k % 2};
    Batch *batch = batch_create(*state, target);
    double gradient[3], hessian[9];
    hessian_plan(&stencil, target, batch);
    expect_ok(batch_evaluate_all(batch, target));
    hessian_digest(&stencil, target, batch, 0, gradient, hessian);
    for (int n = 0; n < 9; n++) {
      int i = n / 3, j = n % 3;
      double wanted = 0;
      for (int a = 0; a < 3; a++) wanted += axes[i][a] * dot(exact[a], axes[j], 3);
      expect_near(hessian[n], wanted * lengths[i] * lengths[j], k % 2 ? 1e-9 : 0.02);
      expect_near(gradient[i], 2 * axes[i][0] * lengths[i], 1e-3);
    }
  }
}

static double two_wells(const double *x) {
  return 10 * square(square(x[0]) - 1) + square(x[1]) / 2;
}

// Four starts all fall into one well once in eight times.
static void the_quick_search_tells_two_modes_apart(void **state) {
  int both = 0;
  for (uint64_t seed = 0; seed < 20; seed++) {
    SamplerSettings settings = {.kernel = &kernel_secant, .chains = 1, .seed = seed};
    Sampler *sampler = sampler_create(*state, &settings, function(*state, 2, two_wells, 4));
    const Optima *optima = sampler_modes(sampler).optima;
    while (!optima->mode_count) {
      for (int task = 0; task < sampler_task_count(sampler); task++)
        expect_ok(sampler_work(sampler, task, NULL, NULL));
      expect_ok(sampler_advance(sampler));
    }
    int right = 0;
    for (int k = 0; k < optima->count; k++) {
      expect_near(fabs(optima->items[k].point.x[0]), 1, 0.03);
      right += optima->items[k].point.x[0] > 0;
    }
    expect_near(optima->mode_count, (right > 0) + (right < optima->count), 0);
    both += optima->mode_count == 2;
  }
  expect(both >= 12, "only %d of 20 searches found both modes", both);
}

SUITE(minimisers, TEST(lbfgs_reaches_the_minimum),
      TEST(second_differences_give_the_hessian_along_any_axes),
      TEST(the_quick_search_tells_two_modes_apart))
