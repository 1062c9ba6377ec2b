// Whether a run can be trusted, in words.
#pragma once

#include "app/results/findings.h"
#include "app/results/fit.h"

// The results must have been summarised. `fits` may be NULL.
PetscErrorCode verdict_of(const Results *results, const Fit *fits, Verdict *verdict);

// Whether the discretisation's total error, in noise units, is so large that it may move an
// estimate by more than its own standard deviation.
bool mesh_error_matters(MeshError error);
const char *describe_mesh_error(Arena *arena, const Problem *problem, MeshError error);
