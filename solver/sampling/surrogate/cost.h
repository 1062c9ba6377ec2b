// Rough costs of sampling with and without a surrogate, by a fixed model.
#pragma once

#include "solver/sampling/target/target.h"

// Full solves for each effective draw.
double surrogate_cost(double acceptance);
double plain_cost(const Target *target);

// Full solves that a first surrogate takes, and that may be spent on one.
double building_cost(const Target *target);
double building_budget(const Target *target);

// Of a sweep on a polynomial, in seconds, like a target's `solve_cost`.
double surrogate_sweep_cost(const Target *target, int inputs, int degree);

// Whether a typical subchain takes under half the time of the solves that it saves.
bool subchains_are_cheap(const Target *target);
