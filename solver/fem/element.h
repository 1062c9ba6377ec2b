// One cell or face of a patch, as the Galerkin kernel sees it: the states at its quadrature points,
// and the integrals that it adds to a vector or a matrix.
#pragma once

#include "solver/fem/element_points.h"
#include "solver/fem/sums.h"

typedef struct ElementMatrix ElementMatrix;

typedef struct {
  Arena *arena;
  const Physics *physics;
  ElementPoints *points;
  PatchCell at;
  double *nodal, *matrix; // room for one function's values, and for one block
  int kept_count;
  ElementMatrix *kept; // for a coefficient of 1
} LocalElement;

LocalElement *element_create(Arena *arena, const Physics *physics);

static inline const Tabulation *element_basis(const LocalElement *element, int state) {
  return &element->points->bases[element->physics->equations[state].order];
}

// A state's value or derivative at each point, from a vector of the patch.
void element_interpolate(const LocalElement *element, const double *vector, int state,
                         Derivative derivative, double *values);

// Here and below, `amounts` is the rest of the integrand at each point, times its weight.
void element_add_vector(const LocalElement *element, int state, Derivative test,
                        const double *amounts, double *vector);

// One block's test and trial functions.
typedef struct {
  int row_state, column_state;
  Derivative test, trial;
} Block;

void element_add_matrix(const LocalElement *element, const Assembly *assembly, Block block,
                        const double *amounts, double *matrix);

// The same, for an integrand that is otherwise constant.
void element_add_uniform(LocalElement *element, const Assembly *assembly, Block block,
                         double factor, double *matrix);
