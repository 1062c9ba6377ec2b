// Adapts step lengths to success rates, and scales to the chains' traces.
#include "solver/sampling/warmup/adaptation.h"

#include "solver/base/numbers.h"
#include "solver/sampling/defaults/chains.h"
#include "solver/sampling/warmup/covariance.h"

#include <gsl/gsl_cdf.h>

// On a standard normal, a move of length s succeeds with probability 2 Phi(-s / 2).
static double length_for_success(double rate) {
  return -2 * gsl_cdf_ugaussian_Pinv(rate / 2);
}

static double best_success(const Kernel *kernel, int dimension) {
  return kernel->family == FAMILY_METROPOLIS
             ? METROPOLIS_SUCCESS + METROPOLIS_SUCCESS_IN_FEW / dimension
             : SECANT_SUCCESS;
}

static double gaussian_move_length(const Kernel *kernel, int dimension) {
  if (kernel->family == FAMILY_METROPOLIS) return METROPOLIS_LENGTH / sqrt(dimension);
  return length_for_success(best_success(kernel, dimension));
}

Adaptation adaptation_create(Arena *arena, int dimension) {
  return (Adaptation){.move_length = NEW(arena, double, dimension),
                      .width = NEW(arena, double, dimension),
                      .curvature = NEW(arena, double, dimension),
                      .step_factor = 1};
}

void adaptation_archive(Adaptation *adaptation, int dimension, Archive *archive) {
  ARCHIVE_ARRAY(archive, adaptation->move_length, dimension);
  ARCHIVE_ARRAY(archive, adaptation->width, dimension);
  ARCHIVE_ARRAY(archive, adaptation->curvature, dimension);
  ARCHIVE(archive, adaptation->step_factor);
}

void adaptation_reset(Adaptation *adaptation, const Basis *basis, const Kernel *adapting_kernel) {
  double move_length = gaussian_move_length(adapting_kernel, basis->dimension);
  for (int i = 0; i < basis->dimension; i++) {
    adaptation->width[i] = basis_width(basis, i);
    adaptation->move_length[i] = move_length * adaptation->width[i];
  }
}

// Pooled over chains, after `prior_steps` imagined steps that each scored `prior`.
static double mean_tally(const ChainRun *runs, int chains, int i, double prior,
                         double prior_steps) {
  double steps = prior_steps, sum = prior * prior_steps;
  for (int c = 0; c < chains; c++) {
    steps += runs[c].chain.steps[i];
    sum += runs[c].chain.tallies[i];
  }
  return sum / steps;
}

double adaptation_learn_lengths(Adaptation *adaptation, int dimension, const Kernel *kernel,
                                const ChainRun *runs, int chains) {
  double best = best_success(kernel, dimension), best_length = length_for_success(best), change = 0;
  for (int i = 0; i < dimension; i++) {
    double success = mean_tally(runs, chains, i, best, IMAGINED_STEPS);
    double factor = best_length / length_for_success(clamp(success, 1e-6, HIGHEST_SUCCESS));
    // Far out the success rate says little, so a near-total failure gets a firm cut.
    if (success < FAILING_SHARE * best) factor = FAILING_CUT;
    adaptation->move_length[i] *= factor;
    change += square(log(factor)) / dimension;
  }
  return sqrt(change);
}

bool adaptation_is_far_off(int dimension, const Kernel *kernel, const ChainRun *runs, int chains) {
  for (int i = 0; i < dimension; i++) {
    double success =
        mean_tally(runs, chains, i, best_success(kernel, dimension), FAR_OFF_IMAGINED_STEPS);
    if (success > FAR_OFF_HIGH || success < FAR_OFF_LOW) return true;
  }
  return false;
}

static double pooled_deviation(const ChainRun *runs, int chains, int i) {
  double count = (double)chains * runs[0].rows, sum = 0, squares = 0;
  for (int c = 0; c < chains; c++) {
    sum += runs[c].sums[i];
    squares += runs[c].squares[i];
  }
  return sqrt(fmax(0, squares / count - square(sum / count)));
}

// Coordinate kernels want conditional scales, which their steps measure. Metropolis has one
// success rate for all coordinates, so it takes the marginal scales.
static void learn_scales(Adaptation *adaptation, Basis *basis, const Kernel *kernel,
                         const ChainRun *runs, int chains) {
  double ideal = gaussian_move_length(kernel, basis->dimension);
  for (int i = 0; i < basis->dimension; i++) {
    double old = basis->scale[i],
           move_length = adaptation->move_length[i] / basis_width(basis, i) * old;
    double deviation = fmax(pooled_deviation(runs, chains, i), LEAST_DEVIATION * old);
    basis->scale[i] = kernel->by_coordinate ? move_length / ideal : deviation;
    if (!kernel->by_coordinate) move_length *= deviation / old;
    double unit = basis->scale[i] / basis_width(basis, i);
    adaptation->move_length[i] = move_length / unit;
    adaptation->width[i] = deviation / unit;
  }
}

