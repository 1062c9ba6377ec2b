// All that a sampling run holds.
#pragma once

#include "solver/sampling/modes/search.h"
#include "solver/sampling/modes/survey.h"
#include "solver/sampling/surrogate/builder.h"
#include "solver/sampling/warmup/warmup.h"

// A run opens with a survey, or with the three stages of the quick search. The numbers are stored.
typedef enum {
  STAGE_SURROGATE = -2, // between either opening and warm-up; also between two passes of the survey
  STAGE_SURVEY,
  STAGE_SEARCH,
  STAGE_COMPARE,
  STAGE_CURVATURE,
  STAGE_WARMUP,
  STAGE_SAMPLING
} Stage;

// A task of the quick search.
typedef struct {
  bool done;
  Buffer *journal, *result;
} Job;

// Which model the survey looks at. After the coarse one, it maps what it found there on another.
typedef enum { PASS_FULL, PASS_COARSE, PASS_CORRECTED, PASS_CONFIRMING } Pass;

// What has become of the surrogate.
typedef struct {
  Pass pass;
  SurveySummary coarse_summary;
  double coarse_lowest;
  bool is_used, is_spent; // the second: it has been given up
  char fault[80];         // why, if draws were lost by it
} Guidance;

typedef struct {
  const SamplerSettings *settings;
  Target *target;
  Stage stage;
  Survey *survey; // NULL where the quick search serves
  Mixture *mixture;
  SurveySummary summary; // of the latest survey
  int restarts;          // times that a chain found what the survey had missed
  Builder *builder;      // NULL where there can be no surrogate
  Guidance guidance;
  PointList candidates; // from the coarse model, in scores

  Search search;
  int job_count;
  Job jobs[SEARCH_STARTS];
  Warmup warmup;       // with the tuning and the chains
  bool sweeps_locally; // chains were started on the target's local sweep
  int thin;
  int draws; // per chain, at the end of the current sampling stage
  double *work;
} Sampler;

static inline void sampler_open_jobs(Sampler *sampler, Stage stage, int count) {
  sampler->stage = stage;
  sampler->job_count = count;
  for (int k = 0; k < SEARCH_STARTS; k++) {
    sampler->jobs[k].done = false;
    buffer_clear(sampler->jobs[k].journal);
    buffer_clear(sampler->jobs[k].result);
  }
}
