// Tuning numbers of the survey's search for minima. Budgets are in points, and lengths in normal
// scores. They are large enough for the problems of tests/program/hard_problems.py.
#pragma once

// Screened points: so many for each unknown that reaches the model, within bounds.
enum { SCREENED_PER_UNKNOWN = 96, SCREENED_LEAST = 32, SCREENED_MOST = 512 };
// Descents side by side. Slow solves of few unknowns get MOST_SEARCHES instead, to fill the many
// ranks that they invite.
enum { CONCURRENT_DESCENTS = 8, SMALL_BATCH_UNKNOWNS = 6 };
static const double SLOW_SOLVE_SECONDS = 0.1;
// A basin with a quarter of the prior escapes 16 descents once in a hundred times. With several
// minima there are at least twice as many, and the best must be reached ENOUGH_HITS times, plus
// once for each so many minima.
enum { LEAST_DESCENTS = 16, DESCENTS_IN_DOUBT = 32, ENOUGH_HITS = 3, MINIMA_PER_HIT = 8 };
// Modes that are scanned. The best may go beyond this.
enum { SCANNED_MODES = 3 };
// Both a descent's steps and their cost grow with d, so budgets are a multiple of d^2, within
// bounds: for the minima, and then for the mixture. A valley takes many components, and gets more.
static const double MINIMA_BUDGET = 600, MINIMA_BUDGET_LEAST = 2500, MINIMA_BUDGET_MOST = 50000;
static const double MIXTURE_BUDGET = 400, MIXTURE_BUDGET_LEAST = 3000, MIXTURE_BUDGET_MOST = 25000;
static const double VALLEY_BUDGET = 20000;

// With many unknowns the survey must cost no more than sampling, so its budgets are multiples of d:
// a hundred Jacobians for the minima, and eight and some draws for the mixture.
enum { LARGE_SCREENED = 64, LARGE_DESCENTS = 4 };
static const double LARGE_MINIMA_BUDGET = 100, LARGE_MIXTURE_BUDGET = 8, LARGE_MIXTURE_DRAWS = 300;

// A budget that the user gives is shared in about the same proportions: points for each screened
// one, Jacobians for each descent, points a coordinate for each scan, and the shares of the halves.
static const double GIVEN_PER_SCREENED = 6, GIVEN_PER_DESCENT = 50, GIVEN_PER_SCAN = 200,
                    GIVEN_MINIMA_SHARE = 0.65, GIVEN_MIXTURE_SHARE = 0.35;
enum { GIVEN_LEAST_SCREENED = 4, GIVEN_MOST_SCREENED = 100000, GIVEN_MOST_SCANS = 20 };

// Surveys that a chain's discovery may start. More would mean an improper posterior.
enum { SURVEY_MOST_RESTARTS = 4 };

// Screening. Where nearly every point fails, each further round draws them this much closer to the
// best guess.
enum { SCREENING_ROUNDS = 3 };
static const double SCREENING_CONTRACTION = 0.03;
// Beyond this dimension, so few quasi-random points are no more even than random ones.
enum { MOST_QUASI_RANDOM = 16 };
// Data are often at odds with the prior, so every fourth point lies this much farther out.
enum { WIDE_PERIOD = 4 };
static const double WIDE_SCREENING = 2.5;
// A billionth of the prior lies beyond this score.
static const double FARTHEST_SCORE = 6;
// A flat prior has no scale, so its points take so many powers of ten in turn, from the second.
enum { FLAT_DECADES = 7, FLAT_FIRST_DECADE = -2 };
// The best points crowd into one basin. So starts keep this distance, times the root of d, and
// every fourth is taken at random.
static const double START_DISTANCE = 0.4;
enum { RANDOM_START_PERIOD = 4 };

// Descents: their most steps, and their first axes, which are as short as good data make them.
enum { DESCENT_MOST_STEPS = 100 };
static const double DESCENT_FIRST_LENGTH = 0.05;
// A descent is in a known basin if its squared distance is within d plus the first number, as a
// typical draw's is, and its f is the basin's to within the second plus a share of its height.
static const double BASIN_MARGIN = 6, BASIN_ERROR = 0.2, BASIN_RELATIVE_ERROR = 0.3;
// Two descents at rest have found one minimum if they agree in f and squared distance to these.
static const double SAME_HEIGHT = 1, SAME_SQUARES = 4;
// Under a flat prior, a value or an axis this many times the guess is as good as infinite.
static const double UNBOUNDED_VALUE = 1e40, UNBOUNDED_AXIS = 1e6;
// Rounds of descents from a scan's candidates that find no mode, before the rest are dropped.
enum { MOST_FRUITLESS_ROUNDS = 2 };

// Scans: points within the prior's bulk, for up to SCAN_FINE_UNKNOWNS and for more; and their
// spacing in its tails, for the first.
enum { SCAN_FINE = 24, SCAN_ROUGH = 8, SCAN_FINE_UNKNOWNS = 8 };
static const double SCAN_TAIL_STEP = 1.0 / 3;
// So many dips, with no more than so many points for each, may be aliases of more. The scan is then
// repeated more densely, up to a limit.
enum { SCAN_MANY_DIPS = 3, SCAN_POINTS_PER_DIP = 8, SCAN_REFINEMENT = 4, SCAN_DENSEST = 1600 };
// Under a flat prior a score is stretched to reach many orders of magnitude: by a factor on a
// logarithm, or through sinh.
static const double SCAN_LOG_STRETCH = 6, SCAN_SINH_STRETCH = 1.5;
// A coordinate that keeps this share of its prior's width is left free by the data.
static const double SCAN_FREE_WIDTH = 0.8;
// A dip must be this deep, with a share of the misfit for the solver's noise.
static const double SCAN_DIP = 0.5, SCAN_RELATIVE_DIP = 1e-4;
// The misfit's change that is a plateau, and that is a slope; and the starts taken from slopes.
static const double SCAN_PLATEAU = 0.1, SCAN_SLOPE = 0.3;
enum { SCAN_SLOPE_STARTS = 6 };

// The coarse model's error can reorder the minima, and it grows with the data, so the margin in f
// is wide. With more minima than so many, confirming each would cost as much as a full survey.
static const double COARSE_MARGIN = 20, COARSE_MARGIN_PER_OUTPUT = 0.1;
enum { COARSE_MOST_MINIMA = 24 };
// A minimum of the full model is the coarse one's if no score differs by this.
static const double COARSE_AGREEMENT = 1;
