// The posterior as a sampler's target: f is minus the log density in the transform's coordinates.
#pragma once

#include "models/posterior/failures.h"
#include "models/posterior/likelihood.h"
#include "models/unknowns/transform.h"
#include "solver/sampling/target/target.h"

typedef struct LocalUpdater LocalUpdater;

typedef struct Posterior Posterior;
struct Posterior {
  Target target;
  const Problem *problem;
  double *values; // the likelihood's current ones
  Transform transform;
  Likelihood *likelihood;
  Failures failures;             // since the caller last cleared them
  Failures exploratory_failures; // the same, of exploratory proposals
  LocalUpdater *local;           // the tree sweep; NULL where it does not apply
  int visited;                   // the coordinate that the tree sweep is at, or -1
  int cheap_count;               // coordinates that enter only the noise, or nothing
  bool rebuilds; // f comes from rebuilding the tree, as for the local sweep's other coordinates
  bool in_place; // `values` are those of the attached point
  double *trial;
  double *origin;    // where the transform was fitted
  Posterior *coarse; // NULL until it is needed, or if it cannot be made
  bool has_tried_coarse;
};

PetscErrorCode posterior_create(const Problem *problem, SolveContext solve_context,
                                Posterior **posterior);

// What was fitted of a hierarchy's transform. It gives the coordinates their meaning.
void posterior_archive_transform(Posterior *posterior, Archive *archive);

// Refuses what cannot be sampled as the settings ask. Needs neither PETSc nor MPI running.
PetscErrorCode posterior_check(const Problem *problem);

// Solves at x, for solvers_add_prefetched.
PetscErrorCode posterior_prefetch(Posterior *posterior, const double *x, Buffer *message);

// The parameters' values at x.
const double *posterior_values_at(Arena *arena, const Posterior *posterior, const double *x);

// Fills likelihood->predictions, and a row of draws: the log density of the unconstrained values,
// and then every name's value.
PetscErrorCode posterior_describe(Posterior *posterior, const Point *point, double *row);
