// The sparsity pattern of a system's Jacobian, without the columns of known Dirichlet values.
#include "solver/pde/system.h"

// The last is a Dirichlet value that depends on states.
typedef enum { FREE, DIRICHLET, DIRICHLET_OF_STATES } Status;

static Status *find_statuses(Arena *arena, const System *system) {
  Status *statuses = NEW(arena, Status, system->unknowns);
  for (int k = 0; k < system->constraints.count; k++)
    statuses[system->constraints.items[k].unknown] =
        system->constraints.items[k].reads_states ? DIRICHLET_OF_STATES : DIRICHLET;
  return statuses;
}

static bool is_kept(const Status *statuses, int row, int column, bool same_node) {
  if (row == column) return true;
  if (statuses[row] == DIRICHLET || statuses[column] == DIRICHLET) return false;
  return statuses[row] == FREE || same_node;
}

Pattern system_pattern(Arena *arena, const System *system) {
  const Partition *partition = system->partition;
  const Status *statuses = find_statuses(arena, system);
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
                  is_kept(statuses, row, column, here == there);
      pattern.rows[entry] = kept ? partition_number(partition, row) : -1;
      pattern.columns[entry++] = kept ? partition_number(partition, column) : -1;
    }
  return pattern;
}
