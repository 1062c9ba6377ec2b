// Local updates: the exact likelihood after a change in one block of a field, without a solve.
#pragma once

#include "models/problem/evaluator.h"
#include "solver/pde/tree/tree.h"

typedef struct LocalUpdater LocalUpdater;

// Why the tree sweep cannot serve this problem and its sampler settings; NULL if it can.
const char *local_updates_obstacle(const Problem *problem);

// *gain is how many times cheaper a sweep should be than by full solves.
LocalUpdater *local_updater_create(Evaluator *evaluator, const Eliminator *eliminator,
                                   double *gain);

// Whether the walk visits this coordinate.
bool local_updater_covers(const LocalUpdater *updater, int coordinate);

// Starts from the evaluator's current values.
PetscErrorCode local_updater_sweep(LocalUpdater *updater, Stream *stream, Visitor visit,
                                   void *context);

// During a visit: how much f's likelihood term would rise if the coordinate took this value.
double local_updater_change(LocalUpdater *updater, int coordinate, double value);
void local_updater_keep(LocalUpdater *updater);

// Whether rebuilding the whole tree so many times should cost less than one solve.
bool local_updater_beats_a_solve(const LocalUpdater *updater, int rebuilds);

// Between walks: the log-likelihood at the evaluator's current values, from the tree alone. It is
// not finite if a coefficient or a noise level is unusable.
double local_updater_log_likelihood(LocalUpdater *updater);
