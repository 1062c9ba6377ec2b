// Answers a chain from known solves and from the surrogate.
#include "solver/sampling/surrogate/prefetch.h"

#include "solver/base/numbers.h"

static bool needs_a_solve(const Target *target, Direction direction) {
  for (int k = 0; k < direction.count; k++)
    if (direction.weights[k] != 0 && !(target->is_cheap && target->is_cheap[direction.first + k]))
      return true;
  return false;
}

static PetscErrorCode rise(Target *target, Direction direction, double step, double *result) {
  Predictor *predictor = (Predictor *)target;
  Target *full = predictor->full;
  copy_doubles(predictor->x, target->point->x, target->dimension);
  direction_add(direction, step, predictor->x);
  if (full->type->knows(full, predictor->x)) {
    PetscCall(full->type->value(full, predictor->x, result));
    *result -= target->point->f;
    return 0;
  }
  if (needs_a_solve(target, direction) && predictor->unknown_left-- == 0) return ERROR_PREDICTED;
  *result = surrogate_value(predictor->surrogate, full, predictor->x) -
            surrogate_value(predictor->surrogate, full, target->point->x);
  return 0;
}

static double value_given(Target *target, const double *x, const double *outputs) {
  Target *full = ((Predictor *)target)->full;
  return full->type->value_given(full, x, outputs);
}

Predictor predictor_create(Arena *arena, Target *full, const Surrogate *surrogate, int depth) {
  static const TargetType type = {.rise = rise, .value_given = value_given};
  Predictor predictor = {*full, full, surrogate, depth, NEW(arena, double, full->dimension)};
  predictor.target.type = &type;
  return predictor;
}
