// Smoothed aggregation (Vaněk, Mandel and Brezina 1996) by PETSc's GAMG, built anew for each
// matrix.
//
// Its coarse levels hold each state's constant and each vector's rotations. GAMG reads these from
// the matrix, which below a higher order exists only once PCMG has formed it; hence the shell.
#include "solver/pde/aggregation.h"

enum { MOST_MODES = 2 * MOST_PDE_STATES, COARSEST_UNKNOWNS = 500, ALL_LEVELS = 30 };

typedef struct {
  const Operator *op;
  PC gamg;
} Aggregation;

// A state's constant if `other` is that state, and otherwise the rotation of the two components.
static PetscErrorCode fill_mode(const Physics *physics, int state, int other, Vec mode) {
  PetscInt first = 0, end = 0;
  double *values = NULL;
  int first_component = physics->equations[state].first_component;
  PetscCall(VecGetOwnershipRange(mode, &first, &end));
  PetscCall(VecGetArray(mode, &values));
  for (PetscInt row = first; row < end; row += physics->states) {
    Site site = site_at_node(physics->mesh, (int)(row / physics->states));
    values[row - first + state] = state == other ? 1 : -site.x[other - first_component];
    if (state != other) values[row - first + other] = site.x[state - first_component];
  }
  return VecRestoreArray(mode, &values);
}

static PetscErrorCode orthonormalise(Vec *modes, int last) {
  for (int k = 0; k < last; k++) {
    double share = 0;
    PetscCall(VecDot(modes[last], modes[k], &share));
    PetscCall(VecAXPY(modes[last], -share, modes[k]));
  }
  return VecNormalize(modes[last], NULL);
}

static bool are_one_vector(const Physics *physics, int state, int other) {
  const Equation *equation = &physics->equations[state];
  return other >= equation->first_component &&
         state < equation->first_component + equation->components;
}

static PetscErrorCode set_near_null_space(const Physics *physics, Mat matrix) {
  SCOPED_ARENA(scratch);
  Vec *modes = NEW(scratch, Vec, MOST_MODES);
  MatNullSpace *space = NEW(scratch, MatNullSpace, 1);
  int count = 0;
  for (int gap = 0; gap < AXES; gap++)
    for (int state = gap; state < physics->states; state++) {
      if (gap && !are_one_vector(physics, state, state - gap)) continue;
      arena_defer_petsc(scratch, &modes[count]);
      PetscCall(MatCreateVecs(matrix, &modes[count], NULL));
      PetscCall(fill_mode(physics, state, state - gap, modes[count]));
      PetscCall(orthonormalise(modes, count++));
    }
  arena_defer_petsc(scratch, space);
  PetscCall(
      MatNullSpaceCreate(PetscObjectComm((PetscObject)matrix), PETSC_FALSE, count, modes, space));
  return MatSetNearNullSpace(matrix, *space);
}

static PetscErrorCode set_up(PC shell) {
  Aggregation *aggregation = NULL;
  Mat matrix = NULL;
  PetscCall(PCShellGetContext(shell, (void *)&aggregation));
  PetscCall(PCGetOperators(shell, NULL, &matrix));
  PetscCall(set_near_null_space(&aggregation->op->physics, matrix));
  // GAMG reads this mark, which must not depend on how a Galerkin product was formed.
  PetscCall(
      MatSetOption(matrix, MAT_SYMMETRIC, aggregation->op->symmetric ? PETSC_TRUE : PETSC_FALSE));
  PetscCall(PCDestroy(&aggregation->gamg));
  PetscCall(PCCreate(PetscObjectComm((PetscObject)shell), &aggregation->gamg));
  PetscCall(PCSetType(aggregation->gamg, PCGAMG));
  PetscCall(PCGAMGSetCoarseEqLim(aggregation->gamg, COARSEST_UNKNOWNS));
  // Small aggregates would fill the coarse matrices, whose products then take most of the time.
  PetscCall(PCGAMGSetAggressiveLevels(aggregation->gamg, ALL_LEVELS));
  PetscCall(PCSetOperators(aggregation->gamg, matrix, matrix));
  return PCSetUp(aggregation->gamg);
}

static PetscErrorCode apply(PC shell, Vec residual, Vec correction) {
  Aggregation *aggregation = NULL;
  PetscCall(PCShellGetContext(shell, (void *)&aggregation));
  return PCApply(aggregation->gamg, residual, correction);
}

static PetscErrorCode destroy(PC shell) {
  Aggregation *aggregation = NULL;
  PetscCall(PCShellGetContext(shell, (void *)&aggregation));
  PetscCall(PCDestroy(&aggregation->gamg));
  return PetscFree(aggregation);
}

PetscErrorCode aggregation_configure(const Operator *op, PC pc) {
  Aggregation *aggregation = NULL;
  PetscCall(PCSetType(pc, PCSHELL));
  PetscCall(PetscNew(&aggregation));
  aggregation->op = op;
  PetscCall(PCShellSetContext(pc, aggregation));
  PetscCall(PCShellSetDestroy(pc, destroy));
  PetscCall(PCShellSetSetUp(pc, set_up));
  return PCShellSetApply(pc, apply);
}
