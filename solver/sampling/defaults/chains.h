// Tuning numbers of the chains: their start, their kernels, their warm-up and their thinning.
#pragma once

#include "solver/sampling/defaults/sizes.h"

// Chains start this much wider than the posterior, so that R-hat can see them disagree. A start
// that fails, or whose f is far above a typical draw's d / 2, is drawn again closer in, down to
// 1e-9.
static const double START_SPREAD = 1.5, START_CONTRACTION = 0.6, START_RISE = 10,
                    START_RISE_PER_UNKNOWN = 2;
enum { START_ATTEMPTS = 40 };
// On a surrogate they start at draws whose log weight is within this, where they cannot stick.
static const double START_LOG_WEIGHT = 2;

// Secant steps vary in length by this share, so that a chain is not confined to a lattice.
static const double SECANT_JITTER = 0.3;
// The success rate at which they mix fastest on a Gaussian.
static const double SECANT_SUCCESS = 0.55;
// Momentum should last about one crossing of the posterior: the chance of redrawing it is this
// times the step over the marginal deviation, within bounds.
static const double REFRESHMENT_FACTOR = 0.25, REFRESHMENT_LEAST = 0.01, REFRESHMENT_MOST = 0.4;
// The best acceptance rate and step of a random walk in many dimensions (Roberts, Gelman and Gilks
// 1997). The rate is higher in few, by the second number over d.
static const double METROPOLIS_SUCCESS = 0.234, METROPOLIS_SUCCESS_IN_FEW = 0.2,
                    METROPOLIS_LENGTH = 2.38;
// The excess of a Gaussian's variance that a Langevin kernel's step is chosen for, and those steps
// at unit curvature. It is gamma L h / 4 for Euler's, and L h / 2 without momentum.
#define LANGEVIN_BIAS 0.05
#define EULER_SAFE_STEP (4 * LANGEVIN_BIAS)
#define OVERDAMPED_SAFE_STEP (2 * LANGEVIN_BIAS)
#define MIDPOINT_SAFE_STEP 0.7
// A slope this steep means a point a million standard deviations out: the chain has diverged.
static const double DIVERGED_SLOPE = 1e6;
// Its step is then halved, down to this share.
static const double LEAST_STEP_FACTOR = 1.0 / 256;

// Beside subchains, the sweeps from one plain step or independence move to the next. Each costs a
// solve, so together they add about a quarter; and less where they would seldom help.
enum { PLAIN_STEP_PERIOD = 10, INDEPENDENCE_PERIOD = 6, RARE_MOVE_PERIOD = 32 };
// The mixture's efficiency below which its moves are among the rare ones.
static const double USEFUL_EFFICIENCY = 0.05;

// In warm-up, local sweeps between checks against a full solve; and the difference in f that is
// allowed, which changes no probability by more than a thousandth.
enum { LOCAL_CHECK_PERIOD = 16 };
static const double LOCAL_TOLERANCE = 1e-3, LOCAL_RELATIVE_TOLERANCE = 1e-8;

// Warm-up windows, in units of about d evaluations. Two short ones set the steps, and the next is
// the first from which a basis can be learnt.
enum { FIRST_WINDOW = 4, SHORTEST_FOR_BASIS = 20, FIRST_FOR_BASIS = 32, LONGEST_WINDOW = 3000 };
// Short windows repeat while some step is far off, each rescaling it up to tenfold; for so long in
// all.
enum { LONGEST_RESCALING = 2000 };
// A kernel that has adapted needs a short burn-in: a sixth of the last window, or at least the
// second number. Another kernel must reach its own stationary law, and gets between the last two.
enum {
  BURN_IN_DIVISOR = 6,
  SHORTEST_BURN_IN = 8,
  SHORTEST_OWN_BURN_IN = 100,
  LONGEST_BURN_IN = 12000
};
// The share of a given warm-up that is adaptation, in those two cases.
static const double ADAPTED_SHARE = 0.85, OWN_ADAPTED_SHARE = 0.5;
// Effective draws in a window that has mixed. Scales are learnt from fewer than correlations are.
static const double WHITENED_ESS = 50, SCALED_ESS = 25, BURN_IN_ESS = 15;
// A correlation time near the ideal 3 leaves nothing more to learn, however short the window; and
// so does a change in the log of the steps that is this small.
static const double NEARLY_IDEAL_TIME = 9, SETTLED_STEP_CHANGE = 0.4;
// A chain whose f stays this far above all of another's is in a mode of no weight.
static const double STUCK_HEIGHT = 10;

// A success rate is pooled with so many imagined steps at the best rate, which keeps it from 0 and
// 1: for adaptation, and for telling that a step is far off.
static const double IMAGINED_STEPS = 0.5, FAR_OFF_IMAGINED_STEPS = 0.1;
// Beyond these rates, the best step may be any number of times shorter or longer.
static const double FAR_OFF_LOW = 0.01, FAR_OFF_HIGH = 0.96;
// So a higher rate counts as this one, and a rate below a share of the best gets a fixed cut.
static const double HIGHEST_SUCCESS = 0.97, FAILING_SHARE = 0.125, FAILING_CUT = 0.15;
// A window in which the chains hardly moved may shrink a deviation to no less than this share of
// its scale, or a whitened variance to no less than the second.
static const double LEAST_DEVIATION = 0.1, LEAST_VARIANCE = 1e-4;
// In a whitened basis no conditional width exceeds 1, so a step is at most this times a Gaussian's.
static const double LONGEST_WHITENED_STEP = 1.5;
// Correlations are shrunk by at least this little, so that the covariance stays definite.
static const double MOST_TRUSTED_CORRELATION = 0.999;

// Draws that are kept in a correlation time. Twelve lose almost nothing. A local sweep pays for a
// full solve at each, which makes four best: that loses 2% of the effective draws.
static const double THINNING_DRAWS = 12, THINNING_LOCAL_DRAWS = 4;
// Sweeps between kept draws. A longer correlation time is too poorly known to act on.
enum { THINNING_LEAST_LOCAL = 3, THINNING_MOST = 50 };
