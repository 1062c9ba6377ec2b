// A prior on one number, truncated to its bounds, and its unconstraining transform.
#pragma once

#include "models/input/formula.h"
#include "solver/base/stream.h"
#include "solver/sampling/target/scores.h"

typedef enum { ANY_NUMBER, POSITIVE, UNIT_INTERVAL, BETWEEN_ARGUMENTS } Support;

// A value with the logarithms of x and 1 - x, which keep their digits where x itself rounds to 0
// or 1.
typedef struct {
  double x, log, log_complement;
} Value;

typedef struct {
  const char *name, *arguments; // argument names are separated by ", "
  int count;
  unsigned positive; // a bit for each argument that must be above 0
  Support support;
  bool multiplicative;                             // it spans orders of magnitude
  double (*log_constant)(const double *arguments); // the density's factor that is free of x
  double (*log_kernel)(Value value, const double *arguments);
  // The probability below x, or above it; NULL for a law that cannot be normalised.
  double (*tail)(double x, const double *arguments, bool above);
} Family;

// Ends with a NULL name. The first is the normal law.
extern const Family prior_families[];

enum { PRIOR_QUANTILES = 17 };

typedef struct {
  const Family *family;
  double arguments[MOST_ARGUMENTS];
  double low, high;
  bool proper;
  bool from_above;    // probabilities are counted from above, which keeps their digits
  double first, mass; // the tail probability at `low`, and the probability within the bounds
  double log_constant;
  bool is_far_tail; // that probability underflows, and `mass` is only a share of the far tail
  double quantiles[PRIOR_QUANTILES]; // unconstrained, at normal scores from -2 to 2
} Prior;

enum { LAW_LOWER = MOST_ARGUMENTS, LAW_UPPER, LAW_TERMS };

#define NO_PROBABILITY "has no probability within these bounds"

// Sets all but the quantiles, from the family's arguments and the two bounds. Returns what is wrong
// with them, or NULL.
const char *prior_set(Prior *prior, const Family *family, const double terms[LAW_TERMS]);
void prior_find_quantiles(Prior *prior);

// Normalised, in the user's units; -infinity outside the bounds.
double prior_log_density(const Prior *prior, double value);

double prior_constrain(const Prior *prior, double x);
double prior_unconstrain(const Prior *prior, double value);
// The slope of the value in x.
double prior_slope(const Prior *prior, double x);

// Sets the value at x, and returns minus the log density of x, Jacobian included.
double prior_energy(const Prior *prior, double x, double *value);

// These three are for proper priors.
double prior_probability_below(const Prior *prior, double value);
double prior_quantile(const Prior *prior, double level);
double prior_unconstrained_quantile(const Prior *prior, double level);

// The unconstrained quantile at a normal score in [-2, 2], roughly, by linear interpolation.
double prior_rough_quantile(const Prior *prior, double score);

// The transform from normal scores to the unconstrained coordinate. An improper prior has no
// scores, and is centred on `centre`.
Scores prior_scores(const Prior *prior, double centre);
