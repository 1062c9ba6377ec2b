// Spreads quasi-random points over the prior, and picks starts that lie apart.
#include "solver/sampling/modes/multistart.h"

#include "solver/base/numbers.h"
#include "solver/sampling/defaults/survey.h"

#include <gsl/gsl_cdf.h>

// The steps of Roberts' additive sequence: powers of the root of g^(d + 1) = g + 1.
static void additive_steps(int d, double *steps) {
  double root = 2;
  for (int k = 0; k < 40; k++) root = pow(1 + root, 1.0 / (d + 1));
  for (int i = 0; i < d; i++) steps[i] = pow(root, -(i + 1));
}

// A flat prior has no scale, so its screened points take each power of ten in turn.
static double screening_score(const Scores *scores, double level, int number) {
  double score = gsl_cdf_ugaussian_Pinv(clamp(level, 1e-9, 1 - 1e-9));
  if (!scores->proper)
    return score * (scores->logarithmic ? 1 + number % FLAT_DECADES
                                        : pow(10, number % FLAT_DECADES + FLAT_FIRST_DECADE));
  return clamp(number % WIDE_PERIOD == WIDE_PERIOD - 1 ? WIDE_SCREENING * score : score,
               -FARTHEST_SCORE, FARTHEST_SCORE);
}

void screening_plan(const Target *target, Stream *stream, const double *home, int count,
                    double contraction, Batch *batch) {
  int d = target->dimension;
  double steps[MOST_DENSE], levels[MOST_DENSE], z[MOST_DENSE];
  additive_steps(d, steps);
  batch_add(batch, home, WANT_FITTED_NOISE);
  for (int k = 0; k + 1 < count; k++) {
    double share = pow(contraction, (k + 1.0) / count);
    for (int i = 0; i < d; i++) {
      levels[i] =
          k == 0 || d > MOST_QUASI_RANDOM ? stream_uniform(stream) : fmod(levels[i] + steps[i], 1);
      z[i] = target->is_noise[i]
                 ? home[i]
                 : home[i] + share * (screening_score(target->scores[i], levels[i], k) - home[i]);
    }
    batch_add(batch, z, WANT_FITTED_NOISE);
  }
}

static bool is_apart(const PointList *starts, const double *z, double distance) {
  for (int k = 0; k < points_count(starts); k++) {
    const double *other = points_at(starts, k).x;
    double squares = 0;
    for (int i = 0; i < starts->dimension; i++) squares += square(z[i] - other[i]);
    if (squares < square(distance)) return false;
  }
  return true;
}

void screening_choose_start(PointList *screened, PointList *starts, Stream *stream, bool any,
                            double *z) {
  int count = points_count(screened), chosen = any ? stream_below(stream, count) : 0;
  while (
      !any && chosen < count &&
      !is_apart(starts, points_at(screened, chosen).x, START_DISTANCE * sqrt(screened->dimension)))
    chosen++;
  points_take(screened, chosen < count ? chosen : 0, z);
  points_add(starts, z, 0);
}