PetscErrorCode adaptation_learn_basis(Adaptation *adaptation, Basis *basis, const Kernel *kernel,
                                      const bool *is_cheap, const ChainRun *runs, int chains) {
  if (basis->kind != BASIS_WHITENED) {
    learn_scales(adaptation, basis, kernel, runs, chains);
    return 0;
  }
  SCOPED_ARENA(scratch);
  int d = basis->dimension;
  double *rescaling = NEW(scratch, double, d), mean_square = 0;
  PetscCall(covariance_refit(basis, runs, chains, is_cheap, rescaling));
  for (int i = 0; i < d; i++) mean_square += square(rescaling[i]) / d;
  for (int i = 0; i < d; i++) {
    adaptation->move_length[i] *= kernel->by_coordinate ? rescaling[i] : sqrt(mean_square);
    adaptation->move_length[i] =
        fmin(adaptation->move_length[i], LONGEST_WHITENED_STEP * gaussian_move_length(kernel, d));
  }
  return 0;
}

void adaptation_learn_curvature(Adaptation *adaptation, int dimension, const ChainRun *runs,
                                int chains) {
  for (int i = 0; i < dimension; i++) adaptation->curvature[i] = mean_tally(runs, chains, i, 0, 1);
}

// Of the two estimates, the larger gives the smaller bias.
double adaptation_stiffness(const Adaptation *adaptation, int direction) {
  return fmax(adaptation->curvature[direction],
              square(gaussian_move_length(&kernel_secant, 1) / adaptation->move_length[direction]));
}

static double safe_step(const Adaptation *adaptation, const Kernel *kernel, double gamma,
                        int direction) {
  return kernel->safe_step /
         pow(gamma * adaptation_stiffness(adaptation, direction), kernel->curvature_power);
}

double adaptation_bias(const Adaptation *adaptation, const Kernel *kernel, const Tuning *tuning) {
  double ratio = 0;
  for (int i = 0; i < tuning->basis.dimension; i++)
    ratio = fmax(ratio, tuning->step[i] / safe_step(adaptation, kernel, tuning->gamma, i));
  return fmin(1e6, LANGEVIN_BIAS * pow(ratio, kernel->bias_order));
}

static void choose_selection(const Adaptation *adaptation, const SamplerSettings *settings,
                             Tuning *tuning) {
  int d = tuning->basis.dimension;
  Selection selection = settings->kernel->by_coordinate ? settings->selection : SELECTION_UNIFORM;
  tuning->permutes = selection == SELECTION_AUTO && settings->kernel->family == FAMILY_SECANT;
  bool optimal = selection == SELECTION_OPTIMAL ||
                 (selection == SELECTION_AUTO && !tuning->permutes && !settings->has_step);
  for (int i = 0; i < d; i++)
    tuning->probability[i] = selection == SELECTION_WEIGHTS ? settings->weights[i]
                             : optimal ? cbrt(square(adaptation_stiffness(adaptation, i)))
                                       : 1;
  tuning_set_selection(tuning);
}

static double share_of_steps(const Kernel *kernel, const Tuning *tuning, int i) {
  return kernel->by_coordinate ? tuning->probability[i] : 1;
}

static void tune_langevin(const Adaptation *adaptation, const SamplerSettings *settings,
                          Tuning *tuning) {
  const Kernel *kernel = settings->kernel;
  int d = tuning->basis.dimension;
  double stiffest = 0, h = INFINITY;
  for (int i = 0; i < d; i++) stiffest = fmax(stiffest, adaptation_stiffness(adaptation, i));
  tuning->gamma = !kernel_uses_gamma(kernel) ? 1
                  : settings->has_gamma      ? settings->gamma
                                             : 1 / stiffest;
  for (int i = 0; i < d; i++)
    h = fmin(h, adaptation->step_factor * safe_step(adaptation, kernel, tuning->gamma, i) *
                    share_of_steps(kernel, tuning, i));
  if (settings->has_step) h = settings->step;
  for (int i = 0; i < d; i++) tuning->step[i] = h / share_of_steps(kernel, tuning, i);
}

// In the paper's terms, a step lasts h / phi_i at speed sqrt(gamma), under friction 2. Left to
// itself, the momentum lasts about as long as it takes to cross the marginal.
static void tune_secant(const Adaptation *adaptation, const SamplerSettings *settings,
                        Tuning *tuning) {
  tuning->gamma = settings->has_gamma ? settings->gamma : 1;
  double speed = sqrt(tuning->gamma);
  for (int i = 0; i < tuning->basis.dimension; i++) {
    double length = settings->has_step ? speed * settings->step / tuning->probability[i]
                                       : adaptation->move_length[i];
    tuning->step[i] = length;
    tuning->refreshment[i] = settings->has_gamma
                                 ? -expm1(-2 * length / speed)
                                 : clamp(REFRESHMENT_FACTOR * length / adaptation->width[i],
                                         REFRESHMENT_LEAST, REFRESHMENT_MOST);
  }
}

void adaptation_tune(const Adaptation *adaptation, const SamplerSettings *settings,
                     Tuning *tuning) {
  choose_selection(adaptation, settings, tuning);
  if (settings->kernel->family == FAMILY_SECANT)
    tune_secant(adaptation, settings, tuning);
  else if (settings->kernel->family != FAMILY_METROPOLIS)
    tune_langevin(adaptation, settings, tuning);
  else
    for (int i = 0; i < tuning->basis.dimension; i++)
      tuning->step[i] = settings->has_step ? settings->step : adaptation->move_length[i];
}
