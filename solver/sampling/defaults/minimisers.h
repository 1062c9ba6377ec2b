// Tuning numbers of the two minimisers and of the quick search. Neither needs to be precise: a
// sampler's draws lie d / 2 above the minimum of f, so a gain of a few hundredths is of no use.
#pragma once

#include "solver/sampling/defaults/mixture.h"

// Levenberg-Marquardt: the gain that is not worth a step.
static const double LM_NEGLIGIBLE_GAIN = 0.02;
// Quadratic models at one point, while their axes still change.
enum { LM_MOST_MODELS = 4 };
// The first damping halves no step, and it grows slowly enough to end near the trust radius.
static const double LM_FIRST_DAMPING = 0.1, LM_DAMPING_GROWTH = 1.5;
// A step's gain over the promised one. Below the first it gets a second-order correction, and below
// the second the radius halves. Above the third the radius doubles, and above the last, quadruples.
static const double LM_FAILED = 0.05, LM_POOR = 0.2, LM_GOOD = 0.5, LM_EXACT = 0.95;
// A descent is given up if it would still lie this far above the best f, where no mode matters,
// after repeating its recent progress so many times.
static const double LM_HOPELESS_HEIGHT = 15, LM_PATIENCE = 100;

// L-BFGS: rounds, the iterations of each, and the pairs of steps and gradients that it remembers.
// Scales settle within a few rounds, and more pairs cost memory for little gain.
enum { LBFGS_ROUNDS = 6, LBFGS_ITERATIONS = 30, LBFGS_PAIRS = 8 };
// A gradient costs d evaluations, so a very large problem gets fewer iterations.
static const double LBFGS_ROUND_EVALUATIONS = 1e6;
// The gains that are not worth more iterations, and another round.
static const double LBFGS_NEGLIGIBLE_GAIN = 0.03, LBFGS_ROUND_GAIN = 0.09;
// The gradient's norm that ends a search. It is small because a ridge is far flatter than the axes.
static const double LBFGS_TOLERANCE = 1e-3;
// If no scale's logarithm changes by this much, another round would repeat the last.
static const double LBFGS_SETTLED_SCALES = 1;
// A forward difference is less accurate than a central one, and takes this share of its increment.
static const double LBFGS_INCREMENT_SHARE = 0.25;
// Goldstein's conditions on a step's gain over the slope's promise, which is 1/2 at a parabola's
// minimum. Above the second, that minimum is over twice as far.
static const double LBFGS_SUFFICIENT_DECREASE = 1e-4, LBFGS_TOO_SHORT = 0.75;
// A step's change between trials, and its greatest length in quasi-Newton steps.
static const double LBFGS_STRONGEST_CUT = 0.1, LBFGS_GROWTH = 3, LBFGS_LONGEST_STEP = 1e6;

// The quick search: each start is the best of so many draws, or the first that can be solved among
// up to the second number. Later ones contract towards the best guess, the last to within 1%.
enum { SEARCH_SCREENED = 8, SEARCH_MOST_DRAWS = 40 };
static const double SEARCH_CONTRACTION = 0.8;
// The first guess of a scale, as a share of the prior's spread. Data usually narrow it.
static const double SEARCH_FIRST_SCALE = 0.2;
// Chains cross a lower rise of f between two minima freely.
static const double SEARCH_BARRIER = 3;

// The fit of a hierarchy's transform. Its coordinate descent changes the coordinates as it goes, so
// it takes at least three sweeps, and then goes on while a sweep gains this much.
enum { TRANSFORM_LEAST_SWEEPS = 3, TRANSFORM_MOST_SWEEPS = 25 };
static const double TRANSFORM_SWEEP_GAIN = 0.3;
// Along one coordinate, a slope of this size leaves a gain of a hundredth.
static const double TRANSFORM_TOLERANCE = 0.15;
// The first guess of a scale, which suits the logarithm of a size.
static const double TRANSFORM_FIRST_SCALE = 0.5;
// The data say little about each block of a field larger than this, so it stays non-centred.
enum { TRANSFORM_LARGEST_FIELD = 200 };
// A quadratic likelihood is not believed beyond this many deviations from its peak. Where a solve
// fails nearby, the coordinate is made this many times narrower.
static const double TRANSFORM_FARTHEST = 4, TRANSFORM_NARROWING = 4;
// A smaller precision is rounding, in units of the coordinate.
static const double TRANSFORM_LEAST_PRECISION = 1e-4;
