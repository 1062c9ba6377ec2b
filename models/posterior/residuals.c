// Writes the likelihood as weighted least squares, and fits noise levels without a solve.
//
// With J the Jacobian of the values and W the diagonal matrix of their weights, J^T W^2 J is the
// Gauss-Newton, or Fisher scoring, approximation to the Hessian of minus the log-likelihood:
//   value            weight
//   g(prediction)    sqrt(IRLS weight) / scale    for each row; g stabilises the variance
//   log(scale)       sqrt(2 n)                    for each noise scale that n rows share
#include "models/posterior/residuals.h"

#include "models/problem/correlation.h"
#include "solver/base/numbers.h"
#include <float.h>

static int scale_count(const Group *group) {
  return group->noise->count == 0 ? 0 : group->noise_varies || group->series ? group->rows : 1;
}

static int count_conditional(const Parameters *parameters) {
  int count = 0;
  for (int k = 0; k < parameters->count; k++)
    count += parameters->items[k].law_count ? parameters->items[k].size : 0;
  return count;
}

// To the extent that its data determine it, an element acts as a measurement of its prior's centre
// and spread.
static void fill_conditional(const Transform *transform, const double *current, double *values,
                             double *weights) {
  const Parameters *parameters = transform->parameters;
  for (const Parameter *p = parameters->items; p < parameters->items + parameters->count; p++)
    for (int i = p->first; p->law_count && i < p->first + p->size; i++) {
      Scaling scaling = transform_scaling(transform, p, i);
      double spread = scaling.scale * scaling.spread,
             determined = sqrt(fmax(0, 1 - 1 / square(scaling.spread)));
      *values++ = prior_unconstrain(scaling.prior, current[i]) -
                  (scaling.shift + scaling.scale * scaling.centre);
      *values++ = log(spread);
      if (weights) *weights++ = determined / spread, *weights++ = M_SQRT2 * determined;
    }
}

int residuals_count(const Problem *problem) {
  if (!problem->has_likelihood) return 0;
  if (problem->forward && problem->forward->type->energy) return NO_RESIDUALS;
  int count = problem->rows + 2 * count_conditional(problem->parameters);
  for (int g = 0; g < problem->group_count; g++) count += scale_count(&problem->groups[g]);
  return count;
}

// Makes the residuals those of the innovations, and of their scales.
static void whiten(const Evaluator *evaluator, const Group *group, double *values,
                   double *log_scales, double *weights) {
  SeriesCursor cursor = {.group = group, .values = evaluator->values};
  double before = 0;
  for (int k = 0; k < group->rows; k++) {
    int row = group->series[k];
    Autoregression step = series_autoregression(&cursor, k);
    double scale = exp(log_scales[row]),
           z = (values[row] - group->noise->stabilise(group->measured[row])) / scale;
    values[row] = scale * (z - step.share * before);
    log_scales[row] += step.log_rest;
    if (weights) weights[row] /= step.rest;
    before = z;
  }
}

// A censored row whose prediction lies far on the censored side has no weight, and the logarithm of
// its prediction may not even exist.
static void fill_row(const Group *group, int row, double prediction, const double *arguments,
                     double *value, double *weight) {
  const Noise *noise = group->noise;
  double root_weight = 1,
         residual = group_side(group, row)
                        ? noise_residual_beyond(noise, group->measured[row], group->sides[row],
                                                prediction, arguments, &root_weight)
                    : weight ? noise->residual(group->measured[row], prediction, arguments)
                             : 0;
  *value = noise->stabilise(prediction);
  if (group_side(group, row) && !isfinite(*value)) *value = log(DBL_MIN);
  if (weight)
    *weight = root_weight * noise->root_weight(residual, arguments) / noise_scale(noise, arguments);
}

// Under the normal law, each row has a Fisher information of 2 about its log scale.
void residuals_fill(const Likelihood *likelihood, const Transform *transform, double *values,
                    double *weights) {
  double arguments[MOST_ARGUMENTS] = {0};
  int next = likelihood->problem->rows;
  FOR_GROUPS(group, likelihood->problem) {
    double *log_scales = values + next;
    for (int row = 0, k = group->first; row < group->rows; row++, k++) {
      if (row < scale_count(group)) {
        if (row == 0 || group->noise_varies)
          evaluator_noise(likelihood->evaluator, group, row, likelihood->predictions[k], arguments);
        if (weights) weights[next] = sqrt(2.0 * group->rows / scale_count(group));
        values[next++] = log(noise_scale(group->noise, arguments));
      }
      fill_row(group, row, likelihood->predictions[k], arguments, &values[k],
               weights ? &weights[k] : NULL);
    }
    if (group->series)
      whiten(likelihood->evaluator, group, values + group->first, log_scales,
             weights ? weights + group->first : NULL);
  }
  fill_conditional(transform, likelihood->evaluator->values, values + next,
                   weights ? weights + next : NULL);
}

