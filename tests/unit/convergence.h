// Measures a PDE's order of convergence against a known solution.
#pragma once

#include "tests/unit/support.h"

typedef struct {
  const char *name;
  const char *domain;    // YAML entries, without `cells`
  const char *equations; // YAML entries
  const char *error;     // a formula for the solution's error
  const char *columns;   // which of x, y, z and t the places have; each spans 0 to 1
  int cells;             // on the coarser mesh
  const char *time;      // YAML entries, or NULL if steady
} KnownSolution;

static inline double error_on_mesh(Arena *arena, const KnownSolution *known, int cells) {
  enum { PLACES = 500 };
  const char *time = known->time ? arena_format(arena, "time: {rtol: 1e-8, %s},", known->time) : "";
  const char *yaml =
      arena_format(arena,
                   "parameters: {one: {prior: 'normal(1, 1)', init: 1}}\n"
                   "model: {type: pde, %s domain: {cells: %d, %s}, equations: {%s}}\n"
                   "observations: {g: {file: data.csv, columns: {value: v, %s}, predict: '%s', "
                   "noise: normal(1)}}",
                   time, cells, known->domain, known->equations, known->columns, known->error);
  Likelihood *likelihood = load_posterior(arena, yaml, scattered_places(arena, PLACES))->likelihood;
  const char *failure = NULL;
  double squares = 0;
  expect_ok(likelihood_predict(likelihood, &failure));
  expect(!failure, "%s: %s", known->name, failure);
  for (int k = 0; k < PLACES; k++) squares += square(likelihood->predictions[k]);
  return sqrt(squares / PLACES);
}

// The places sample the error's pattern within cells unevenly, which blurs the order by a few
// hundredths.
static inline void expect_second_order(Arena *arena, const KnownSolution *cases, int count) {
  for (const KnownSolution *known = cases; known < cases + count; known++) {
    double coarse = error_on_mesh(arena, known, known->cells),
           fine = error_on_mesh(arena, known, 2 * known->cells);
    expect(fabs(log2(coarse / fine) - 2) < 0.2 && fine < 0.01,
           "%s: errors %.3g and %.3g, order %.2f", known->name, coarse, fine, log2(coarse / fine));
  }
}
