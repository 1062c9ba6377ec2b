// Element matrices of the bilinear forms, by Gauss quadrature:
//   A[i][j] = sum over points q of w_q a(phi_i, phi_j)(x_q).
#include "solver/fem/bilinear_form.h"

#include "solver/base/numbers.h"

static double integrand(BilinearForm form, const double *values, const QuadraturePoint *point,
                        int test, int trial) {
  const double *slope = point->gradients[test], *other = point->gradients[trial];
  if (form.kind == FORM_OUTFLOW) return point->normal[form.axis] * values[test] * values[trial];
  if (form.kind == FORM_DIFFUSIVE_FLUX)
    return -point->normal[form.axis] * values[test] * other[form.axis];
  if (form.kind == FORM_ADVECTION) return -slope[form.axis] * values[trial];
  if (form.axis != form.other_axis)
    return slope[form.axis] * other[form.other_axis] + slope[form.other_axis] * other[form.axis];
  return form.axis == ALL_AXES ? dot(slope, other, AXES) : slope[form.axis] * other[form.axis];
}

void bilinear_form_fill(BilinearForm form, const Mesh *mesh, int cell, const QuadratureRule *rule,
                        bool by_points, double *matrices) {
  size_t n = mesh->vertices;
  Cell whole;
  QuadraturePoint point;
  mesh_cell(mesh, cell, &whole);
  fill_doubles(matrices, 0, (by_points ? n : 1) * n * n);
  for (size_t q = 0; q < n; q++) {
    if (rule->weights[q] == 0) continue;
    double *entry = matrices + (by_points ? q * n * n : 0);
    rule_point(rule, (int)q, &whole, mesh->geometry, &point);
    for (int test = 0; test < (int)n; test++)
      for (int trial = 0; trial < (int)n; trial++)
        *entry++ += point.weight * integrand(form, rule->values[q], &point, test, trial);
  }
}
