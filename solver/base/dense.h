// Dense square matrices, stored by rows.
#pragma once

#include "solver/base/error.h"

// Replaces a symmetric matrix by its eigenvectors, one per row, with values in ascending order.
PetscErrorCode dense_eigen(int n, double *matrix, double *values);

// matrix = sum over k of values[k] * vectors[k] vectors[k]^T.
void dense_from_eigen(int n, const double *vectors, const double *values, double *matrix);

// result = outer^T * inner * outer. The result may be `inner` itself.
void dense_congruence(int n, const double *outer, const double *inner, double *result);

// matrix = left * diag(values) * right, with the values in descending order. The matrix becomes
// `right`.
PetscErrorCode dense_singular(int n, double *matrix, double *left, double *values);

// result = a * b, where b and the result have n rows of `width` entries. The result may be b
// itself.
void dense_multiply(int n, const double *a, const double *b, int width, double *result);
