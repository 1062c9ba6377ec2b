// The families of priors, with Stan's arguments. Each is three functions and a line in a table.
#include "models/unknowns/prior.h"

#include "solver/base/numbers.h"

#include <gsl/gsl_cdf.h>
#include <gsl/gsl_sf_gamma.h>

static double normal_constant(const double *a) {
  return -log(a[1]) - log(2 * M_PI) / 2;
}
static double normal_kernel(Value v, const double *a) {
  return -square((v.x - a[0]) / a[1]) / 2;
}
static double normal_tail(double x, const double *a, bool above) {
  return gsl_cdf_gaussian_P(above ? a[0] - x : x - a[0], a[1]);
}

static double lognormal_kernel(Value v, const double *a) {
  return normal_kernel((Value){.x = v.log}, a) - v.log;
}
static double lognormal_tail(double x, const double *a, bool above) {
  return normal_tail(log(x), a, above);
}

static double no_constant(const double *a) {
  (void)a;
  return 0;
}
static double flat_kernel(Value v, const double *a) {
  (void)v, (void)a;
  return 0;
}
static double uniform_constant(const double *a) {
  return -log(a[1] - a[0]);
}
static double uniform_tail(double x, const double *a, bool above) {
  return (above ? a[1] - x : x - a[0]) / (a[1] - a[0]);
}

static double loguniform_constant(const double *a) {
  return -log(log(a[1] / a[0]));
}
static double loguniform_kernel(Value v, const double *a) {
  (void)a;
  return -v.log;
}
static double loguniform_tail(double x, const double *a, bool above) {
  return log(above ? a[1] / x : x / a[0]) / log(a[1] / a[0]);
}

static double gamma_constant(const double *a) {
  return a[0] * log(a[1]) - lgamma(a[0]);
}
static double gamma_kernel(Value v, const double *a) {
  return (a[0] - 1) * v.log - a[1] * v.x;
}
static double gamma_tail(double x, const double *a, bool above) {
  return (above ? gsl_cdf_gamma_Q : gsl_cdf_gamma_P)(x, a[0], 1 / a[1]);
}

static double inverse_gamma_kernel(Value v, const double *a) {
  return -(a[0] + 1) * v.log - a[1] / v.x;
}
static double inverse_gamma_tail(double x, const double *a, bool above) {
  return gamma_tail(1 / x, a, !above);
}

static double beta_constant(const double *a) {
  return -gsl_sf_lnbeta(a[0], a[1]);
}
static double beta_kernel(Value v, const double *a) {
  return (a[0] - 1) * v.log + (a[1] - 1) * v.log_complement;
}
static double beta_tail(double x, const double *a, bool above) {
  return (above ? gsl_cdf_beta_Q : gsl_cdf_beta_P)(x, a[0], a[1]);
}

static double exponential_constant(const double *a) {
  return log(a[0]);
}
static double exponential_kernel(Value v, const double *a) {
  return -a[0] * v.x;
}
static double exponential_tail(double x, const double *a, bool above) {
  return above ? exp(-a[0] * x) : -expm1(-a[0] * x);
}

static double student_constant(const double *a) {
  return -gsl_sf_lnbeta(a[0] / 2, 0.5) - log(a[0]) / 2 - log(a[2]);
}
static double student_kernel(Value v, const double *a) {
  return -(a[0] + 1) / 2 * log1p(square((v.x - a[1]) / a[2]) / a[0]);
}
static double student_tail(double x, const double *a, bool above) {
  return gsl_cdf_tdist_P((above ? a[1] - x : x - a[1]) / a[2], a[0]);
}

static double cauchy_constant(const double *a) {
  return -log(M_PI * a[1]);
}
static double cauchy_kernel(Value v, const double *a) {
  return -log1p(square((v.x - a[0]) / a[1]));
}
static double cauchy_tail(double x, const double *a, bool above) {
  return gsl_cdf_cauchy_P(above ? a[0] - x : x - a[0], a[1]);
}

static double laplace_constant(const double *a) {
  return -log(2 * a[1]);
}
static double laplace_kernel(Value v, const double *a) {
  return -fabs(v.x - a[0]) / a[1];
}
static double laplace_tail(double x, const double *a, bool above) {
  return gsl_cdf_laplace_P(above ? a[0] - x : x - a[0], a[1]);
}

const Family prior_families[] = {
    {"normal", "mean, sd", 2, 0x2, ANY_NUMBER, false, normal_constant, normal_kernel, normal_tail},
    {"lognormal", "log_mean, log_sd", 2, 0x2, POSITIVE, true, normal_constant, lognormal_kernel,
     lognormal_tail},
    {"uniform", "low, high", 2, 0, BETWEEN_ARGUMENTS, false, uniform_constant, flat_kernel,
     uniform_tail},
    {"loguniform", "low, high", 2, 0x3, BETWEEN_ARGUMENTS, true, loguniform_constant,
     loguniform_kernel, loguniform_tail},
    {"gamma", "shape, rate", 2, 0x3, POSITIVE, false, gamma_constant, gamma_kernel, gamma_tail},
    {"inv_gamma", "shape, scale", 2, 0x3, POSITIVE, true, gamma_constant, inverse_gamma_kernel,
     inverse_gamma_tail},
    {"beta", "a, b", 2, 0x3, UNIT_INTERVAL, false, beta_constant, beta_kernel, beta_tail},
    {"exponential", "rate", 1, 0x1, POSITIVE, false, exponential_constant, exponential_kernel,
     exponential_tail},
    {"student_t", "nu, location, scale", 3, 0x5, ANY_NUMBER, false, student_constant,
     student_kernel, student_tail},
    {"cauchy", "location, scale", 2, 0x2, ANY_NUMBER, false, cauchy_constant, cauchy_kernel,
     cauchy_tail},
    {"laplace", "location, scale", 2, 0x2, ANY_NUMBER, false, laplace_constant, laplace_kernel,
     laplace_tail},
    {"flat", "", 0, 0, ANY_NUMBER, false, no_constant, flat_kernel, NULL},
    {0}};
