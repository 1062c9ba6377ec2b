// The matrices that couple a cell's vertices, for a coefficient of 1.
#pragma once

#include "solver/mesh/quadrature_rule.h"

enum { ALL_AXES = -1 };

// Integrands in a test function v and a trial function u, along one axis or summed over all.
typedef enum {
  FORM_DIFFUSION,      // grad v . grad u
  FORM_ADVECTION,      // -u dv/dx
  FORM_OUTFLOW,        // u v n, on a face
  FORM_DIFFUSIVE_FLUX, // -v n du/dx, on a face
} BilinearFormKind;

typedef struct {
  BilinearFormKind kind;
  int axis, other_axis; // a diffusion between two axes acts both ways
} BilinearForm;

// Fills one weighted matrix for each of the rule's points, or else their sum.
void bilinear_form_fill(BilinearForm form, const Mesh *mesh, int cell, const QuadratureRule *rule,
                        bool by_points, double *matrices);
