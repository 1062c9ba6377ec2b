// Sweeps each rank's rows by PETSc's MatSOR, which takes the states of a node as a block.
//
// PCSOR would stop the program at a zero on the diagonal, which some values of the unknowns may
// give. Such a level is left unsmoothed here, and the solve is judged by its residual as ever.
#include "solver/pde/gauss_seidel.h"

#include "solver/base/arena.h"

typedef struct {
  MatSORType direction;
  bool has_zero_diagonal;
} Sweep;

static PetscErrorCode set_up(PC pc) {
  SCOPED_ARENA(scratch);
  Sweep *sweep = NULL;
  Mat matrix = NULL;
  Vec *diagonal = NEW(scratch, Vec, 1);
  double least = 0;
  arena_defer_petsc(scratch, diagonal);
  PetscCall(PCShellGetContext(pc, (void *)&sweep));
  PetscCall(PCGetOperators(pc, NULL, &matrix));
  PetscCall(MatCreateVecs(matrix, diagonal, NULL));
  PetscCall(MatGetDiagonal(matrix, *diagonal));
  PetscCall(VecAbs(*diagonal));
  PetscCall(VecMin(*diagonal, NULL, &least));
  sweep->has_zero_diagonal = !(least > 0);
  return 0;
}

static PetscErrorCode sweep_once(PC pc, Vec right, Vec solution, bool from_zero) {
  Sweep *sweep = NULL;
  Mat matrix = NULL;
  PetscCall(PCShellGetContext(pc, (void *)&sweep));
  PetscCall(PCGetOperators(pc, NULL, &matrix));
  if (sweep->has_zero_diagonal) return from_zero ? VecSet(solution, 0) : 0;
  return MatSOR(matrix, right, 1,
                from_zero ? sweep->direction + SOR_ZERO_INITIAL_GUESS : sweep->direction, 0, 1, 1,
                solution);
}

static PetscErrorCode apply(PC pc, Vec right, Vec solution) {
  return sweep_once(pc, right, solution, true);
}

// It spares Richardson's method a residual.
static PetscErrorCode iterate(PC pc, Vec right, Vec solution, Vec work, double relative,
                              double absolute, double divergence, PetscInt steps,
                              PetscBool from_zero, PetscInt *taken,
                              PCRichardsonConvergedReason *reason) {
  (void)work, (void)relative, (void)absolute, (void)divergence;
  for (*taken = 0; *taken < steps; ++*taken)
    PetscCall(sweep_once(pc, right, solution, from_zero && *taken == 0));
  *reason = PCRICHARDSON_CONVERGED_ITS;
  return 0;
}

static PetscErrorCode destroy(PC pc) {
  Sweep *sweep = NULL;
  PetscCall(PCShellGetContext(pc, (void *)&sweep));
  return PetscFree(sweep);
}

PetscErrorCode gauss_seidel_configure(PC pc, bool is_backward) {
  Sweep *sweep = NULL;
  PetscCall(PCSetType(pc, PCSHELL));
  PetscCall(PetscNew(&sweep));
  sweep->direction = is_backward ? SOR_LOCAL_BACKWARD_SWEEP : SOR_LOCAL_FORWARD_SWEEP;
  PetscCall(PCShellSetContext(pc, sweep));
  PetscCall(PCShellSetDestroy(pc, destroy));
  PetscCall(PCShellSetSetUp(pc, set_up));
  PetscCall(PCShellSetApply(pc, apply));
  return PCShellSetApplyRichardson(pc, iterate);
}
