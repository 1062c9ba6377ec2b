// All that a sampling run holds, and the interface of a stage. Only this folder sees inside them.
#pragma once

#include "solver/sampling/modes/passes.h"
#include "solver/sampling/modes/search.h"
#include "solver/sampling/modes/survey.h"
#include "solver/sampling/surrogate/builder.h"
#include "solver/sampling/warmup/warmup.h"

typedef struct Sampler Sampler;

// A kind of task.
typedef struct {
  int (*count)(const Sampler *sampler);
  bool (*is_done)(const Sampler *sampler, int task);
  PetscErrorCode (*work)(Sampler *sampler, int task, const Deadline *deadline,
                         const Recorder *recorder);
  void (*archive)(Sampler *sampler, int task, Archive *archive);
  bool are_chains, keep_draws;
} Tasks;

typedef struct {
  const char *name;     // as it is stored
  const char *activity; // for the progress line
  const Tasks *tasks;
  // When all tasks are done: sets the next ones, or enters another stage.
  PetscErrorCode (*advance)(Sampler *sampler);
  // What the stage needs, beyond what all do.
  void (*archive)(Sampler *sampler, Archive *archive);
  // Optional: how far it has come.
  const char *(*describe)(Arena *arena, const Sampler *sampler);
} Stage;

struct Sampler {
  const SamplerSettings *settings;
  Target *target;
  const Stage *stage;
  Batch *batch; // of the stages before warm-up

  // One of these two finds the modes, and the other is NULL.
  Survey *survey;
  Search *search;
  Passes passes;
  SurveySummary summary; // of the latest survey
  int restarts;          // times that a chain found what the survey had missed
  Optima optima;
  Mixture *mixture;

  Builder *builder; // NULL where there can be no surrogate
  bool uses_surrogate, has_given_up_surrogate;
  SurrogateFault surrogate_fault; // for which draws were discarded

  Warmup warmup;       // with the tuning and the chains
  bool sweeps_locally; // chains were started on the target's local sweep
  int thin;
  int draws; // that each chain is to reach
  double *work;
};
