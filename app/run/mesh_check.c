#include "app/run/mesh_check.h"

#include "solver/base/numbers.h"

static const double LARGEST_REFINED = 5e6; // unknowns

static MeshError compare(const Evaluator *evaluator, const double *coarse, const double *fine) {
  const Problem *problem = evaluator->problem;
  MeshError error = {0};
  double arguments[MOST_ARGUMENTS];
  for (const Group *group = problem->groups; group < problem->groups + problem->group_count;
       group++)
    for (int row = 0; row < group->rows; row++) {
      int k = group->first + row;
      evaluator_noise(evaluator, group, row, coarse[k], arguments);
      double change = fabs(group->noise->residual(fine[k], coarse[k], arguments));
      error.largest = fmax(error.largest, change);
      error.total += square(change);
    }
  error.total = sqrt(error.total);
  return isfinite(error.total)
             ? (MeshError){.done = true, .largest = error.largest, .total = error.total}
             : (MeshError){0};
}

static PetscErrorCode predict_refined(Arena *arena, const Problem *problem, MPI_Comm comm,
                                      const double *values, const double **predictions,
                                      const char **failure) {
  Problem *refined = NULL;
  Likelihood *likelihood = NULL;
  const Mesh *mesh = problem->forward->mesh;
  if (mesh && (double)mesh->node_count * (1 << mesh->dimension) * problem_state_count(problem) >
                  LARGEST_REFINED) {
    *failure = "a mesh twice as fine would be too large to try unasked";
    return 0;
  }
  PetscCall(problem_load_refined(arena, problem->recipe, &refined));
  PetscCall(likelihood_create(refined, (Occasion){.arena = arena, .comm = comm}, &likelihood));
  evaluator_set(likelihood->evaluator, values);
  *predictions = likelihood->predictions;
  return likelihood_predict(likelihood, failure);
}

PetscErrorCode mesh_check(Likelihood *likelihood, MPI_Comm comm, const double *values,
                          MeshError *error, Warnings *warnings) {
  SCOPED_ARENA(scratch);
  const Problem *problem = likelihood->problem;
  const char *failure = NULL;
  const double *fine = NULL;
  *error = (MeshError){0};
  if (!likelihood->solves || !problem->forward->refinement || !problem->rows) return 0;
  PetscCall(likelihood_inspect(likelihood, values, warnings, &failure));
  if (!failure) PetscCall(predict_refined(scratch, problem, comm, values, &fine, &failure));
  if (!failure && fine) *error = compare(likelihood->evaluator, likelihood->predictions, fine);
  if (!error->done)
    warn(warnings, "The discretisation could not be checked: %s",
         failure ? failure : "the noise law does not allow the predictions");
  return 0;
}
