// All that a sampling run holds.
#pragma once

#include "solver/sampling/guide/builder.h"
#include "solver/sampling/search/search.h"
#include "solver/sampling/survey/survey.h"
#include "solver/sampling/warmup/warmup.h"

// A run opens with a survey, or with the three stages of the quick search. The numbers are stored.
typedef enum {
  STAGE_GUIDE = -2, // between either opening and warm-up; also between two passes of the survey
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
typedef enum { PASS_FULL, PASS_COARSE, PASS_AMENDED, PASS_CONFIRMING } Pass;

// What has become of the guide.
typedef struct {
  Pass pass;
  Effort coarse_effort;
  double coarse_lowest;
  bool is_used, is_spent; // the second: it has been given up
  char fault[80];         // why, if draws were lost by it
} Guidance;

typedef struct {
  const SamplerSettings *settings;
  Target *target;
  Stage stage;
  Survey *survey; // NULL where the quick search serves
  Map *map;
  Effort effort;    // of the latest survey
  int remaps;       // times that a chain found what the survey had missed
  Builder *builder; // NULL where there can be no guide
  Guidance guidance;
  Points leads; // from the coarse model, in scores

  Search search;
  int job_count;
  Job jobs[SEARCH_STARTS];
  Warmup warmup; // with the tuning and the runners
  bool walks;    // chains were started on the target's walk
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
