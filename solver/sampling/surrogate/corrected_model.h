// A target that answers from the full model, the coarse one, or the coarse one plus a linear
// correction.
#pragma once

#include "solver/sampling/surrogate/polynomial.h"
#include "solver/sampling/target/batch.h"

typedef struct {
  Target target;
  Target *full, *latest;
  Fidelity fidelity;
  Polynomial correction;
  double *u, *monomials, *outputs;
} CorrectedModel;

CorrectedModel *corrected_model_create(Arena *arena, Target *full);
void corrected_model_use(CorrectedModel *corrected, Fidelity fidelity);
