// Posterior predictive checks (Gelman, Meng and Stern 1996) of each group of observations.
//
// For each draw, a replicate of the data is simulated. With r the residuals in units of the noise,
// whitened where the noise is correlated, the discrepancy is T = sum |r|, and
//   excess = P(T(data) > T(replicate)),
// which is one minus the posterior predictive p-value. The same comparison is made within each
// cohort. The lag-one autocorrelation of the mean residuals shows a systematic misfit.
#include "app/results/fit.h"

#include "app/results/predictive.h"
#include "models/problem/correlation.h"
#include "solver/base/numbers.h"

enum { MOST_DRAWS = 1000, MOST_KEPT = 4000000 }; // draws used, and values held for the bands

// Sums over the draws of one cohort's discrepancy.
typedef struct {
  double own, others, squares; // of the data, of the replicates, and of the replicates' squared
} Tally;

typedef struct {
  const Problem *problem;
  Fit *fits;
  int capacity, count;
  double *predicted, *replicated; // by row, then draw
  double *own, *others;           // residuals of the data and of a replicate, by row
  double (*sizes)[2];             // their sums, by group
  Tally **tallies;                // by group and cohort
} Assessment;

// Sizes are capped, so that their sums are nearly normal under any noise law.
static void tally_cohorts(const Assessment *assessment, const Fit *fit) {
  Tally *tally = assessment->tallies[fit - assessment->fits];
  FOR_COHORTS(cohort, fit->group) {
    double others = 0;
    for (const int *row = cohort->rows; row < cohort->rows + cohort->count; row++) {
      tally->own += fmin(fabs(assessment->own[*row]), 3);
      others += fmin(fabs(assessment->others[*row]), 3);
    }
    tally->others += others;
    tally++->squares += square(others);
  }
}

// Scatter is measured by absolute residuals, which every noise law keeps finite in the mean. Where
// the data are censored, the replicate is too.
static void add_residuals(const Assessment *assessment, Fit *fit, const PredictiveDraw *draw) {
  const Group *group = fit->group;
  double arguments[MOST_ARGUMENTS], sizes[2] = {0}, *own = assessment->own,
                                    *others = assessment->others;
  for (int row = 0; row < group->rows; row++) {
    double prediction = draw->predictions[group->first + row],
           replicate = draw->replicates[group->first + row];
    evaluator_noise(draw->evaluator, group, row, prediction, arguments);
    own[row] = group_residual(group, row, prediction, arguments);
    others[row] = group_side(group, row) * (replicate - group->measured[row]) > 0
                      ? own[row]
                      : group->noise->residual(replicate, prediction, arguments);
  }
  correlation_whiten(group, draw->evaluator->values, own);
  correlation_whiten(group, draw->evaluator->values, others);
  for (int row = 0; row < group->rows; row++) {
    fit->residuals[row] += own[row];
    sizes[0] += fabs(own[row]);
    sizes[1] += fabs(others[row]);
  }
  tally_cohorts(assessment, fit);
  fit->excess += sizes[0] > sizes[1];
  add_scaled(assessment->sizes[fit - assessment->fits], 1, sizes, 2);
}

static PetscErrorCode add_draw(void *context, const PredictiveDraw *draw) {
  Assessment *assessment = context;
  const Problem *problem = assessment->problem;
  if (assessment->count == assessment->capacity || !all_finite(draw->replicates, problem->rows))
    return 0;
  for (size_t row = 0; row < (size_t)problem->rows; row++) {
    assessment->predicted[row * assessment->capacity + assessment->count] = draw->predictions[row];
    assessment->replicated[row * assessment->capacity + assessment->count] = draw->replicates[row];
  }
  for (int g = 0; g < problem->group_count; g++)
    add_residuals(assessment, &assessment->fits[g], draw);
  assessment->count++;
  return 0;
}

static Band band_of(double *values, int count) {
  qsort(values, count, sizeof *values, compare_doubles);
  return (Band){sorted_quantile(values, count, 0.05), sorted_quantile(values, count, 0.5),
                sorted_quantile(values, count, 0.95)};
}

