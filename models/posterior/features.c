#include "models/posterior/features.h"

#include "solver/base/numbers.h"

static int scale_count(const Group *group) {
  return group->noise->count == 0 ? 0 : group->noise_varies ? group->rows : 1;
}

int features_count(const Problem *problem) {
  if (!problem->has_likelihood) return 0;
  if (problem->forward && problem->forward->type->energy) return NO_FEATURES;
  int count = problem->rows;
  for (int g = 0; g < problem->group_count; g++) count += scale_count(&problem->groups[g]);
  return count;
}

// A row tells of its log scale with a Fisher information of 2, under the normal law.
void features_fill(const Likelihood *likelihood, double *values, double *weights) {
  const Problem *problem = likelihood->problem;
  double arguments[MOST_ARGUMENTS] = {0};
  int next = problem->rows;
  for (const Group *group = problem->groups; group < problem->groups + problem->group_count;
       group++)
    for (int row = 0; row < group->rows; row++) {
      const Noise *noise = group->noise;
      double prediction = likelihood->predictions[group->first + row];
      if (row < scale_count(group)) {
        evaluator_noise(likelihood->evaluator, group, row, prediction, arguments);
        if (weights) weights[next] = sqrt(2.0 * group->rows / scale_count(group));
        values[next++] = log(noise_scale(noise, arguments));
      }
      values[group->first + row] = noise->level(prediction);
      if (weights)
        weights[group->first + row] =
            noise->firmness(noise->residual(group->measured[row], prediction, arguments),
                            arguments) /
            noise_scale(noise, arguments);
    }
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
  double arguments[MOST_ARGUMENTS] = {0}, sizes = 0;
  for (int k = 0; k < cohort->count; k++) {
    int row = cohort->rows[k];
    if (k < scale_count(group)) evaluator_noise(evaluator, group, row, predictions[row], arguments);
    double residual = group->noise->residual(group->measured[row], predictions[row], arguments);
    scatter.squares += square(residual);
    sizes += fabs(residual);
  }
  // Under heavy tails, the mean size is the steadier guide.
  if (group->noise->firmness(10, arguments) < 1) scatter.squares = square(sizes) / cohort->count;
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

// A pattern search: its step doubles while it gains, and then shrinks.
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

void features_fit_noise(const Likelihood *likelihood, int coordinate, const Scores *scores,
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
