#include "solver/sampling/modes/curvature.h"

#include "solver/base/dense.h"
#include "solver/base/numbers.h"

enum { MOST_PROBES = 24 };

static PetscErrorCode probe_scale(Target *target, int i, double guess, double *scale) {
  double step = guess / 2, widest = target->spread[i];
  bool overshot = false;
  for (int attempt = 0; attempt < MOST_PROBES; attempt++) {
    Move ahead, behind;
    PetscCall(target_try(target, coordinate_direction(i), step, &ahead));
    PetscCall(target_try(target, coordinate_direction(i), -step, &behind));
    // Beside a wall, the other side's rise alone gives the scale.
    double bend = fabs(isfinite(ahead.rise + behind.rise) ? ahead.rise + behind.rise
                                                          : 2 * fmin(ahead.rise, behind.rise));
    if (bend > 8) {
      step *= isfinite(bend) ? fmax(0.01, 0.5 / sqrt(bend)) : 0.2;
      overshot = true;
    } else if (bend < 0.01 && !overshot && 4 * step < widest) {
      step *= 4;
    } else {
      step /= sqrt(fmax(bend, 0.01));
      break;
    }
  }
  *scale = fmin(step, widest);
  return 0;
}

PetscErrorCode curvature_scales(Journal *journal, Point *point, double *scale) {
  SCOPED_ARENA(scratch);
  int d = journal->target->dimension;
  return journal_probe(journal, point, d, probe_scale, COPY(scratch, double, scale, d), scale);
}

// Adds how much a step along i changes the rise along each earlier j, all steps being of one sign.
// The two signs together cancel the third derivatives.
static PetscErrorCode add_side(Journal *journal, Point *point, const double *steps, int first,
                               int stride, double *hessian) {
  SCOPED_ARENA(scratch);
  int d = journal->target->dimension;
  double *here = NEW(scratch, double, d), *there = NEW(scratch, double, d);
  PetscCall(journal_rises(journal, point, d, steps, here));
  for (int i = first; i < d; i += stride) {
    double *row = hessian + (size_t)i * d;
    row[i] += here[i];
    Point moved = {COPY(scratch, double, point->x, d), point->f + here[i]};
    moved.x[i] += steps[i];
    if (isfinite(moved.f))
      PetscCall(journal_rises(journal, &moved, i, steps, there));
    else
      fill_doubles(there, NAN, i);
    for (int j = 0; j < i; j++) row[j] += (there[j] - here[j]) / 2;
  }
  return 0;
}

PetscErrorCode curvature_rows(Journal *journal, Point *point, const double *scale, int first,
                              int stride, double *hessian) {
  SCOPED_ARENA(scratch);
  int d = journal->target->dimension;
  double size = target_second_increment(journal->target);
  double *steps = NEW(scratch, double, d);
  for (int i = first; i < d; i += stride) fill_doubles(hessian + (size_t)i * d, 0, d);
  for (int sign = -1; sign <= 1; sign += 2) {
    for (int i = 0; i < d; i++) steps[i] = sign * size * scale[i];
    PetscCall(add_side(journal, point, steps, first, stride, hessian));
  }
  for (int i = first; i < d; i += stride)
    for (int j = 0; j <= i; j++) {
      double *entry = &hessian[(size_t)i * d + j];
      *entry = isfinite(*entry) ? *entry / square(size) : i == j;
    }
  return 0;
}

void mirror_lower_triangle(int dimension, double *matrix) {
  size_t d = dimension;
  for (size_t i = 0; i < d; i++)
    for (size_t j = 0; j < i; j++) matrix[j * d + i] = matrix[i * d + j];
}

PetscErrorCode curvature_to_covariance(int dimension, const double *scale, double *matrix) {
  SCOPED_ARENA(scratch);
  size_t d = dimension;
  mirror_lower_triangle(dimension, matrix);
  double *vectors = COPY(scratch, double, matrix, d *d), *values = NEW(scratch, double, d);
  PetscCall(dense_eigen(dimension, vectors, values));
  // A negative eigenvalue shows how far the small positive ones can be trusted.
  double flattest = fmax(1e-8, fmin(-values[0], 0.1));
  for (size_t i = 0; i < d; i++) values[i] = 1 / fmax(fabs(values[i]), flattest);
  dense_from_eigen(dimension, vectors, values, matrix);
  for (size_t i = 0; i < d; i++)
    for (size_t j = 0; j < d; j++) matrix[i * d + j] *= scale[i] * scale[j];
  return 0;
}
