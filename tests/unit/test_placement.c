// Solvers that are built anew for a moved box or time.
#include "tests/unit/support.h"

#include <malloc.h>

static const char SLAB[] =
    "parameters: {L: 'lognormal(0, 0.3)', age: 'lognormal(-2, 0.3)'}\n"
    "model: {type: pde, domain: {x: [0, L], y: [0, 1], cells: [12, 2]}, time: {rtol: 1e-7},\n"
    "  equations: {u: {storage: 1, diffusion: 1, boundary: {x_max: {value: 1}}}}}\n"
    "observations: {g: {file: data.csv, columns: {x: x, y: y, value: v}, at: {t: age},\n"
    "  predict: u, noise: normal(1)}}\n";

static Likelihood *slab(Arena *arena) {
  return load_posterior(arena, SLAB, "x,y,v\n0.5,0.3,0\n")->likelihood;
}

// NaN for a failed solve.
static double predict(Likelihood *likelihood, double length, double age) {
  const char *failure = NULL;
  expect_ok(likelihood_inspect(likelihood, (double[]){length, age}, NULL, &failure));
  return likelihood->predictions[0];
}

static void a_result_depends_on_no_earlier_solve(void **state) {
  Likelihood *fresh = slab(*state), *used = slab(*state);
  double first = predict(fresh, 1.3, 0.2);
  expect(predict(used, 0.7, 0.4) > first, "a thinner slab should be warmer");
  expect(isnan(predict(used, 0.4, 0.2)), "the sensor is outside");
  expect(predict(used, 1.3, 0.2) == first, "after a failure");
  expect(predict(used, 1.3, 0.2) == first, "with the same solver");
}

// With steps of 1e-3, the stepper's error adds up to 1e-7 / 1e-3 to a central difference.
static void differences_in_the_length_and_the_time_agree_at_two_steps(void **state) {
  Likelihood *likelihood = slab(*state);
  for (int k = 0; k < 2; k++) {
    double slopes[2];
    for (int wide = 0; wide < 2; wide++) {
      double h = wide ? 2e-3 : 1e-3, length = k ? 0 : h, age = k ? h : 0;
      slopes[wide] = (predict(likelihood, 1.3 + length, 0.2 + age) -
                      predict(likelihood, 1.3 - length, 0.2 - age)) /
                     (2 * h);
    }
    expect(fabs(slopes[0]) > 0.1, "the slope is %g", slopes[0]);
    expect_near(slopes[0], slopes[1], 2e-4);
  }
}

// The allocator's caches vary by a few kilobytes, and a leak of one block a solve would be more.
static void old_solvers_are_released(void **state) {
  enum { SOLVES = 1000, SMALLEST_BLOCK = 32 };
  Likelihood *likelihood = slab(*state);
  double before = 0;
  for (int k = -100; k < SOLVES; k++) {
    if (k == 0) before = (double)mallinfo2().uordblks;
    predict(likelihood, k % 10 ? 1 + 1e-4 * k : -1, 0);
  }
  double gained = (double)mallinfo2().uordblks - before;
  expect(gained < SOLVES * SMALLEST_BLOCK / 2.0, "%g bytes were gained", gained);
}

SUITE(placement, TEST(a_result_depends_on_no_earlier_solve),
      TEST(differences_in_the_length_and_the_time_agree_at_two_steps),
      TEST(old_solvers_are_released))
