// Tuning numbers of finite differences. Lengths are in standard deviations.
#pragma once

// Predictions are commonly a thousand noise levels in all, so f is that much noisier than the
// model.
static const double NOISE_AMPLIFICATION = 1e3;
// An increment stays above the rounding of f, and within the range where f is nearly quadratic.
static const double INCREMENT_LEAST = 1e-3, INCREMENT_MOST = 0.2;
// A second difference divides the noise by the square of its increment, so that is longer.
static const double SECOND_INCREMENT_FACTOR = 2, SECOND_INCREMENT_LEAST = 0.02,
                    SECOND_INCREMENT_MOST = 0.5;

// A conditional scale is read from a second difference of f between these sizes: a smaller one may
// be noise, and a larger one has left the quadratic range.
static const double SCALE_LEAST_DIFFERENCE = 0.01, SCALE_LARGEST_DIFFERENCE = 8;
// The step's change between attempts. A far-off difference says little, and a failure nothing.
static const double SCALE_GROWTH = 4, SCALE_STRONGEST_CUT = 0.01, SCALE_FAILED_CUT = 0.2;
// Enough to mend a guess that is wrong by fourteen orders of magnitude.
enum { SCALE_MOST_ATTEMPTS = 24 };

// Eigenvalues of a Hessian with a unit diagonal are raised to a floor between these. The first
// keeps the covariance finite, and the second keeps a saddle from flattening real correlations.
static const double HESSIAN_LEAST_FLOOR = 1e-8, HESSIAN_HIGHEST_FLOOR = 0.1;

// `plan` takes all eigenvalues up to this dimension, and beyond it so many Lanczos steps of 2 d
// evaluations, which find the extreme ones first.
enum { MOST_FOR_EIGENVALUES = 1000, LANCZOS_STEPS = 80 };
// The shift over which gradients are differenced, and the residual that ends the iteration early.
static const double LANCZOS_SHIFT = 0.2, LANCZOS_TOLERANCE = 1e-6;

// The quadratic model. A failed difference is tried the other way, then this much shorter both
// ways.
enum { QUADRATIC_MOST_RETRIES = 3 };
static const double QUADRATIC_RETRY_SHARE = 0.01;
// In scores: no difference spans more than this times the increment, and no axis is longer than the
// prior's. A flat prior sets no such bounds.
static const double QUADRATIC_LONGEST_DIFFERENCED = 0.25, QUADRATIC_LONGEST_AXIS = 1,
                    QUADRATIC_LONGEST_FLAT_AXIS = 1e30;
// The least curvature in the old axes' units, so that an axis grows at most a thousandfold at once.
static const double QUADRATIC_LEAST_CURVATURE = 1e-6;
// If no axis changes by this factor, the differences were of about the right size.
static const double QUADRATIC_SETTLED_CHANGE = 10;

// The surrogate's differences. Short steps keep the third derivatives out, where the solver's
// relative error is below the first number.
static const double STRIDE_ACCURATE_SOLVER = 1e-8, STRIDE_SHORT = 0.2, STRIDE_LONG = 1;
