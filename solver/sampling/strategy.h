// Which methods a run uses, from the user's settings and what the target can do.
#pragma once

#include "solver/sampling/kernels/settings.h"

// Whether the covariance at the mode is needed, for a whitened basis.
bool strategy_whitens(const SamplerSettings *settings, const Target *target);

// If not, the quick search finds the modes.
bool strategy_surveys(const SamplerSettings *settings, const Target *target);

bool strategy_may_sweep_locally(const SamplerSettings *settings, const Target *target);

// Why this target cannot have a surrogate, or should not unless it is asked for; NULL if it should.
const char *surrogate_obstacle(const SamplerSettings *settings, const Target *target);

// Independence moves after each sweep, for a mixture of this efficiency. They are `needed` where
// sweeps cannot go: between modes, or along a thin ridge.
int strategy_proposals(const SamplerSettings *settings, double efficiency, bool needed);

// The full solves of a whole run, by the typical costs of a posterior with one peak.
double strategy_expected_solves(const SamplerSettings *settings, const Target *target,
                                bool has_surrogate);
