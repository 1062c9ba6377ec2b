#include "solver/sampling/warmup/adaptation.h"

#include "solver/base/numbers.h"
#include "solver/sampling/warmup/covariance.h"

#include <gsl/gsl_cdf.h>

// On a standard normal, a move of length s succeeds with probability 2 Phi(-s / 2).
static double length_for_success(double rate) {
  return -2 * gsl_cdf_ugaussian_Pinv(rate / 2);
}

static double best_success(const Kernel *kernel, int dimension) {
  return kernel->family == FAMILY_METROPOLIS ? 0.234 + 0.2 / dimension : 0.55;
}

static double gaussian_reach(const Kernel *kernel, int dimension) {
  if (kernel->family == FAMILY_METROPOLIS) return 2.38 / sqrt(dimension);
  return length_for_success(best_success(kernel, dimension));
}

Shape shape_create(Arena *arena, int dimension) {
  return (Shape){.reach = NEW(arena, double, dimension),
                 .width = NEW(arena, double, dimension),
                 .curvature = NEW(arena, double, dimension),
                 .caution = 1};
}

void shape_archive(Shape *shape, int dimension, Archive *archive) {
  ARCHIVE_ARRAY(archive, shape->reach, dimension);
  ARCHIVE_ARRAY(archive, shape->width, dimension);
  ARCHIVE_ARRAY(archive, shape->curvature, dimension);
  ARCHIVE(archive, shape->caution);
}

void shape_reset(Shape *shape, const Basis *basis, const Kernel *explorer) {
  double reach = gaussian_reach(explorer, basis->dimension);
  for (int i = 0; i < basis->dimension; i++) {
    shape->width[i] = basis_width(basis, i);
    shape->reach[i] = reach * shape->width[i];
  }
}

// Pooled over chains, after `prior_steps` imagined steps that each scored `prior`.
static double mean_score(const Runner *runners, int chains, int i, double prior,
                         double prior_steps) {
  double steps = prior_steps, sum = prior * prior_steps;
  for (int c = 0; c < chains; c++) {
    steps += runners[c].chain.steps[i];
    sum += runners[c].chain.scores[i];
  }
  return sum / steps;
}

double shape_learn_reach(Shape *shape, int dimension, const Kernel *kernel, const Runner *runners,
                         int chains) {
  double best = best_success(kernel, dimension), best_length = length_for_success(best), change = 0;
  for (int i = 0; i < dimension; i++) {
    double success = mean_score(runners, chains, i, best, 0.5);
    double factor = best_length / length_for_success(clamp(success, 1e-6, 0.97));
    // Far out the success rate says little, so a near-total failure gets a firm cut.
    if (success < best / 8) factor = 0.15;
    shape->reach[i] *= factor;
    change += square(log(factor)) / dimension;
  }
  return sqrt(change);
}

bool shape_is_lost(int dimension, const Kernel *kernel, const Runner *runners, int chains) {
  for (int i = 0; i < dimension; i++) {
    double success = mean_score(runners, chains, i, best_success(kernel, dimension), 0.1);
    if (success > 0.96 || success < 0.01) return true;
  }
  return false;
}

static double pooled_deviation(const Runner *runners, int chains, int i) {
  double count = (double)chains * runners[0].rows, sum = 0, squares = 0;
  for (int c = 0; c < chains; c++) {
    sum += runners[c].sums[i];
    squares += runners[c].squares[i];
  }
  return sqrt(fmax(0, squares / count - square(sum / count)));
}

// Coordinate kernels want conditional scales, which their reach measures. Metropolis has one
// success rate for all coordinates, so it takes the marginal scales.
static void learn_scales(Shape *shape, Basis *basis, const Kernel *kernel, const Runner *runners,
                         int chains) {
  double ideal = gaussian_reach(kernel, basis->dimension);
  for (int i = 0; i < basis->dimension; i++) {
    double old = basis->scale[i], reach = shape->reach[i] / basis_width(basis, i) * old;
    double deviation = fmax(pooled_deviation(runners, chains, i), 0.1 * old);
    basis->scale[i] = kernel->by_coordinate ? reach / ideal : deviation;
    if (!kernel->by_coordinate) reach *= deviation / old;
    double unit = basis->scale[i] / basis_width(basis, i);
    shape->reach[i] = reach / unit;
    shape->width[i] = deviation / unit;
  }
}

