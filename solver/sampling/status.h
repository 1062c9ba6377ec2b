// What a sampler has found so far, for its caller to report. Nothing here changes the sampler.
#pragma once

#include "solver/sampling/diagnostics/coverage.h"
#include "solver/sampling/modes/optimum.h"
#include "solver/sampling/modes/survey_summary.h"
#include "solver/sampling/sampler.h"

// A phrase for the progress line, such as "tuning, sweep 40".
const char *sampler_activity(Arena *arena, const Sampler *sampler);

// The modes, as the survey or the quick search found them.
typedef struct {
  const Optima *optima;
  bool is_surveyed, used_coarse_model;
  SurveySummary survey;
  int restarts;  // times that a chain found what the survey had missed
  int proposals; // independence moves after each sweep
} ModeStatus;

ModeStatus sampler_modes(const Sampler *sampler);

// A surveyed mode's share of the posterior.
double sampler_mode_mass(const Sampler *sampler, int mode);

// True when the search for modes ended without one point where f is finite. The first optimum is
// then a point that failed.
bool sampler_found_nothing(const Sampler *sampler);

// The best point so far, with a rough error for each coordinate. Returns false if there is none.
bool sampler_best(const Sampler *sampler, Point *point, double *errors);

// A point with the f that it had when it was solved: a chain's, or before the chains the lowest so
// far. Returns false if there is none.
bool sampler_solved_point(const Sampler *sampler, int chain, Point *point);

// The chains, from warm-up on.
typedef struct {
  const char *basis;
  int64_t warmup_sweeps;
  int thin;
  bool sweeps_locally, local_sweep_failed;
  bool is_tuned; // the user's kernel is running
  // Of a Langevin kernel that is running, else 0. `bias` is the estimated excess of variance.
  double gamma, step, bias;
  bool missed_a_point;    // a chain has been where the mixture says that it could not be
  const double *diverged; // where a chain did; else NULL
} ChainStatus;

ChainStatus sampler_chains(const Sampler *sampler);
void sampler_coverage(const Sampler *sampler, Coverage *coverage);

// How a given gamma or step lies outside the paper's theorem, in words; or NULL.
const char *sampler_theorem_breach(Arena *arena, const Sampler *sampler);

// The surrogate that the chains run on.
typedef struct {
  int degree;        // 0 if there is none
  int logarithms;    // among the outputs
  bool is_coarse;    // it was differenced on the coarse model
  bool is_auxiliary; // a plain sweep goes with each subchain
  double subchains, accepted, pareto_k;
  const char *fault; // why an earlier one was given up with its draws; else ""
  const char *doubt; // why this one would be, if the run had not stopped first; else ""
} SurrogateNotes;

SurrogateNotes sampler_surrogate_notes(const Sampler *sampler);
