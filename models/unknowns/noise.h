// Noise laws: the distribution of a measurement, given its prediction.
#pragma once

#include "solver/base/stream.h"

#include <stdbool.h>

typedef struct {
  const char *name, *arguments; // all arguments must be above 0
  int count;
  bool is_gaussian;        // in its residuals
  const char *requirement; // what a measurement must be, or NULL for any number
  bool (*accepts)(double value);
  double (*log_constant)(const double *arguments); // the density's factor that is free of the row
  // Not finite if the prediction is outside the law's range.
  double (*log_kernel)(double value, double prediction, const double *arguments);
  double (*draw)(Stream *stream, double prediction, const double *arguments);
  // value - prediction, in units of the noise.
  double (*residual)(double value, double prediction, const double *arguments);
  // For Gauss-Newton steps. `stabilise` is the law's variance-stabilising transform g, and
  // `root_weight` the square root of a row's weight w in iteratively reweighted least squares
  // (IRLS; Holland and Welsch 1977). As a function of g(prediction), minus the log density then has
  // a curvature of about w(residual) / scale^2. The scale is the last argument, or 1.
  double (*stabilise)(double prediction);
  double (*root_weight)(double residual, const double *arguments);

  // The log probability that a residual exceeds z; NULL for a law that is not continuous.
  double (*log_tail)(double z, const double *arguments);
} Noise;

static inline double noise_scale(const Noise *noise, const double *arguments) {
  return noise->count ? arguments[noise->count - 1] : 1;
}

// The log probability of a measurement on one side of a limit: -1 below it, 1 above.
double noise_log_beyond(const Noise *noise, double limit, int side, double prediction,
                        const double *arguments);

// The residual of a censored measurement: the mean of a standard normal that is truncated to that
// side. *root_weight is the root of the curvature of minus that side's log probability.
double noise_residual_beyond(const Noise *noise, double limit, int side, double prediction,
                             const double *arguments, double *root_weight);

// For a Gaussian law: the measurement with this residual.
double noise_from_residual(const Noise *noise, double z, double prediction,
                           const double *arguments);

// Ends with a NULL name. The first is the normal law.
extern const Noise noises[];
