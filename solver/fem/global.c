// Lists the lumped states and measures that some formulas depend on, and orders sensors.
#include "solver/fem/global.h"

Dependencies dependencies_of(Arena *arena, const Expression *const *formulas, int count) {
  SCOPED_ARENA(scratch);
  const Expression **roots = NULL;
  int root_count = 0;
  Dependencies dependencies = {0};
  for (int k = 0; k < count; k++)
    if (formulas[k] && (formulas[k]->reads & READS_GLOBAL))
      APPEND(scratch, roots, root_count, formulas[k]);
  Subexpressions subs = subexpressions_of(scratch, roots, root_count);
  for (int p = 0; p < subs.count; p++)
    if (expression_is_input(subs.items[p], INPUT_GLOBAL))
      APPEND(arena, dependencies.items, dependencies.count, subs.items[p]->index);
  return dependencies;
}

Dependencies dependencies_of_global(Arena *arena, const Global *global) {
  const Expression *formulas[] = {global->formula.value, global->storage, global->place[0],
                                  global->place[1], global->place[2]};
  return dependencies_of(arena, formulas, COUNT_OF(formulas));
}

static int compare_sensors(const void *first, const void *second, void *sensors) {
  int a = *(const int *)first, b = *(const int *)second;
  double t_a = ((const Sensor *)sensors)[a].site.t, t_b = ((const Sensor *)sensors)[b].site.t;
  return t_a != t_b ? (t_a > t_b) - (t_a < t_b) : a - b;
}

const int *sensors_in_order(Arena *arena, const Sensor *sensors, int count) {
  int *order = NEW(arena, int, count);
  for (int k = 0; k < count; k++) order[k] = k;
  qsort_r(order, count, sizeof *order, compare_sensors, (void *)sensors);
  return order;
}
