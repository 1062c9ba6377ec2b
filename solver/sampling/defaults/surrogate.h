// Tuning numbers of the surrogate: its fit, its subchains, and when it is given up.
#pragma once

// Least squares. Beyond this degree and these terms, a step costs as much as most solves.
enum { HIGHEST_DEGREE = 6, MOST_FITTED_TERMS = 500 };
// Points for each term: the least that is fitted, what is planned, and beyond which more do not
// help. The first design has a few more, since some may fail.
static const double LEAST_POINTS_PER_TERM = 1.5;
enum { POINTS_PER_TERM = 2, MOST_POINTS_PER_TERM = 3, SPARE_POINTS = 6 };
// Design points spread this much wider than the posterior, since a polynomial errs at its edges.
static const double DESIGN_SPREAD = 1.25;
// A point counts fully up to d plus this height in f, as a typical draw does, and half at the
// second above that.
static const double FULL_WEIGHT_HEIGHT = 3, HALF_WEIGHT_HEIGHT = 10;
// A higher degree makes each step dearer, and a logarithm costs an exponential. So each must cut
// the error to this share; for differences, the sum of the squared second differences.
static const double DEGREE_GAIN = 0.9, LOGARITHM_GAIN = 0.7, DIFFERENCED_LOGARITHM_GAIN = 0.25;
// Errors in f: one that causes no refusals; one small enough for the surrogate's own moments to be
// used; and one that means refusal, beyond which an error is no worse.
static const double ERROR_NEGLIGIBLE = 0.01, ERROR_USABLE = 0.5, ERROR_FATAL = 2;
// A pilot run whose variance shrank to this share has hardly moved.
static const double PILOT_LEAST_VARIANCE = 1e-6;
// The linear remainder: its points for each input on the corrected coarse model and on the full
// one, and the ridge penalties that are tried, which are powers of 4.
enum { REMAINDER_COARSE_POINTS = 6, REMAINDER_FULL_POINTS = 2, REMAINDER_PENALTIES = 7 };
// Of a quadratic's mixed differences, in one batch. This bounds the stored state.
enum { PAIRS_AT_ONCE = 2000 };

// Draws of a trial on the full model, which give its acceptance rate to about a tenth; and the most
// trials. Differences get more draws, since their weights vary more, and improve only once.
enum { TRIAL_DRAWS = 24, DIFFERENCED_TRIAL_DRAWS = 48, MOST_TRIALS = 6, DIFFERENCED_TRIALS = 2 };

// A polynomial invents modes far from its data, so the surrogate ends at this many times a typical
// draw's distance, plus a margin.
static const double REACH_FACTOR = 1.3, REACH_MARGIN = 6;

// Sweeps of a pilot run; with many unknowns fewer, since each is dear and they are pooled.
enum { PILOT_SWEEPS = 1000, LARGE_PILOT_SWEEPS = 200 };
// It first tunes its steps in so many windows, each a twentieth of its length. It starts from a
// standard normal's best step, and the gain is about the inverse slope of the success rate there.
enum { PILOT_WINDOWS = 4, PILOT_WINDOW_DIVISOR = 20 };
static const double PILOT_FIRST_STEP = 1.2, PILOT_GAIN = 2;
// Among many correlation times the longest is mostly noise, and this quantile stands for it.
static const double PILOT_TIME_QUANTILE = 0.8;
// A subchain lasts two to four correlation times: the dearer a solve, the more it pays to end far
// from the start. It grows by the third for each factor of e in that ratio of costs.
static const double SUBCHAIN_LEAST_TIMES = 2, SUBCHAIN_MOST_TIMES = 4, SUBCHAIN_TIMES_PER_LOG = 0.7;
enum { SUBCHAIN_LEAST_SWEEPS = 4, SUBCHAIN_MOST_SWEEPS = 100 };
// Less makes the coordinates forget sooner, but not their squares, which decide the tails.
static const double SUBCHAIN_REFRESHMENT = 0.6;

// The surrogate is judged after this many subchains. A chain stays for about as many subchains as
// the weight where it is, so it sticks at the second, and only a small share may start there.
static const double JUDGED_SUBCHAINS = 100, STICKING_WEIGHT = 50, MOST_STICKING_SHARE = 0.02;
// The limit of Vehtari et al. (2024) for a tail's Pareto k; and the acceptance rate below which
// plain sweeps are cheaper.
static const double HIGHEST_PARETO_K = 0.7, LEAST_ACCEPTANCE = 0.1;
