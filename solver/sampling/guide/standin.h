// A target that answers from the full model, the coarse one, or the coarse one plus a linear
// correction.
#pragma once

#include "solver/sampling/guide/polynomial.h"
#include "solver/sampling/guide/samples.h"

typedef struct {
  Target target;
  Target *full, *latest;
  Source source;
  Polynomial correction;
  double *u, *monomials, *outputs;
} Standin;

Standin *standin_create(Arena *arena, Target *full);
void standin_use(Standin *standin, Source source);

// Fills in a sample, from its own source.
PetscErrorCode standin_sample(Standin *standin, const SampleList *list, int index);
