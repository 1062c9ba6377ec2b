// The verdict's findings on whether the draws represent the whole posterior.
#pragma once

#include "app/results/findings.h"
#include "app/results/results.h"

PetscErrorCode judge_sampling(Verdict *verdict, const Results *results);

// The log evidence. It is known only for a converged run whose draws agree with the mixture.
Evidence results_evidence(const Results *results);
