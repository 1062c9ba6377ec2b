// The finished mixture as modes and ridges, and in the sampler's own coordinates.
#pragma once

#include "solver/sampling/mixture/mixture.h"
#include "solver/sampling/target/target.h"

// Drops the components that hold nothing, joins the modes that overlap, and numbers them from 0 by
// falling mass. The prior's component is in the last, by itself.
void mixture_number_modes(Mixture *mixture);

void mode_relabel(Mixture *mixture, int from, int to);
double mode_mass(const Mixture *mixture, int mode);

// Whether the heaviest mode is so thin and long that no few components hold most of it.
bool mixture_runs_along_valley(const Mixture *mixture);

// The component with the lowest f in a mode, or NULL.
const Component *mode_peak(const Mixture *mixture, int mode);

// A component's centre, and each coordinate's standard deviation with the others held fixed.
void component_as_point(const Component *component, const Target *target, Point *point,
                        double *scale);

// Its covariance near the centre.
void component_covariance(const Component *component, const Target *target, double *covariance);
