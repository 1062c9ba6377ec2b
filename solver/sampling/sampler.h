// A whole sampling run, as a sequence of stages. Each stage is a set of independent tasks that
// can pause, move to another process and carry on. Decisions are taken only between stages, so
// the draws depend on neither timing nor placement.
#pragma once

#include "solver/sampling/state.h"

// The sampler keeps `settings` and `target`, and evaluates nothing until it is told to work.
Sampler *sampler_create(Arena *arena, const SamplerSettings *settings, Target *target);

// About how much memory a chain of this dimension takes.
double sampler_chain_bytes(int dimension);

int sampler_task_count(const Sampler *sampler);
bool sampler_task_is_done(const Sampler *sampler, int task);
int sampler_tasks_done(const Sampler *sampler);

// Advances a task until it is done or the deadline expires. In the sampling stage, tasks are
// chains.
PetscErrorCode sampler_work(Sampler *sampler, int task, const Deadline *deadline,
                            const Recorder *recorder);

// Once all tasks of a stage before sampling are done, opens the next stage.
PetscErrorCode sampler_next_stage(Sampler *sampler);

// The best point, in scores, that a chain has reached and the mixture cannot account for; or NULL.
const Point *sampler_missed_point(const Sampler *sampler);

// Once all tasks of a stage are done: surveys again if there is such a point, and it has not done
// so too often. Returns whether it does. All draws so far are then void.
bool sampler_survey_again(Sampler *sampler);

// NULL unless the chains run on one.
const Surrogate *sampler_surrogate(const Sampler *sampler);
// Of all chains, in the present stage.
SubchainWeights sampler_weights(const Sampler *sampler);
// Why the surrogate has proved unsafe so far; or NULL.
const char *sampler_surrogate_fault(const Sampler *sampler);

// Once all tasks of a stage are done: goes on without the surrogate if it has proved unsafe, and
// returns whether it does. All draws so far are then void.
bool sampler_drop_surrogate(Sampler *sampler);

// What a chain will probably need.
typedef struct {
  double *x;      // may be NULL
  bool is_needed; // false if its stage ends before that
  int sweeps;     // that it completes on the way
} Prefetch;

bool sampler_can_prefetch(const Sampler *sampler);
// Finds the point that it will solve after so many others that are not known yet. The chain stays
// as it is.
PetscErrorCode sampler_predict_solve(Sampler *sampler, int chain, int depth, Prefetch *prefetch);

// From warm-up on.
void sampler_coverage(const Sampler *sampler, Coverage *coverage);

// The best point so far, with a rough error for each coordinate. Returns false if there is none
// yet.
bool sampler_best(const Sampler *sampler, Point *point, double *errors);

// True when the opening ended without one point where f is finite.
bool sampler_found_nothing(const Sampler *sampler);

// A chain that has diverged, or NULL.
const Chain *sampler_diverged_chain(const Sampler *sampler);

// Draws that a chain has given so far.
int sampler_chain_draws(const Sampler *sampler, int chain);

void sampler_archive_task(Sampler *sampler, int task, Archive *archive);
void sampler_archive(Sampler *sampler, Archive *archive);
