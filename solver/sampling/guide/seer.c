#include "solver/sampling/guide/seer.h"

#include "solver/base/numbers.h"

static bool needs_a_solve(const Target *target, Direction direction) {
  for (int k = 0; k < direction.count; k++)
    if (direction.weights[k] != 0 && !(target->is_cheap && target->is_cheap[direction.first + k]))
      return true;
  return false;
}

static PetscErrorCode rise(Target *target, Direction direction, double step, double *result) {
  Seer *seer = (Seer *)target;
  Target *full = seer->full;
  copy_doubles(seer->x, target->point->x, target->dimension);
  direction_add(direction, step, seer->x);
  if (full->type->knows(full, seer->x)) {
    PetscCall(full->type->value(full, seer->x, result));
    *result -= target->point->f;
    return 0;
  }
  if (needs_a_solve(target, direction) && seer->unknown_left-- == 0) return ERROR_FORESEEN;
  *result =
      guide_value(seer->guide, full, seer->x) - guide_value(seer->guide, full, target->point->x);
  return 0;
}

static double value_given(Target *target, const double *x, const double *outputs) {
  Target *full = ((Seer *)target)->full;
  return full->type->value_given(full, x, outputs);
}

Seer seer_create(Arena *arena, Target *full, const Guide *guide, int depth) {
  static const TargetType type = {.rise = rise, .value_given = value_given};
  Seer seer = {*full, full, guide, depth, NEW(arena, double, full->dimension)};
  seer.target.type = &type;
  return seer;
}
