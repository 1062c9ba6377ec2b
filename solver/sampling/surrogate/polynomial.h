// A model's outputs, or their logarithms, as polynomials in whitened coordinates.
#pragma once

#include "solver/sampling/target/basis.h"

typedef struct {
  Arena *arena;
  int dimension, outputs;
  int inputs, *directions; // of the basis, along which the outputs change
  Basis basis;
  double *centre, *inverse;
  double stride; // of differences, in the basis

  // Terms go by rising degree. Each but the first is an earlier one times an input.
  int degree, terms, room;
  int *parents, *factors;
  double *coefficients; // by term, then output
  bool *is_log;
  float *hessians; // of a quadratic: its second derivatives, by two inputs and the output
} Polynomial;

// It has no terms yet.
Polynomial polynomial_create(Arena *arena, const Target *target);
void polynomial_archive(Polynomial *polynomial, Archive *archive);

double polynomial_term_count(int inputs, int degree);

// Cheap coordinates are kept apart from the others.
PetscErrorCode polynomial_place(Polynomial *polynomial, const bool *is_cheap, const double *centre,
                                const double *covariance);
// Clears the coefficients.
void polynomial_set_degree(Polynomial *polynomial, int degree);
// Call after changing them.
void polynomial_complete(Polynomial *polynomial);

// x = centre + the sum of u[i] times direction i.
void polynomial_locate(const Polynomial *polynomial, const double *x, double *u);
void polynomial_point(const Polynomial *polynomial, const double *u, double *x);

// The first `count` terms at u.
void polynomial_monomials(const Polynomial *polynomial, const double *u, int count,
                          double *monomials);
// The outputs on their own scales. `monomials` is room for the terms.
void polynomial_levels(const Polynomial *polynomial, const double *u, double *monomials,
                       double *levels);
void polynomial_outputs(const Polynomial *polynomial, const double *levels, double *outputs);
