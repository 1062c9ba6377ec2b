// Normalises a truncated prior, finds its quantiles, and maps its support to the real line.
//
// The value at an unconstrained coordinate x depends on the bounds, as in Stan:
//   none     x
//   lower    low + exp(x)
//   upper    high - exp(-x)
//   both     low + (high - low) / (1 + exp(-x))
// The density of x includes the Jacobian of that transform.
#include "models/unknowns/prior.h"

#include "solver/base/buffer.h"
#include "solver/base/numbers.h"

#include <gsl/gsl_cdf.h>

// For a multiplicative law between two bounds, the logistic transform gives the value's logarithm,
// so that each decade gets its share of the coordinate.
static bool is_logistic_in_logarithm(const Prior *prior) {
  return prior->family->multiplicative && prior->low > 0;
}

static double logistic(double low, double high, double x, double *log_jacobian) {
  double small = exp(-fabs(x)), share = small / (1 + small);
  *log_jacobian = log(high - low) - fabs(x) - 2 * log1p(small);
  return x < 0 ? low + (high - low) * share : high - (high - low) * share;
}

static double constrain(const Prior *prior, double x, double *log_jacobian) {
  bool has_low = isfinite(prior->low), has_high = isfinite(prior->high);
  *log_jacobian = has_low || has_high ? x : 0;
  if (!has_high) return has_low ? prior->low + exp(x) : x;
  if (!has_low) {
    *log_jacobian = -x;
    return prior->high - exp(-x);
  }
  if (!is_logistic_in_logarithm(prior)) return logistic(prior->low, prior->high, x, log_jacobian);
  double logarithm = logistic(log(prior->low), log(prior->high), x, log_jacobian);
  *log_jacobian += logarithm;
  return clamp(exp(logarithm), prior->low, prior->high);
}

double prior_constrain(const Prior *prior, double x) {
  double log_jacobian = 0;
  return constrain(prior, x, &log_jacobian);
}

double prior_slope(const Prior *prior, double x) {
  double log_jacobian = 0;
  constrain(prior, x, &log_jacobian);
  return exp(log_jacobian);
}

double prior_unconstrain(const Prior *prior, double value) {
  if (!isfinite(prior->high)) return isfinite(prior->low) ? log(value - prior->low) : value;
  if (!isfinite(prior->low)) return -log(prior->high - value);
  if (is_logistic_in_logarithm(prior))
    return log(log(value / prior->low) / log(prior->high / value));
  return log((value - prior->low) / (prior->high - value));
}

// Only the families on positive numbers read the logarithms.
static Value plain_value(const Prior *prior, double x) {
  Support support = prior->family->support;
  bool has_log = support != ANY_NUMBER && prior->low >= 0;
  return (Value){x, has_log ? log(x) : 0, support == UNIT_INTERVAL ? log1p(-x) : 0};
}

static double log_density(const Prior *prior, Value value) {
  double result = prior->log_constant + prior->family->log_kernel(value, prior->arguments);
  return isfinite(result) && isfinite(value.x) ? result : -INFINITY;
}

double prior_log_density(const Prior *prior, double value) {
  return value >= prior->low && value <= prior->high ? log_density(prior, plain_value(prior, value))
                                                     : -INFINITY;
}

// A law such as beta(0.05, 0.05) has much of its mass closer to a bound than a double can tell.
double prior_energy(const Prior *prior, double x, double *value) {
  double log_jacobian = 0;
  Value exact = plain_value(prior, *value = constrain(prior, x, &log_jacobian));
  if (prior->low == 0 && x < -30) exact.log = x + (isfinite(prior->high) ? log(prior->high) : 0);
  if (prior->family->support == UNIT_INTERVAL && prior->high == 1 && x > 0)
    exact.log_complement = log1p(-prior->low) - x - log1p(exp(-x));
  return -log_density(prior, exact) - log_jacobian;
}

static double tail(const Prior *prior, double value) {
  const Family *family = prior->family;
  if (!family->tail) return value;
  bool at_start = value == -INFINITY || (family->support == POSITIVE && value <= 0);
  if (at_start || value == INFINITY) return at_start == prior->from_above;
  return family->tail(value, prior->arguments, prior->from_above);
}

// The log density at a distance from the bound that is nearer to the law's bulk, less that at the
// bound.
static double log_density_change(const Prior *prior, double distance) {
  double near = prior->from_above ? prior->low : prior->high,
         value = clamp(near + (prior->from_above ? distance : -distance), prior->low, prior->high),
         change = prior->family->log_kernel(plain_value(prior, value), prior->arguments) -
                  prior->family->log_kernel(plain_value(prior, near), prior->arguments);
  return isnan(change) ? -INFINITY : change;
}

// So far out, a tail is proportional to the density, to about a thousandth.
double prior_probability_below(const Prior *prior, double value) {
  value = clamp(value, prior->low, prior->high);
  if (!prior->is_far_tail) return fabs(tail(prior, value) - prior->first) / prior->mass;
  double near = -expm1(log_density_change(prior, prior->from_above ? value - prior->low
                                                                   : prior->high - value)) /
                prior->mass;
  return prior->from_above ? near : 1 - near;
}

