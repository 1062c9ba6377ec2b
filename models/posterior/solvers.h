// A forward solver for each observed experiment, with a cache of its solutions.
// An experiment is solved again only when a parameter that it reads has changed.
#pragma once

#include "models/posterior/placement.h"
#include "models/problem/evaluator.h"

typedef struct {
  bool filled;
  double *inputs; // the values of its spans that it was solved for
  double *readings;
  char failure[400]; // empty if the solve succeeded
} Solution;

typedef struct {
  const Experiment *experiment;
  Forward *forward;
  Placement *placement; // NULL if neither its box nor a row moves
  Forward *placed;      // that did the latest solve: `forward`, or one from the placement
  Solution solutions[2], *latest;
  Solution *kept; // is not overwritten, while it belongs to the point that a chain stays at
} Solver;

typedef struct {
  Evaluator *evaluator;
  int count;
  Solver *items;
  double *readings;  // of all experiments
  char failure[520]; // empty if every solve succeeded
  int64_t solved;    // counted in experiments

  // Prefetched solves of all experiments, from any rank, newest last.
  Buffer *prefetched;
  int64_t prefetched_used; // on this rank
  bool is_predicting;      // reading one does not count as its use
} Solvers;

#define FOR_SOLVERS(solver, solvers)                                                               \
  for (Solver *solver = (solvers)->items; /* NOLINT(bugprone-macro-parentheses) */                 \
       (solver) < (solvers)->items + (solvers)->count; (solver)++)

// It keeps both pointers.
PetscErrorCode solvers_create(Evaluator *evaluator, const SolveContext *solve_context,
                              Solvers *solvers);

// Brings the readings up to date with the evaluator's values, or sets the failure.
PetscErrorCode solvers_read(Solvers *solvers);
// The next reading solves all afresh.
void solvers_forget(const Solvers *solvers);
// Protects the latest solutions.
void solvers_keep(const Solvers *solvers);

// Prefetching: one rank solves at the evaluator's values and appends the result to a message. All
// ranks add such messages to their caches, which keep the latest `room` results.
PetscErrorCode solvers_prefetch(Solvers *solvers, Buffer *message);
int solvers_add_prefetched(Solvers *solvers, const Buffer *messages, int room);
bool solvers_have_prefetched(const Solvers *solvers);

// Returns the number of solves of all experiments since the last call, and takes them off `solved`.
int64_t solvers_take_count(Solvers *solvers);

// The model's warnings about the latest solves.
PetscErrorCode solvers_inspect(const Solvers *solvers, Warnings *warnings);
// After solvers_inspect: the first solver that has a `weakness`, or else the first.
const Forward *solvers_weakest(const Solvers *solvers);

// The time stepper's tolerances, for all solvers together.
void solvers_tighten(const Solvers *solvers, double relative, double absolute);
Tolerances *solvers_tolerances(Arena *arena, const Solvers *solvers);
void solvers_set_tolerances(const Solvers *solvers, const Tolerances *tolerances);
