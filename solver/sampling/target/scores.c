// Evaluates and inverts the spline from a normal score to a coordinate.
#include "solver/sampling/target/scores.h"

#include "solver/base/numbers.h"

static double along_piece(const Scores *scores, int k, double share, double *slope) {
  double height = scores->x[k + 1] - scores->x[k], mean = height / KNOT_SPACING;
  double before = scores->slope[k] / mean, after = scores->slope[k + 1] / mean;
  double mixed = share * (1 - share), divisor = 1 + (before + after - 2) * mixed;
  *slope =
      mean * (after * square(share) + 2 * mixed + before * square(1 - share)) / square(divisor);
  return scores->x[k] + height * (square(share) + before * mixed) / divisor;
}

double scores_to_x(const Scores *scores, double z, double *slope) {
  double place = (z - scores->first) / KNOT_SPACING;
  int last = scores->count - 1;
  if (place > 0 && place < last)
    return along_piece(scores, (int)place, place - floor(place), slope);
  int end = place > 0 ? last : 0;
  *slope = scores->slope[end];
  return scores->x[end] + *slope * (z - (scores->first + end * KNOT_SPACING));
}

double scores_from_x(const Scores *scores, double x, double *slope) {
  int last = scores->count - 1;
  if (!(x > scores->x[0] && x < scores->x[last])) {
    int end = x > scores->x[0] ? last : 0;
    *slope = scores->slope[end];
    return scores->first + end * KNOT_SPACING + (x - scores->x[end]) / *slope;
  }
  int k = find_interval(scores->x, scores->count, x);
  double height = scores->x[k + 1] - scores->x[k], mean = height / KNOT_SPACING;
  double risen = (x - scores->x[k]) / height, before = scores->slope[k] / mean;
  double linear = before - risen * (before + scores->slope[k + 1] / mean - 2);
  double share = 2 * risen / (linear + sqrt(square(linear) + 4 * (1 - linear) * risen));
  along_piece(scores, k, share, slope);
  return scores->first + (k + share) * KNOT_SPACING;
}
