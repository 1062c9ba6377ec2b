// The transform from a sampler's coordinates to the parameters' values.
//
// Under a fixed prior, a coordinate is the unconstrained value u. Where the prior uses other
// parameters, it is (u - m) / s, with the mean and deviation that u would have if both its prior
// and its data were Gaussian. That is the non-centred form where data are few and the centred one
// where they are many (Papaspiliopoulos, Roberts and Sköld 2007), so neither has a funnel. The
// Jacobian is exact, and a poor estimate of the likelihood's curvature only costs time.
#pragma once

#include "models/unknowns/parameters.h"

// An element's log-likelihood, to second order in u around a value.
typedef struct {
  double value, slope; // `slope` is d value / du, as it was when this was measured
  double gradient, precision;
} DataCurvature;

typedef struct Conditional Conditional;

typedef struct {
  const Parameters *parameters;
  Conditional **conditionals; // by parameter and law, as of the latest values
  DataCurvature *curvatures;  // by element; NULL if every prior is fixed
} Transform;

Transform transform_create(Arena *arena, const Parameters *parameters);

// Sets the values, and returns the prior's term of f. Where that is not finite, some may be NaN.
double transform_to_values(const Transform *transform, const double *x, double *values);
void transform_from_values(const Transform *transform, const double *values, double *x);

// The functions below use the conditional priors that the latest call of those two left.

// One element's value at a coordinate, and its share of the prior's term of f.
double transform_element(const Transform *transform, const Parameter *parameter, int element,
                         double x, double *value);

// An element's prior; and u = shift + scale * x.
typedef struct {
  const Prior *prior;
  double shift, scale;
  double centre, spread; // of that prior, in x; only where it is not fixed
} Scaling;

Scaling transform_scaling(const Transform *transform, const Parameter *parameter, int element);

// The sum of log s, which f gains when it is taken as a function of the unconstrained values.
double transform_log_scale(const Transform *transform);

// The time that conditional priors add to a step, in seconds, by a fixed cost model.
double transform_cost(const Transform *transform);
