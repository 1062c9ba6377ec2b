// Tightens the time stepper's tolerances until its error is a tenth of the noise.
// The error is estimated as the change in the predictions under tighter tolerances.
#include "models/posterior/tolerance.h"

#include "models/problem/correlation.h"
#include "solver/base/numbers.h"

static const double CONVERGED = 0.1; // of the noise, in all rows together
enum { MOST_ROUNDS = 12 };

// The change in units of the noise. A censored row counts only as far as its limit constrains the
// prediction.
static double change_in_row(const Evaluator *evaluator, const Group *group, int row, double from,
                            double to, bool is_lenient) {
  double arguments[MOST_ARGUMENTS] = {0};
  // So far below its measurement, a prediction is not worth any digits.
  bool is_negligible = is_lenient && fmax(fabs(from), fabs(to)) < 1e-4 * group->measured[row] &&
                       !group_side(group, row);
  if (from == to || is_negligible) return 0;
  evaluator_noise(evaluator, group, row, from, arguments);
  double misfit = group_residual(group, row, from, arguments),
         change = group_side(group, row) ? group_residual(group, row, to, arguments) - misfit
                                         : group->noise->residual(to, from, arguments);
  // Where the law allows neither, such as below 0, the noise counts as a hundredth of them.
  if (is_lenient && !isfinite(change)) change = 100 * (to - from) / fmax(fabs(to), fabs(from));
  return is_lenient && isfinite(misfit) ? change / (1 + fabs(misfit) / 100) : change;
}

Discrepancy discrepancy_of(const Evaluator *evaluator, const double *these, const double *those,
                           bool is_lenient) {
  SCOPED_ARENA(scratch);
  double largest = 0, squares = 0;
  FOR_GROUPS(group, evaluator->problem) {
    double *changes = NEW(scratch, double, group->rows);
    for (int row = 0; row < group->rows; row++) {
      changes[row] = change_in_row(evaluator, group, row, those[group->first + row],
                                   these[group->first + row], is_lenient);
      largest = fmax(largest, fabs(changes[row]));
    }
    correlation_whiten(group, evaluator->values, changes);
    squares += dot(changes, changes, group->rows);
  }
  return (Discrepancy){largest, sqrt(squares)};
}

// Under noise in proportion to the prediction, the smallest measurement needs as many digits as the
// largest. Returns their ratio, or 0 if there is no such noise.
static double range_of_relative_data(const Problem *problem) {
  double range = 0;
  for (const Group *group = problem->groups; group < problem->groups + problem->group_count;
       group++) {
    const Noise *noise = group->noise;
    bool is_relative = noise->stabilise == log || (group->noise_reads & READS_STATE);
    double least = INFINITY, most = 0;
    for (int row = 0; is_relative && row < group->rows; row++) {
      if (group->measured[row] > 0) least = fmin(least, group->measured[row]);
      most = fmax(most, group->measured[row]);
    }
    range = fmax(range, most / least);
  }
  return range;
}

typedef struct {
  Evaluator *evaluator;
  Solvers *solvers;
  const Tolerances *tolerances; // the first solver's
  bool has_relative_data;
} Trial;

// With tolerances so many times tighter than the solvers'. A failure gives NaN.
static PetscErrorCode predict(const Trial *trial, double relative, double absolute,
                              double *predictions) {
  SCOPED_ARENA(scratch);
  Solvers *solvers = trial->solvers;
  const Tolerances *kept = solvers_tolerances(scratch, solvers);
  solvers_tighten(solvers, relative, absolute);
  PetscErrorCode code = solvers_read(solvers);
  solvers_set_tolerances(solvers, kept);
  if (solvers->failure[0]) fill_doubles(predictions, NAN, trial->evaluator->problem->rows);
  if (!solvers->failure[0]) evaluator_predict(trial->evaluator, solvers->readings, predictions);
  return code;
}

// The absolute tolerance is tried first, since it costs fewer steps. Sets *is_done if neither is
// needed, or can be had.
static PetscErrorCode tighten_once(const Trial *trial, double *plain, double *tight,
                                   bool *is_done) {
  const Tolerances *tolerances = trial->tolerances;
  bool may_relative = !tolerances->has_rtol && tolerances->settings.rtol > 2e-12,
       may_absolute = !tolerances->settings.has_atol;
  *is_done = true;
  PetscCall(predict(trial, 1, 1, plain));
  PetscCall(predict(trial, may_relative ? 30 : 1, may_absolute ? 1e3 : 1, tight));
  double error = discrepancy_of(trial->evaluator, plain, tight, true).total;
  if (error <= CONVERGED || !all_finite(tight, trial->evaluator->problem->rows)) return 0;
  if (may_absolute) PetscCall(predict(trial, 1, 1e3, plain));
  bool absolute_helps =
      may_absolute && discrepancy_of(trial->evaluator, plain, tight, true).total < error / 3;
  if (!absolute_helps && !(may_relative && isfinite(error))) return 0;
  solvers_tighten(trial->solvers, absolute_helps ? 1 : 10,
                  absolute_helps             ? 1e3
                  : !may_absolute            ? 1
                  : trial->has_relative_data ? 1e4
                                             : 10);
  *is_done = false;
  return 0;
}

// Where even a tighter tolerance would hide the whole signal, the two solves take the same steps
// and agree. So rtol is first brought to where it is worth at most ten times the noise.
static PetscErrorCode bound_rtol_by_noise(const Trial *trial, double *plain, double *shifted) {
  const Problem *problem = trial->evaluator->problem;
  const Tolerances *tolerances = trial->tolerances;
  double rtol = tolerances->settings.rtol;
  PetscCall(predict(trial, 1, 1, plain));
  if (!all_finite(plain, problem->rows)) return 0;
  for (int i = 0; i < problem->experiments.reading_count; i++)
    trial->solvers->readings[i] *= 1 + rtol;
  evaluator_predict(trial->evaluator, trial->solvers->readings, shifted);
  double excess =
      fmin(discrepancy_of(trial->evaluator, shifted, plain, true).largest / 10, rtol / 1e-11);
  if (excess > 1)
    solvers_tighten(trial->solvers, excess, tolerances->settings.has_atol ? 1 : excess);
  return 0;
}

PetscErrorCode tolerances_fit_noise(Solvers *solvers) {
  SCOPED_ARENA(scratch);
  const Problem *problem = solvers->evaluator->problem;
  const Tolerances *tolerances = solvers->count ? solvers->items->forward->tolerances : NULL;
  if (!tolerances || !problem->rows || (tolerances->has_rtol && tolerances->settings.has_atol))
    return 0;
  const TimeSettings *settings = &tolerances->settings;
  double range = range_of_relative_data(problem);
  double excess = settings->peak_share * settings->rtol * range / 1e-4;
  if (!settings->has_atol && excess > 1) solvers_tighten(solvers, 1, fmin(excess, 1e100));
  Trial trial = {solvers->evaluator, solvers, tolerances, range > 0};
  double *plain = NEW(scratch, double, problem->rows), *tight = NEW(scratch, double, problem->rows);
  if (!tolerances->has_rtol) PetscCall(bound_rtol_by_noise(&trial, plain, tight));
  bool is_done = false;
  for (int round = 0; round < MOST_ROUNDS && !is_done; round++)
    PetscCall(tighten_once(&trial, plain, tight, &is_done));
  solvers->items->forward->accuracy = settings->rtol;
  solvers->solved = 0;
  return 0;
}
