// All that a sampling run holds.
#pragma once

#include "solver/sampling/survey/search.h"
#include "solver/sampling/warmup/warmup.h"

typedef enum { STAGE_SEARCH, STAGE_COMPARE, STAGE_CURVATURE, STAGE_WARMUP, STAGE_SAMPLING } Stage;

// A task of the stages before the chains start.
typedef struct {
  bool done;
  Buffer *journal, *result;
} Job;

typedef struct {
  const SamplerSettings *settings;
  Target *target;
  Stage stage;
  Search search;
  int job_count;
  Job jobs[MOST_STARTS];
  Warmup warmup; // with the tuning and the runners
  bool walks;    // chains were started on the target's walk
  int thin;
  int draws; // per chain, at the end of the current sampling stage
  double *work;
} Sampler;
