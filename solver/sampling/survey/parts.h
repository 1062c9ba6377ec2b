// The finished map as modes and ridges, and in the sampler's own coordinates.
#pragma once

#include "solver/sampling/kernels/map.h"
#include "solver/sampling/target/target.h"

// A part with less is not called a mode.
#define NOTABLE_MASS 0.005

// Drops the bumps that hold nothing, joins the parts that overlap, and numbers them from 0 by
// falling mass. The prior's bump is in the last, by itself.
void parts_settle(Map *map);

void part_rename(Map *map, int from, int to);
double part_mass(const Map *map, int part);

// Whether the heaviest part is so thin and long that no few bumps hold most of it.
bool map_runs_along_valley(const Map *map);

// The bump with the lowest f in a part, or NULL.
const Bump *part_peak(const Map *map, int part);

// A bump's centre, and each coordinate's standard deviation with the others held fixed.
void bump_as_point(const Bump *bump, const Target *target, Point *point, double *scale);

// Its covariance near the centre.
void bump_covariance(const Bump *bump, const Target *target, double *covariance);