static void correlate_neighbours(Fit *fit) {
  const Curves *curves = &fit->curves;
  double products = 0;
  int pairs = 0;
  for (int c = 0; c < curves->count; c++)
    for (int k = curves->starts[c] + 1; k < curves->starts[c + 1]; k++) {
      int row = curves->order[k], before = curves->order[k - 1];
      if (group_side(fit->group, row) || group_side(fit->group, before)) continue;
      products += fit->residuals[row] * fit->residuals[before];
      fit->spacing += curves_abscissa(curves, row) - curves_abscissa(curves, before);
      pairs++;
    }
  fit->spacing /= PetscMax(pairs, 1);
  fit->correlation =
      pairs > 0 && fit->residual_rms > 0 ? products / pairs / square(fit->residual_rms) : 0;
  fit->correlation_score = fit->correlation * sqrt(pairs);
}

// Finds the cohort whose discrepancy most exceeds its replicates', as a z-score. Among n cohorts,
// one group in a thousand has a score above sqrt(2 log(1000 n)) by chance; the 0.5 allows for
// skewness. A gap of 6 is more than two outliers can make.
static void find_outlying_cohort(const Assessment *assessment, Fit *fit) {
  const Tally *tally = assessment->tallies[fit - assessment->fits];
  double n = assessment->count, worst = sqrt(2 * log(1000.0 * fit->group->cohort_count)) + 0.5;
  for (int k = 0; n >= 20 && k < fit->group->cohort_count; k++, tally++) {
    double gap = (tally->own - tally->others) / n,
           score = gap / sqrt(tally->squares / n - square(tally->others / n));
    if (!(score > worst && gap > 6 && tally->own > 1.2 * tally->others)) continue;
    worst = score;
    fit->outlying = &fit->group->cohorts[k];
    fit->outlying_scatter = tally->own / tally->others;
  }
}

static void conclude(const Assessment *assessment, Fit *fit) {
  const Group *group = fit->group;
  double squares = 0;
  for (int row = 0; row < group->rows; row++) {
    size_t start = (size_t)(group->first + row) * assessment->capacity;
    fit->predicted[row] = band_of(assessment->predicted + start, assessment->count);
    Band band = fit->replicated[row] = band_of(assessment->replicated + start, assessment->count);
    fit->coverage += ((group->measured[row] >= band.low || group_side(group, row) > 0) &&
                      (group->measured[row] <= band.high || group_side(group, row) < 0)) /
                     (double)group->rows;
    fit->residuals[row] /= assessment->count;
    squares += square(fit->residuals[row]);
  }
  fit->residual_rms = sqrt(squares / group->rows);
  fit->scatter =
      assessment->sizes[fit - assessment->fits][0] / assessment->sizes[fit - assessment->fits][1];
  fit->excess /= assessment->count + 1;
  correlate_neighbours(fit);
  if (group->cohort_count > 1) find_outlying_cohort(assessment, fit);
}

PetscErrorCode fit_assess(const Results *results, Fit **fits) {
  SCOPED_ARENA(scratch);
  Arena *arena = results->arena;
  const Problem *problem = results->problem;
  Series series = results_series(results, SERIES_PREDICTIONS);
  *fits = NULL;
  if (series.length == 0) return 0;
  int capacity = (int)clamp((double)MOST_KEPT / problem->rows, 20, MOST_DRAWS);
  Assessment assessment = {problem,
                           NEW(arena, Fit, problem->group_count),
                           capacity,
                           0,
                           NEW(scratch, double, (size_t)capacity * problem->rows),
                           NEW(scratch, double, (size_t)capacity * problem->rows),
                           NEW(scratch, double, problem->rows),
                           NEW(scratch, double, problem->rows),
                           arena_allocate(scratch, problem->group_count, sizeof(double[2])),
                           NEW(scratch, Tally *, problem->group_count)};
  for (int g = 0; g < problem->group_count; g++) {
    const Group *group = &problem->groups[g];
    assessment.tallies[g] = NEW(scratch, Tally, group->cohort_count);
    assessment.fits[g] = (Fit){.group = group,
                               .curves = curves_of(arena, group),
                               .predicted = NEW(arena, Band, group->rows),
                               .replicated = NEW(arena, Band, group->rows),
                               .residuals = NEW(arena, double, group->rows)};
  }
  PetscCall(each_predictive_draw(
      results, (int)ceil((double)series.length * series.chains / capacity), add_draw, &assessment));
  for (int g = 0; assessment.count > 0 && g < problem->group_count; g++)
    conclude(&assessment, &assessment.fits[g]);
  if (assessment.count > 0) *fits = assessment.fits;
  return 0;
}
