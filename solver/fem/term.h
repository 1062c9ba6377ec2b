// One term of the weak form: a coefficient times a test function, and perhaps a trial function.
#pragma once

#include "solver/fem/bilinear_form.h"
#include "solver/fem/equation.h"

// How often a term must be assembled.
typedef enum {
  ONCE = 1,
  PER_SOLVE = 2,
  PER_ROUND = 4, // transport that the unknowns fix, which several experiments may have in common
  PER_CALL = 8,
  AT_START = 16,
} Lifetime;

// Where a term's coefficient is read. All but the last are for elements of order 1, whose kernels
// lump, and take means over cut cells.
typedef enum {
  AT_NODES,    // it is the same function of the states in every cell
  AT_VERTICES, // just inside each cell's corners
  AT_CELLS,    // it is constant in each
  AT_GAUSS_POINTS,
  GALERKIN, // at the Gauss points of any order, with the term's `pairing`
} QuadratureScheme;

// What a term takes of a function. The first three are derivatives, and count as axes.
typedef enum { ALONG_X, ALONG_Y, ALONG_Z, VALUE, RATE, ACCELERATION, NOTHING } Derivative;

// The integrand is sign * coefficient * test(v) * trial(u), times a component of the normal.
typedef struct {
  Derivative test, trial;
  int trial_state;
  int normal; // 1 + its axis, or 0 for none
  int sign;
} Pairing;

typedef struct {
  Role role;
  QuadratureScheme scheme;
  Lifetime lifetime;
  int state;
  const Coefficient *coefficient;
  bool never_negative;
  const Part *part; // NULL for the whole domain
  BilinearForm form;
  Pairing pairing;
  const Expression *capacity; // of a projection, whose integral it weighs; NULL for 1
} Term;

// What an input of the kind INPUT_STATE takes of its state.
static inline Derivative derivative_of_input(const Physics *physics, int input) {
  return input < physics->states ? VALUE : (Derivative)physics_axis_of(physics, input);
}
