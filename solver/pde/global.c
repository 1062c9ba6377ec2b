#include "solver/pde/global.h"

Needs needs_of(Arena *arena, const Expression *const *formulas, int count) {
  SCOPED_ARENA(scratch);
  const Expression **roots = NULL;
  int root_count = 0;
  Needs needs = {0};
  for (int k = 0; k < count; k++)
    if (formulas[k] && (formulas[k]->reads & READS_GLOBAL))
      APPEND(scratch, roots, root_count, formulas[k]);
  Parts parts = parts_of(scratch, roots, root_count);
  for (int p = 0; p < parts.count; p++)
    if (expression_is_input(parts.items[p], INPUT_GLOBAL))
      APPEND(arena, needs.items, needs.count, parts.items[p]->index);
  return needs;
}

Needs needs_of_global(Arena *arena, const Global *global) {
  const Expression *formulas[] = {global->formula.value, global->storage, global->place[0],
                                  global->place[1], global->place[2]};
  return needs_of(arena, formulas, COUNT_OF(formulas));
}
