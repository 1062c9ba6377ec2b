// Runs those tiers of a compiled program whose inputs have changed.
#include "solver/formula/program.h"

static void run_once(const Tier *tier) {
  for (const Instruction *step = tier->instructions; step < tier->instructions + tier->count;
       step++)
    *step->result.values = operation_apply(step->op, step->table, *step->operands[0].values,
                                           *step->operands[1].values, *step->operands[2].values);
}

void program_run(Program *program, int points) {
  for (const Tier *tier = program->tiers; tier && tier < program->tiers + program->tier_count;
       tier++) {
    if (!(tier->reads & program->changed)) continue;
    if (!(tier->reads & program->extent.varying)) {
      run_once(tier);
      continue;
    }
    for (int first = 0; first < points; first += BLOCK_POINTS)
      program->extent.engine->run(tier->instructions, tier->count, first,
                                  PetscMin(BLOCK_POINTS, points - first));
  }
  program->changed = 0;
}
