// One component of the mixture: a Student-t density in normal scores, bent to follow a valley.
//
// A point lies t[j] = length[j] * u[j] along each axis, where u has the standard law. Each axis is
// also shifted by a quadratic form in the t of the axes before it. That keeps volumes, and is
// undone one axis after another.
#pragma once

#include "solver/base/archive.h"
#include "solver/base/stream.h"
#include "solver/sampling/defaults/sizes.h"

enum { MOST_BENDS = MOST_BENT * (MOST_BENT + 1) / 2 };

typedef struct {
  int dimension;
  double *centre, *axes, *length; // the axes are orthonormal rows
  double *bends;                  // by axis, then by the pair that component_pair numbers
  double f;                       // at the centre, as a function of the scores
  double log_peak;                // the log density at the centre; set by component_complete
  double weight;                  // the chance that an independence move draws from it
  double mass;                    // its share of the posterior
  int mode;                       // components of one mode or ridge have the same
} Component;

// The standard one, at the origin.
Component component_create(Arena *arena, int dimension);
void component_copy(Component *to, const Component *from);
void component_archive(Component *component, Archive *archive);

// Call after changing the lengths.
void component_complete(Component *component);

// How many leading axes bend the others, and the place of their pair j <= k.
static inline int component_bent_axes(int dimension) {
  return PetscMin(dimension - 1, MOST_BENT);
}

static inline int component_pair(int j, int k) {
  return k * (k + 1) / 2 + j;
}

void component_place(const Component *component, const double *u, double *z);

// The inverse. Returns the squared length of u.
double component_locate(const Component *component, const double *z, double *u);

// The width along one score, with the others held fixed.
double component_conditional_width(const Component *component, int coordinate);

double component_log_density(const Component *component, const double *z);

// Draws z, and returns the squared length of its u.
double component_draw(const Component *component, Stream *stream, double *z);

// The log of the posterior mass under it, by Laplace's approximation and up to a constant.
static inline double component_log_mass(const Component *component) {
  return -component->f - component->log_peak;
}
