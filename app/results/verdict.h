// Whether a run can be trusted, in words.
#pragma once

#include "app/results/findings.h"
#include "app/results/fit.h"

// The results must have been summarised. `fits` may be NULL.
PetscErrorCode verdict_of(const Results *results, const Fit *fits, Verdict *verdict);

// The total change, in noise units, beyond which the mesh may move an estimate by more than its
// own standard deviation.
bool mesh_error_matters(MeshError error);
const char *describe_mesh_error(Arena *arena, const Problem *problem, MeshError error);