// A cohort's residuals, summed once. One row's scale then stands for how all of theirs change.
typedef struct {
  const Evaluator *evaluator;
  const Group *group;
  const Cohort *cohort;
  double prediction, scale, squares;
} Scatter;

static double middle_scale(const Scatter *scatter) {
  double arguments[MOST_ARGUMENTS];
  bool valid = evaluator_noise(scatter->evaluator, scatter->group,
                               scatter->cohort->rows[scatter->cohort->count / 2],
                               scatter->prediction, arguments);
  return valid ? noise_scale(scatter->group->noise, arguments) : NAN;
}

static Scatter scatter_of(const Evaluator *evaluator, const Group *group, const Cohort *cohort,
                          const double *predictions) {
  Scatter scatter = {evaluator, group, cohort, predictions[cohort->rows[cohort->count / 2]], 0, 0};
  SCOPED_ARENA(scratch);
  double arguments[MOST_ARGUMENTS] = {0}, sizes = 0, *residuals = NEW(scratch, double, group->rows);
  for (int k = 0; k < cohort->count; k++) {
    int row = cohort->rows[k];
    if (k == 0 || group->noise_varies)
      evaluator_noise(evaluator, group, row, predictions[row], arguments);
    residuals[row] = group_residual(group, row, predictions[row], arguments);
  }
  correlation_whiten(group, evaluator->values, residuals);
  for (int k = 0; k < cohort->count; k++) {
    scatter.squares += square(residuals[cohort->rows[k]]);
    sizes += fabs(residuals[cohort->rows[k]]);
  }
  // Under heavy tails, the mean absolute residual is the more robust estimate.
  if (group->noise->root_weight(10, arguments) < 1) scatter.squares = square(sizes) / cohort->count;
  scatter.scale = middle_scale(&scatter);
  return scatter;
}

typedef struct {
  const Prior *prior;
  const Scores *scores;
  double *value;
  int count;
  Scatter *scatters;
} NoiseFit;

// About what f would be at this score, up to a constant.
static double rough_f(const NoiseFit *fit, double z) {
  double slope = 0, x = scores_to_x(fit->scores, z, &slope);
  double f = prior_energy(fit->prior, x, fit->value) - log(slope);
  for (const Scatter *s = fit->scatters; s < fit->scatters + fit->count; s++) {
    double ratio = middle_scale(s) / s->scale;
    f += s->cohort->count * log(ratio) + s->squares / square(ratio) / 2;
  }
  return isfinite(f) ? f : INFINITY;
}

// A pattern search, whose step doubles while f falls, and then shrinks.
static double best_score(const NoiseFit *fit, double z) {
  double f = rough_f(fit, z), step = 0.25;
  for (int round = 0; round < 60 && step > 1e-3; round++) {
    double ahead = rough_f(fit, z + step), behind = rough_f(fit, z - step);
    bool gains = fmin(ahead, behind) < f - 0.01;
    if (gains) z += ahead < behind ? step : -step;
    if (gains) f = fmin(ahead, behind);
    step *= gains ? 2 : 0.25;
  }
  return z;
}

void residuals_fit_noise(const Likelihood *likelihood, int coordinate, const Scores *scores,
                         double *x) {
  SCOPED_ARENA(scratch);
  const Problem *problem = likelihood->problem;
  const Parameter *parameter = parameter_at(problem->parameters, coordinate);
  NoiseFit fit = {&parameter->prior, scores, likelihood->evaluator->values + coordinate, 0,
                  NEW(scratch, Scatter, problem->cohort_count)};
  FOR_GROUPS(group, problem) FOR_COHORTS(cohort, group) {
    if (group->noise->count && expression_reads(cohort->arguments[group->noise->count - 1],
                                                INPUT_PARAMETER, coordinate, 1))
      fit.scatters[fit.count++] =
          scatter_of(likelihood->evaluator, group, cohort, likelihood->predictions + group->first);
  }
  double slope = 0, before = scores_from_x(scores, x[coordinate], &slope);
  double after = fit.count ? best_score(&fit, before) : before;
  if (after != before) x[coordinate] = scores_to_x(scores, after, &slope);
  *fit.value = prior_constrain(fit.prior, x[coordinate]);
}
