#include "solver/pde/system.h"

typedef enum { FREE, KNOWN, TIED } Role; // TIED: a boundary value that depends on states

static Role *find_roles(Arena *arena, const System *system) {
  Role *roles = NEW(arena, Role, system->unknowns);
  for (int k = 0; k < system->constraints.count; k++)
    roles[system->constraints.items[k].unknown] =
        system->constraints.items[k].is_tied ? TIED : KNOWN;
  return roles;
}

static bool is_kept(const Role *roles, int row, int column, bool same_node) {
  if (row == column) return true;
  if (roles[row] == KNOWN || roles[column] == KNOWN) return false;
  return roles[row] == FREE || same_node;
}

Pattern system_pattern(Arena *arena, const System *system) {
  const Partition *partition = system->partition;
  const Role *roles = find_roles(arena, system);
  Box nodes = partition->patch.nodes;
  Pattern pattern = {partition->owned_count, system->entries, NEW(arena, PetscInt, system->entries),
                     NEW(arena, PetscInt, system->entries)};
  size_t entry = 0;
  for (int k = 0; k < system->op->diagonal_count; k++) {
    const Diagonal *diagonal = &system->op->diagonals[k];
    int node[AXES], other[AXES];
    FOR_BOX(node, nodes) {
      for (int axis = 0; axis < AXES; axis++) other[axis] = node[axis] + diagonal->offset[axis];
      int here = box_place(nodes, node), there = box_place(nodes, other);
      int row = here * partition->states + diagonal->row_state;
      int column = there * partition->states + diagonal->column_state;
      bool kept = partition->owned_place[row] >= 0 && box_holds(nodes, other) &&
                  is_kept(roles, row, column, here == there);
      pattern.rows[entry] = kept ? partition->numbering[row] : -1;
      pattern.columns[entry++] = kept ? partition->numbering[column] : -1;
    }
  }
  return pattern;
}