// Normalises by Simpson's rule, over the stretch in which the density falls by e^40 or more.
static bool normalise_far_tail(Prior *prior) {
  enum { PANELS = 1000 };
  double near = prior->from_above ? prior->low : prior->high, width = prior->high - prior->low,
         reach = fmax(1e-10 * fabs(near), 1e-300), sum = 0;
  if (!isfinite(near) || !(log_density_change(prior, reach) > -40)) return false;
  while (reach < fmin(width, 1e300) && log_density_change(prior, reach) > -40) reach *= 2;
  reach = fmin(reach, width);
  for (int k = 0; k <= PANELS; k++)
    sum += (k % PANELS ? 2 + 2 * (k % 2) : 1) * exp(log_density_change(prior, reach * k / PANELS));
  prior->is_far_tail = true;
  prior->mass = -expm1(log_density_change(prior, width));
  prior->log_constant = -prior->family->log_kernel(plain_value(prior, near), prior->arguments) -
                        log(sum * reach / (3 * PANELS));
  return prior->mass > 0 && isfinite(prior->log_constant);
}

// By bisection on asinh of the coordinate, which reaches any scale in few steps.
double prior_unconstrained_quantile(const Prior *prior, double level) {
  double high = isfinite(prior->low) || isfinite(prior->high) ? asinh(700) : 700, low = -high;
  for (int k = 0; k < 64; k++) {
    double middle = (low + high) / 2,
           below = prior_probability_below(prior, prior_constrain(prior, sinh(middle)));
    if (below == level) return sinh(middle);
    *(below < level ? &low : &high) = middle;
  }
  return sinh((low + high) / 2);
}

double prior_quantile(const Prior *prior, double level) {
  return prior_constrain(prior, prior_unconstrained_quantile(prior, level));
}

double prior_rough_quantile(const Prior *prior, double score) {
  double place = (score + 2) / 4 * (PRIOR_QUANTILES - 1);
  int k = (int)clamp(place, 0, PRIOR_QUANTILES - 2);
  return prior->quantiles[k] + (place - k) * (prior->quantiles[k + 1] - prior->quantiles[k]);
}

// Whether the value at x lies far enough from the bounds for its probability to have been found.
static bool is_resolved(const Prior *prior, double x, double slope, double level) {
  double error = prior_probability_below(prior, prior_constrain(prior, x)) - level;
  return slope > 0 && isfinite(slope) && fabs(error) < 1e-3 * fmin(level, 1 - level);
}

// The knots are the first run of quantiles that can be resolved.
Scores prior_scores(const Prior *prior, double centre) {
  Scores scores = {.proper = prior->proper};
  for (int k = 0; k < MOST_KNOTS && prior->proper; k++) {
    double z = (k - (MOST_KNOTS - 1) / 2.0) * KNOT_SPACING, level = gsl_cdf_ugaussian_P(z),
           value = 0;
    double x = prior_unconstrained_quantile(prior, level);
    double slope = exp(prior_energy(prior, x, &value) - square(z) / 2) / sqrt(2 * M_PI);
    bool usable = is_resolved(prior, x, slope, level) &&
                  (scores.count == 0 || x > scores.x[scores.count - 1]);
    if (!usable && scores.count) break;
    if (!usable) continue;
    if (scores.count == 0) scores.first = z;
    scores.x[scores.count] = x;
    scores.slope[scores.count++] = slope;
  }
  return scores.count ? scores
                      : (Scores){.logarithmic = isfinite(prior->low) || isfinite(prior->high),
                                 .count = 1,
                                 .x = {centre},
                                 .slope = {1}};
}

const char *prior_set(Prior *prior, const Family *family, const double terms[LAW_TERMS]) {
  const double lows[] = {-INFINITY, 0, 0, terms[0]}, highs[] = {INFINITY, INFINITY, 1, terms[1]};
  *prior = (Prior){.family = family,
                   .low = fmax(terms[LAW_LOWER], lows[family->support]),
                   .high = fmin(terms[LAW_UPPER], highs[family->support])};
  copy_doubles(prior->arguments, terms, MOST_ARGUMENTS);
  if (!all_finite(terms, MOST_ARGUMENTS) || isnan(terms[LAW_LOWER]) || isnan(terms[LAW_UPPER]))
    return "has an argument or a bound that is not a finite number";
  for (unsigned k = 0; k < MOST_ARGUMENTS; k++)
    if (((family->positive >> k) & 1U) && terms[k] <= 0)
      return "has an argument that must be above 0, and is not";
  if (prior->low >= prior->high) return NO_PROBABILITY;
  prior->proper = family->tail || isfinite(prior->high - prior->low);
  prior->from_above = family->tail && tail(prior, prior->low) > 0.5;
  prior->first = tail(prior, prior->low);
  prior->mass = prior->proper ? fabs(tail(prior, prior->high) - prior->first) : 1;
  if (!(prior->mass > 1e-280))
    return family->tail && normalise_far_tail(prior) ? NULL : NO_PROBABILITY;
  prior->log_constant = family->log_constant(prior->arguments) - log(prior->mass);
  return NULL;
}

void prior_find_quantiles(Prior *prior) {
  for (int k = 0; k < PRIOR_QUANTILES; k++) {
    double score = 4.0 * k / (PRIOR_QUANTILES - 1) - 2;
    prior->quantiles[k] =
        prior->proper ? prior_unconstrained_quantile(prior, gsl_cdf_ugaussian_P(score)) : score;
  }
}
