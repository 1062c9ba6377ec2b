// The densities, draws, residuals and tails of the noise laws, and the table that lists them.
#include "models/unknowns/noise.h"

#include "solver/base/numbers.h"

#include <gsl/gsl_randist.h>
#include <gsl/gsl_sf_erf.h>
#include <gsl/gsl_sf_gamma.h>

static double scaled_residual(double value, double prediction, const double *a) {
  return (value - prediction) / a[0];
}
static double normal_constant(const double *a) {
  return -log(a[0]) - log(2 * M_PI) / 2;
}
static double normal_kernel(double value, double prediction, const double *a) {
  return -square(scaled_residual(value, prediction, a)) / 2;
}
static double normal_draw(Stream *stream, double prediction, const double *a) {
  return prediction + a[0] * stream_normal(stream);
}

static bool is_positive(double value) {
  return value > 0;
}
static double lognormal_residual(double value, double prediction, const double *a) {
  return log(value / prediction) / a[0];
}
static double lognormal_kernel(double value, double prediction, const double *a) {
  return -square(lognormal_residual(value, prediction, a)) / 2 - log(value);
}
static double lognormal_draw(Stream *stream, double prediction, const double *a) {
  return prediction * exp(a[0] * stream_normal(stream));
}

static double student_residual(double value, double prediction, const double *a) {
  return (value - prediction) / a[1];
}
static double student_constant(const double *a) {
  return -gsl_sf_lnbeta(a[0] / 2, 0.5) - log(a[0]) / 2 - log(a[1]);
}
static double student_kernel(double value, double prediction, const double *a) {
  return -(a[0] + 1) / 2 * log1p(square(student_residual(value, prediction, a)) / a[0]);
}
static double student_draw(Stream *stream, double prediction, const double *a) {
  gsl_rng generator = stream_as_gsl(stream);
  return prediction + a[1] * gsl_ran_tdist(&generator, a[0]);
}

static double laplace_constant(const double *a) {
  return -log(2 * a[0]);
}
static double laplace_kernel(double value, double prediction, const double *a) {
  return -fabs(scaled_residual(value, prediction, a));
}
static double laplace_draw(Stream *stream, double prediction, const double *a) {
  return prediction + a[0] * stream_laplace(stream);
}

static bool is_count(double value) {
  return value >= 0 && value == floor(value);
}
static double poisson_constant(const double *a) {
  (void)a;
  return 0;
}

// A rate that should be 0 may come out of a solver a hair below it.
static double poisson_kernel(double value, double prediction, const double *a) {
  (void)a;
  if (value == 0) return prediction > -1e-3 ? -fmax(prediction, 0) : NAN;
  return value * log(prediction) - prediction - lgamma(value + 1);
}

static double poisson_draw(Stream *stream, double prediction, const double *a) {
  (void)a;
  gsl_rng generator = stream_as_gsl(stream);
  if (prediction > 1e9)
    return round(prediction + sqrt(prediction) * stream_normal(stream)); // beyond GSL's integers
  return gsl_ran_poisson(&generator, fmax(prediction, 0));
}

static double poisson_residual(double value, double prediction, const double *a) {
  (void)a;
  return 2 *
         (sqrt(fmax(value, 0) + 0.375) - sqrt(fmax(prediction, 0) + 0.375)); // Anscombe's transform
}

static double identity(double prediction) {
  return prediction;
}

static double poisson_stabilise(double prediction) {
  return 2 * sqrt(fmax(prediction, 0));
}

static double unit_root_weight(double residual, const double *a) {
  (void)residual, (void)a;
  return 1;
}

// The IRLS weight is (nu + 1) / (nu + r^2), so that an outlier does not hold a step back.
static double student_root_weight(double residual, const double *a) {
  return sqrt((a[0] + 1) / (a[0] + square(residual)));
}

// The IRLS weight is 1 / |r|, bounded near r = 0.
static double laplace_root_weight(double residual, const double *a) {
  (void)a;
  return 1 / sqrt(fmax(fabs(residual), 0.7));
}

static double normal_tail(double z, const double *a) {
  (void)a;
  if (z > 1e4) return -square(z) / 2 - log(z * sqrt(2 * M_PI));
  return z > 0 ? gsl_sf_log_erfc(z / M_SQRT2) - M_LN2 : log1p(-erfc(-z / M_SQRT2) / 2);
}

// Where the probability would underflow, it is the density over the slope of minus its logarithm,
// with the next term of that expansion.
static double student_tail(double z, const double *a) {
  if (z < 0) return log1p(-exp(student_tail(-z, a)));
  const double unit[] = {a[0], 1};
  double log_density = student_constant(unit) - (a[0] + 1) * log(hypot(1, z / sqrt(a[0]))),
         share = 1 / (1 + a[0] / square(z));
  if (log_density > -300) return log(gsl_sf_beta_inc(a[0] / 2, 0.5, a[0] / (a[0] + square(z))) / 2);
  return log_density + log(z / a[0] / share) + log1p(-a[0] / (a[0] + 2) / square(z));
}

static double laplace_tail(double z, const double *a) {
  (void)a;
  return z > 0 ? -z - M_LN2 : log1p(-exp(z) / 2);
}

// A prediction that should be 0 may come out of a solver a hair below it.
static double residual_of_limit(const Noise *noise, double limit, double prediction,
                                const double *a) {
  return noise->stabilise == log && prediction <= 0 && prediction > -1e-3 * limit
             ? INFINITY
             : noise->residual(limit, prediction, a);
}

double noise_log_beyond(const Noise *noise, double limit, int side, double prediction,
                        const double *arguments) {
  double z = side * residual_of_limit(noise, limit, prediction, arguments);
  return isnan(z)         ? NAN
         : z == -INFINITY ? 0
         : z == INFINITY  ? -INFINITY
                          : noise->log_tail(z, arguments);
}

// Beyond z, that mean is the inverse Mills ratio m = phi(z) / (1 - Phi(z)), and the curvature is m
// (m - z).
double noise_residual_beyond(const Noise *noise, double limit, int side, double prediction,
                             const double *arguments, double *root_weight) {
  double z = side * residual_of_limit(noise, limit, prediction, arguments);
  double mean =
      z > 30 ? z + 1 / z : exp(-square(z) / 2 - normal_tail(z, arguments)) / sqrt(2 * M_PI);
  *root_weight = z > 30 ? 1 : mean > 0 ? sqrt(mean * (mean - z)) : 0;
  return side * mean;
}

double noise_from_residual(const Noise *noise, double z, double prediction,
                           const double *arguments) {
  return noise->stabilise == log ? prediction * exp(arguments[0] * z)
                                 : prediction + arguments[0] * z;
}

const Noise noises[] = {
    {"normal", "sd", 1, true, NULL, NULL, normal_constant, normal_kernel, normal_draw,
     scaled_residual, identity, unit_root_weight, normal_tail},
    {"lognormal", "sd", 1, true, "above 0", is_positive, normal_constant, lognormal_kernel,
     lognormal_draw, lognormal_residual, log, unit_root_weight, normal_tail},
    {"student_t", "nu, scale", 2, false, NULL, NULL, student_constant, student_kernel, student_draw,
     student_residual, identity, student_root_weight, student_tail},
    {"laplace", "scale", 1, false, NULL, NULL, laplace_constant, laplace_kernel, laplace_draw,
     scaled_residual, identity, laplace_root_weight, laplace_tail},
    {"poisson", "", 0, false, "a whole number from 0", is_count, poisson_constant, poisson_kernel,
     poisson_draw, poisson_residual, poisson_stabilise, unit_root_weight, NULL},
    {0}};