PetscErrorCode shape_learn_basis(Shape *shape, Basis *basis, const Kernel *kernel,
                                 const bool *is_cheap, const Runner *runners, int chains) {
  if (basis->kind != BASIS_WHITENED) {
    learn_scales(shape, basis, kernel, runners, chains);
    return 0;
  }
  SCOPED_ARENA(scratch);
  int d = basis->dimension;
  double *rescaling = NEW(scratch, double, d), mean_square = 0;
  PetscCall(covariance_refit(basis, runners, chains, is_cheap, rescaling));
  for (int i = 0; i < d; i++) mean_square += square(rescaling[i]) / d;
  for (int i = 0; i < d; i++) {
    shape->reach[i] *= kernel->by_coordinate ? rescaling[i] : sqrt(mean_square);
    shape->reach[i] = fmin(shape->reach[i], 1.5 * gaussian_reach(kernel, d));
  }
  return 0;
}

void shape_learn_curvature(Shape *shape, int dimension, const Runner *runners, int chains) {
  for (int i = 0; i < dimension; i++) shape->curvature[i] = mean_score(runners, chains, i, 0, 1);
}

// Of the two estimates, the larger gives the smaller bias.
double shape_stiffness(const Shape *shape, int direction) {
  return fmax(shape->curvature[direction],
              square(gaussian_reach(&kernel_secant, 1) / shape->reach[direction]));
}

static double safe_step(const Shape *shape, const Kernel *kernel, double gamma, int direction) {
  return kernel->safe_step /
         pow(gamma * shape_stiffness(shape, direction), kernel->curvature_power);
}

double shape_bias(const Shape *shape, const Kernel *kernel, const Tuning *tuning) {
  double ratio = 0;
  for (int i = 0; i < tuning->basis.dimension; i++)
    ratio = fmax(ratio, tuning->step[i] / safe_step(shape, kernel, tuning->gamma, i));
  return fmin(1e6, 0.05 * pow(ratio, kernel->bias_order));
}

static void choose_selection(const Shape *shape, const SamplerSettings *settings, Tuning *tuning) {
  int d = tuning->basis.dimension;
  Selection selection = settings->kernel->by_coordinate ? settings->selection : SELECTION_UNIFORM;
  tuning->permutes = selection == SELECTION_AUTO && settings->kernel->family == FAMILY_SECANT;
  bool optimal = selection == SELECTION_OPTIMAL ||
                 (selection == SELECTION_AUTO && !tuning->permutes && !settings->has_step);
  for (int i = 0; i < d; i++)
    tuning->probability[i] = selection == SELECTION_WEIGHTS ? settings->weights[i]
                             : optimal ? cbrt(square(shape_stiffness(shape, i)))
                                       : 1;
  tuning_set_selection(tuning);
}

static double share_of_steps(const Kernel *kernel, const Tuning *tuning, int i) {
  return kernel->by_coordinate ? tuning->probability[i] : 1;
}

static void tune_langevin(const Shape *shape, const SamplerSettings *settings, Tuning *tuning) {
  const Kernel *kernel = settings->kernel;
  int d = tuning->basis.dimension;
  double stiffest = 0, h = INFINITY;
  for (int i = 0; i < d; i++) stiffest = fmax(stiffest, shape_stiffness(shape, i));
  tuning->gamma = !kernel_uses_gamma(kernel) ? 1
                  : settings->has_gamma      ? settings->gamma
                                             : 1 / stiffest;
  for (int i = 0; i < d; i++)
    h = fmin(h, shape->caution * safe_step(shape, kernel, tuning->gamma, i) *
                    share_of_steps(kernel, tuning, i));
  if (settings->has_step) h = settings->step;
  for (int i = 0; i < d; i++) tuning->step[i] = h / share_of_steps(kernel, tuning, i);
}

// In the paper's terms, a step lasts h / phi_i at speed sqrt(gamma), under friction 2. Left to
// itself, the momentum lasts about as long as it takes to cross the marginal.
static void tune_secant(const Shape *shape, const SamplerSettings *settings, Tuning *tuning) {
  tuning->gamma = settings->has_gamma ? settings->gamma : 1;
  double speed = sqrt(tuning->gamma);
  for (int i = 0; i < tuning->basis.dimension; i++) {
    double length =
        settings->has_step ? speed * settings->step / tuning->probability[i] : shape->reach[i];
    tuning->step[i] = length;
    tuning->refreshment[i] = settings->has_gamma
                                 ? -expm1(-2 * length / speed)
                                 : clamp(0.25 * length / shape->width[i], 0.01, 0.4);
  }
}

void shape_tune(const Shape *shape, const SamplerSettings *settings, Tuning *tuning) {
  choose_selection(shape, settings, tuning);
  if (settings->kernel->family == FAMILY_SECANT)
    tune_secant(shape, settings, tuning);
  else if (settings->kernel->family != FAMILY_METROPOLIS)
    tune_langevin(shape, settings, tuning);
  else
    for (int i = 0; i < tuning->basis.dimension; i++)
      tuning->step[i] = settings->has_step ? settings->step : shape->reach[i];
}
