// A whole sampling run, as its caller sees it. It is a sequence of stages, and each stage has a set
// of independent tasks that can pause, move to another process and carry on. Decisions are taken
// only when all of them are done, so the draws depend on neither timing nor placement.
#pragma once

#include "solver/sampling/kernels/settings.h"
#include "solver/sampling/target/deadline.h"
#include "solver/sampling/warmup/recorder.h"

typedef struct Sampler Sampler;

// The sampler keeps `settings` and `target`, and evaluates nothing until it is told to work.
Sampler *sampler_create(Arena *arena, const SamplerSettings *settings, Target *target);

// About how much memory a chain of this dimension takes.
double sampler_chain_bytes(int dimension);

// Tasks are the requests of a batch until warm-up begins, and then the chains.
bool sampler_runs_chains(const Sampler *sampler);
bool sampler_keeps_draws(const Sampler *sampler);

int sampler_task_count(const Sampler *sampler);
bool sampler_task_is_done(const Sampler *sampler, int task);
bool sampler_tasks_are_done(const Sampler *sampler);

// Advances a task until it is done or the deadline has passed.
PetscErrorCode sampler_work(Sampler *sampler, int task, const Deadline *deadline,
                            const Recorder *recorder);

// Once all tasks are done: sets the next ones, of this stage or another. While draws are kept, that
// is the caller's choice instead, by the number that it wants from each chain.
PetscErrorCode sampler_advance(Sampler *sampler);
int sampler_draws_wanted(const Sampler *sampler);
void sampler_want_draws(Sampler *sampler, int draws);

// Draws that a chain has given so far.
int sampler_chain_draws(const Sampler *sampler, int chain);

// Once all tasks are done: goes back to an earlier stage if the chains have shown the survey or the
// surrogate to be wrong. All draws so far are then void. Returns why, as a message; or NULL.
const char *sampler_start_over(Arena *arena, Sampler *sampler);

// What a chain will probably need.
typedef struct {
  double *x;      // may be NULL
  bool is_needed; // false if its task ends before that
  int sweeps;     // that it completes on the way
} Prefetch;

bool sampler_can_prefetch(const Sampler *sampler);

// Finds the point that a chain will solve after so many others that are not known yet. The chain
// stays as it is.
PetscErrorCode sampler_predict_solve(Sampler *sampler, int chain, int depth, Prefetch *prefetch);

void sampler_archive_task(Sampler *sampler, int task, Archive *archive);
void sampler_archive(Sampler *sampler, Archive *archive);
