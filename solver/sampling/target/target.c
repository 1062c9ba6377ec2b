// Evaluates a target, moves its attached point, and converts to and from normal scores.
#include "solver/sampling/target/target.h"

#include "solver/base/numbers.h"
#include "solver/sampling/defaults/differences.h"

void point_copy(Point *to, const Point *from, int dimension) {
  copy_doubles(to->x, from->x, dimension);
  to->f = from->f;
}

Direction coordinate_direction(int coordinate) {
  static const double one = 1;
  return (Direction){.first = coordinate, .count = 1, .weights = &one};
}

void direction_add(Direction direction, double step, double *x) {
  for (int k = 0; k < direction.count; k++) x[direction.first + k] += step * direction.weights[k];
}

PetscErrorCode target_value(Target *target, const double *x, double *f) {
  target->evaluations++;
  PetscCall(target->type->value(target, x, f));
  if (!isfinite(*f)) *f = INFINITY;
  return 0;
}

void target_attach(Target *target, Point *point) {
  target->point = point;
  if (target->type->attach) target->type->attach(target);
}

PetscErrorCode target_try(Target *target, Direction direction, double step, Move *move) {
  *move = (Move){.direction = direction, .step = step};
  target->evaluations++;
  PetscCall(target->type->rise(target, direction, step, &move->rise));
  if (!isfinite(move->rise)) move->rise = INFINITY;
  return 0;
}

void target_keep(Target *target, const Move *move) {
  direction_add(move->direction, move->step, target->point->x);
  target->point->f += move->rise;
  if (target->type->moved) target->type->moved(target, move->direction, true);
}

void target_shift(Target *target, Direction direction, double step) {
  direction_add(direction, step, target->point->x);
  if (target->type->moved) target->type->moved(target, direction, false);
}

PetscErrorCode target_slope(Target *target, Direction direction, double increment, double *slope) {
  Move ahead, behind;
  PetscCall(target_try(target, direction, increment, &ahead));
  PetscCall(target_try(target, direction, -increment, &behind));
  *slope = (ahead.rise - behind.rise) / (2 * increment);
  return 0;
}

double target_increment(const Target *target) {
  // The cube root balances the noise in f against the difference's own error.
  return clamp(cbrt(NOISE_AMPLIFICATION * target->accuracy), INCREMENT_LEAST, INCREMENT_MOST);
}

double target_second_increment(const Target *target) {
  return clamp(SECOND_INCREMENT_FACTOR * target_increment(target), SECOND_INCREMENT_LEAST,
               SECOND_INCREMENT_MOST);
}

static double convert(const Target *target, double (*mixture)(const Scores *, double, double *),
                      const double *from, double *to) {
  double log_jacobian = 0, slope = 1;
  for (int i = 0; i < target->dimension; i++) {
    to[i] = mixture(target->scores[i], from[i], &slope);
    log_jacobian += log(slope);
  }
  return log_jacobian;
}

double target_from_scores(const Target *target, const double *z, double *x) {
  return convert(target, scores_to_x, z, x);
}

double target_to_scores(const Target *target, const double *x, double *z) {
  return convert(target, scores_from_x, x, z);
}

bool target_is_proper(const Target *target) {
  for (int i = 0; i < target->dimension; i++)
    if (!target->scores[i]->proper) return false;
  return true;
}

int target_input_count(const Target *target) {
  int inputs = 0;
  for (int i = 0; i < target->dimension; i++) inputs += !(target->is_cheap && target->is_cheap[i]);
  return inputs;
}
