// The one table of a run's stages, and every move from one to another:
//
//   survey (with a correction between two of its passes)  -+
//                                                          +->  surrogate  ->  warm-up  -> sampling
//   search  ->  comparison  ->  Hessian                   -+
//
// The correction, the Hessian and the surrogate are left out where they are not needed.
#pragma once

#include "solver/sampling/state.h"

typedef enum {
  STAGE_SURVEY,
  STAGE_CORRECTION,
  STAGE_SEARCH,
  STAGE_COMPARISON,
  STAGE_HESSIAN,
  STAGE_SURROGATE,
  STAGE_WARMUP,
  STAGE_SAMPLING,
  STAGE_COUNT
} StageNumber;

// Enters the first stage.
void stages_begin(Sampler *sampler);

// Each goes back if the chains have shown the need, and returns whether it does.
bool stages_survey_again(Sampler *sampler);
bool stages_give_up_surrogate(Sampler *sampler);

// The stage's name, and then all that it needs.
void stages_archive(Sampler *sampler, Archive *archive);

// For a stored state of an older format: sets the stage. Those formats hold no batch for the
// comparison or the Hessian, so it is planned from the optima.
void stages_restore(Sampler *sampler, StageNumber number);

bool stages_is_at(const Sampler *sampler, StageNumber number);
