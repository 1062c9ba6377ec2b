// One piece of the map: a Student-t density in normal scores, bent to follow a valley.
//
// A point lies t[j] = length[j] * u[j] along each axis, where u has the standard law. Each axis is
// also shifted by a quadratic form in the t of the axes before it. That keeps volumes, and is
// undone one axis after another.
#pragma once

#include "solver/base/archive.h"
#include "solver/base/stream.h"

enum { MOST_BENT = 5, MOST_BENDS = MOST_BENT * (MOST_BENT + 1) / 2 };

typedef struct {
  int dimension;
  double *centre, *axes, *length; // the axes are orthonormal rows
  double *bends;                  // by axis, then by the pair that bump_pair numbers
  double f;                       // at the centre, as a function of the scores
  double log_peak;                // the log density at the centre; set by bump_complete
  double weight;                  // the chance that a jump draws from it
  double mass;                    // its share of the posterior
  int part;                       // bumps of one mode or ridge have the same
} Bump;

// The standard one, at the origin.
Bump bump_create(Arena *arena, int dimension);
void bump_copy(Bump *to, const Bump *from);
void bump_archive(Bump *bump, Archive *archive);

// Call after changing the lengths.
void bump_complete(Bump *bump);

// How many leading axes bend the others, and the place of their pair j <= k.
static inline int bump_bent_axes(int dimension) {
  return PetscMin(dimension - 1, MOST_BENT);
}

static inline int bump_pair(int j, int k) {
  return k * (k + 1) / 2 + j;
}

void bump_place(const Bump *bump, const double *u, double *z);

// The inverse. Returns the squared length of u.
double bump_locate(const Bump *bump, const double *z, double *u);

// The width along one score, with the others held fixed.
double bump_conditional_width(const Bump *bump, int coordinate);

double bump_log_density(const Bump *bump, const double *z);

// Draws z, and returns the squared length of its u.
double bump_draw(const Bump *bump, Stream *stream, double *z);

// The log of the posterior mass under it, by Laplace's approximation and up to a constant.
static inline double bump_log_mass(const Bump *bump) {
  return -bump->f - bump->log_peak;
}
