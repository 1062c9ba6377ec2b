// All that a sampling run holds.
#pragma once

#include "solver/sampling/search/search.h"
#include "solver/sampling/survey/survey.h"
#include "solver/sampling/warmup/warmup.h"

// A run opens with a survey, or with the three stages of the quick search. The numbers are stored.
typedef enum {
  STAGE_SURVEY = -1,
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

typedef struct {
  const SamplerSettings *settings;
  Target *target;
  Stage stage;
  Survey *survey; // NULL where the quick search serves
  Map *map;
  Effort effort; // of the latest survey
  int remaps;    // times that a chain found what the survey had missed
  Search search;
  int job_count;
  Job jobs[SEARCH_STARTS];
  Warmup warmup; // with the tuning and the runners
  bool walks;    // chains were started on the target's walk
  int thin;
  int draws; // per chain, at the end of the current sampling stage
  double *work;
} Sampler;
