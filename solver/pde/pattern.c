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
  const Patch *patch = &partition->patch;
  Pattern pattern = {partition->owned_count, system->entries, NEW(arena, PetscInt, system->entries),
                     NEW(arena, PetscInt, system->entries), partition->states};
  size_t entry = 0;
  for (const Coupling *coupling = system->op->couplings;
       coupling < system->op->couplings + system->op->coupling_count; coupling++)
    for (size_t link = 0;
         link < (coupling->is_linked ? patch->link_count : (size_t)patch->node_count); link++) {
      int here = 0, there = 0;
      bool exists = patch_link(patch, link, &here, &there);
      int row = here * partition->states + coupling->row_state,
          column = there * partition->states + coupling->column_state;
      bool kept = exists && partition_owned_place(partition, row) >= 0 &&
                  is_kept(roles, row, column, here == there);
      pattern.rows[entry] = kept ? partition_number(partition, row) : -1;
      pattern.columns[entry++] = kept ? partition_number(partition, column) : -1;
    }
  return pattern;
}
