// The findings on whether the draws are the whole posterior.
#pragma once

#include "app/results/findings.h"
#include "app/results/results.h"

PetscErrorCode judge_sampling(Verdict *verdict, const Results *results);

// The log evidence, which is known only for a converged run whose jumps and map support it.
Evidence results_evidence(const Results *results);
