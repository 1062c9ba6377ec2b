// Whether a run can be trusted, in words. docs/warnings.md explains each finding.
#pragma once

#include "app/results/fit.h"

typedef enum { FINDING_GOOD, FINDING_NOTE, FINDING_CAUTION, FINDING_FAULT } Severity;

typedef struct {
  Severity severity;
  const char *text;
} Finding;

typedef struct {
  Arena *arena;
  Severity worst;
  const char *headline;
  int count;
  Finding *findings; // worst first
} Verdict;

void verdict_add(Verdict *verdict, Severity severity, const char *format, ...) PRINTF_LIKE(3, 4);

// The results must have been summarised. `fits` may be NULL.
Verdict verdict_of(const Results *results, const Fit *fits);

// The total change, in noise units, beyond which the mesh may move an estimate by more than its
// own standard deviation.
bool mesh_error_matters(MeshError error);
const char *describe_mesh_error(Arena *arena, const Problem *problem, MeshError error);
