// A coordinate as a normal score of its prior: a smooth, rising mixture under which the prior is
// close to a standard normal. Whoever uses it also uses its exact Jacobian, so nothing rests on how
// close.
#pragma once

#include <stdbool.h>

enum { MOST_KNOTS = 49 };
#define KNOT_SPACING 0.25

// A rational quadratic spline (Gregory and Delbourgo 1982), which is straight beyond its knots.
typedef struct {
  bool proper;      // if not, the mixture only sets a centre and a unit
  bool logarithmic; // without a proper prior: x is the log of the distance from a bound
  int count;
  double first; // the first knot's score
  double x[MOST_KNOTS], slope[MOST_KNOTS];
} Scores;

// Each gives the other coordinate, and sets *slope to dx/dz.
double scores_to_x(const Scores *scores, double z, double *slope);
double scores_from_x(const Scores *scores, double x, double *slope);
