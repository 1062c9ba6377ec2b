// What the unit tests share. Every test gets a fresh arena as its state.
#pragma once

#include "models/posterior/posterior.h"
#include "solver/base/numbers.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stdint.h>

#include <cmocka.h>

int create_arena(void **state);
int destroy_arena(void **state);

#define TEST(function) cmocka_unit_test_setup_teardown(function, create_arena, destroy_arena)
#define SUITE(name, ...)                                                                           \
  int suite_##name(void);                                                                          \
  int suite_##name(void) {                                                                         \
    const struct CMUnitTest tests[] = {__VA_ARGS__};                                               \
    return cmocka_run_group_tests_name(#name, tests, NULL, NULL);                                  \
  }

// Fails the test, and does not return.
_Noreturn void give_up(const char *file, int line, const char *format, ...) PRINTF_LIKE(3, 4);

#define expect(condition, ...) ((condition) ? (void)0 : give_up(__FILE__, __LINE__, __VA_ARGS__))
#define expect_ok(call) expect((call) == 0, "%s", error_message())
#define expect_near(value, wanted, tolerance)                                                      \
  check_near(__FILE__, __LINE__, #value, value, wanted, tolerance)
void check_near(const char *file, int line, const char *what, double value, double wanted,
                double tolerance);

// Files held in memory: problem.yaml and data.csv.
Files *memory_files(Arena *arena, const char *yaml, const char *data);
Problem *load_problem(Arena *arena, const char *yaml, const char *data);
Posterior *load_posterior(Arena *arena, const char *yaml, const char *data);

// A table of places x, y, z, t spread evenly over the unit cube by an irrational rule, with v = 0.
const char *scattered_places(Arena *arena, int count);
