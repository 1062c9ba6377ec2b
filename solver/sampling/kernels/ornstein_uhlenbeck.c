// Computes the Ornstein-Uhlenbeck step's moments without cancellation, and draws its noise.
#include "solver/sampling/kernels/ornstein_uhlenbeck.h"

#include <math.h>

// With q = 1 - exp(-2h), 2h = q + q^2/2 + q^3/3 + ... This is that series from its third term on,
// summed directly where the subtraction would cancel.
static double third_order_tail(double h, double q) {
  if (q > 0.25) return 2 * h - q - q * q / 2;
  static const double inverse[] = {1. / 3,  1. / 4,  1. / 5,  1. / 6,  1. / 7,  1. / 8,  1. / 9,
                                   1. / 10, 1. / 11, 1. / 12, 1. / 13, 1. / 14, 1. / 15, 1. / 16,
                                   1. / 17, 1. / 18, 1. / 19, 1. / 20, 1. / 21, 1. / 22, 1. / 23,
                                   1. / 24, 1. / 25, 1. / 26, 1. / 27, 1. / 28, 1. / 29, 1. / 30};
  double sum = 0, power = 1;
  for (const double *factor = inverse; power > 1e-16; factor++) {
    sum += power * *factor;
    power *= q;
  }
  return sum * q * q * q;
}

OuMoments ou_moments(double h) {
  double q = -expm1(-2 * h), tail = third_order_tail(h, q);
  return (OuMoments){.decay = q < 0.5 ? 1 - q : exp(-2 * h),
                     .drift = q / 2,
                     .pull = (tail + q * q / 2) / 4,
                     .position_variance = tail / 2,
                     .velocity_variance = q * (2 - q),
                     .covariance = q * q / 2};
}

OuNoise ou_noise(const OuMoments *moments, double gamma, Stream *stream) {
  double regression = moments->covariance / moments->velocity_variance;
  double unexplained = moments->position_variance - regression * moments->covariance;
  double velocity = sqrt(gamma * moments->velocity_variance) * stream_normal(stream);
  double own = sqrt(gamma * unexplained) * stream_normal(stream);
  return (OuNoise){.position = regression * velocity + own, .velocity = velocity};
}
