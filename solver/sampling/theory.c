// Measures the Hessian's extreme eigenvalues, and evaluates the theorems' bounds.
#include "solver/sampling/theory.h"

#include "solver/base/dense.h"
#include "solver/base/numbers.h"
#include "solver/sampling/defaults/costs.h"
#include "solver/sampling/defaults/differences.h"
#include "solver/sampling/target/hessian.h"

#include <gsl/gsl_cblas.h>
#include <lapacke.h>

static PetscErrorCode measure_densely(Target *target, Batch *batch, const Optimum *mode,
                                      Constants *constants) {
  SCOPED_ARENA(scratch);
  size_t d = constants->dimension;
  double *hessian = NEW(scratch, double, d *d), *values = NEW(scratch, double, d);
  Stencil stencil = {.centre = mode->point, .lengths = mode->scale, .is_two_sided = true};
  hessian_plan(&stencil, target, batch);
  PetscCall(batch_evaluate_all(batch, target));
  hessian_digest(&stencil, target, batch, 0, NULL, hessian);
  for (size_t k = 0; k < d * d; k++) hessian[k] /= mode->scale[k / d] * mode->scale[k % d];
  for (size_t i = 0; i < d; i++) constants->diagonal[i] = hessian[i * d + i];
  PetscCall(dense_eigen((int)d, hessian, values));
  constants->mu = values[0];
  constants->lipschitz = values[d - 1];
  return 0;
}

// Adds the Hessian times a unit vector, as a central difference of the gradient over `shift`.
static PetscErrorCode add_product(Target *target, Batch *batch, const Optimum *mode,
                                  const double *vector, double shift, double *sum) {
  int d = target->dimension;
  double increment = target_increment(target);
  batch_clear(batch);
  for (int sign = 1; sign >= -1; sign -= 2) {
    Request *request = batch_add_coordinates(batch, &(Point){mode->point.x, NAN}, WANT_RISES, d,
                                             increment, mode->scale);
    add_scaled(request->x, sign * shift, vector, d);
  }
  PetscCall(batch_evaluate_all(batch, target));
  for (int i = 0; i < d; i++)
    sum[i] += (batch_results(batch, 0)[i] - batch_results(batch, 1)[i]) /
              (increment * mode->scale[i]) / (2 * shift);
  return 0;
}

static PetscErrorCode measure_by_lanczos(Target *target, Batch *batch, const Optimum *mode,
                                         Constants *constants) {
  SCOPED_ARENA(scratch);
  int d = constants->dimension, count = 0;
  double *vector = NEW(scratch, double, d), *next = NEW(scratch, double, d);
  double alphas[LANCZOS_STEPS], betas[LANCZOS_STEPS], shift = INFINITY, beta = 1;
  Stream stream = stream_create(0, STREAM_SEARCH, 0);
  for (int i = 0; i < d; i++) {
    shift = fmin(shift, LANCZOS_SHIFT * mode->scale[i]);
    constants->diagonal[i] = 1 / square(mode->scale[i]);
    vector[i] = copysign(1 / sqrt(d), stream_normal(&stream));
  }
  for (; count < LANCZOS_STEPS && beta > LANCZOS_TOLERANCE * (count ? fabs(alphas[0]) : 0);
       count++) {
    PetscCall(add_product(target, batch, mode, vector, shift, next));
    alphas[count] = cblas_ddot(d, next, 1, vector, 1);
    cblas_daxpy(d, -alphas[count], vector, 1, next, 1);
    betas[count] = beta = cblas_dnrm2(d, next, 1);
    for (int i = 0; i < d; i++) {
      double previous = vector[i];
      vector[i] = next[i] / beta;
      next[i] = -beta * previous;
    }
  }
  if (LAPACKE_dsterf(count, alphas, betas))
    return fail_running("the curvature at the mode could not be estimated");
  constants->mu = alphas[0];
  constants->lipschitz = alphas[count - 1];
  return 0;
}

PetscErrorCode theory_measure(Arena *arena, Target *target, const Optimum *mode,
                              Constants *constants) {
  SCOPED_ARENA(scratch);
  Batch *batch = batch_create(scratch, target);
  batch->sweeps_locally = target->local_gain > LOCAL_LEAST_GAIN;
  *constants = (Constants){.dimension = target->dimension,
                           .diagonal = NEW(arena, double, target->dimension)};
  if (target->dimension <= MOST_FOR_EIGENVALUES)
    return measure_densely(target, batch, mode, constants);
  return measure_by_lanczos(target, batch, mode, constants);
}

void theory_optimal_selection(const Constants *constants, double *probabilities) {
  double total = 0;
  for (int i = 0; i < constants->dimension; i++)
    total += probabilities[i] = cbrt(square(constants->diagonal[i]));
  cblas_dscal(constants->dimension, 1 / total, probabilities, 1);
}

static double ulmc_step(double gamma, double mu, double lipschitz) {
  return sqrt(gamma) * mu / (8 * lipschitz);
}

static double rc_ulmc_step(double gamma, double mu, const double *probabilities, int dimension) {
  double rarest = 1;
  for (int i = 0; i < dimension; i++) rarest = fmin(rarest, probabilities[i]);
  return gamma * mu * rarest / 240;
}

Bound theory_ulmc(const Constants *constants) {
  double mu = constants->mu, gamma = 4 / (mu + constants->lipschitz);
  return (Bound){gamma, ulmc_step(gamma, mu, constants->lipschitz),
                 pow(constants->dimension * constants->lipschitz / mu, 1.5) / sqrt(mu)};
}

Bound theory_rc_ulmc(const Constants *constants, const double *probabilities) {
  double mu = constants->mu, gamma = 1 / constants->lipschitz, sum = 0;
  for (int i = 0; i < constants->dimension; i++)
    sum += square(constants->diagonal[i] / mu / probabilities[i]);
  return (Bound){gamma, rc_ulmc_step(gamma, mu, probabilities, constants->dimension),
                 sqrt(constants->lipschitz / mu * sum / mu)};
}

double theory_rc_lmc_cost(const Constants *constants, const double *probabilities) {
  double sum = 0;
  for (int i = 0; i < constants->dimension; i++)
    sum += square(constants->diagonal[i] / constants->mu) / probabilities[i];
  return sum / constants->mu;
}

// L is at least the largest L_i, and mu at most the smallest.
const char *theory_breach(Arena *arena, const SamplerSettings *settings, const Tuning *tuning,
                          const Adaptation *adaptation, double step) {
  const Kernel *kernel = settings->kernel;
  int d = tuning->basis.dimension;
  double softest = INFINITY, stiffest = 0;
  if (kernel->family != FAMILY_UNDERDAMPED) return NULL;
  for (int i = 0; i < d; i++) {
    softest = fmin(softest, adaptation_stiffness(adaptation, i));
    stiffest = fmax(stiffest, adaptation_stiffness(adaptation, i));
  }
  double gamma_limit = kernel->by_coordinate ? 1 / stiffest : 4 / stiffest;
  double step_limit = kernel->by_coordinate
                          ? rc_ulmc_step(tuning->gamma, softest, tuning->probability, d)
                          : ulmc_step(tuning->gamma, softest, stiffest);
  Buffer *text = buffer_create(arena);
  if (settings->has_gamma && tuning->gamma > 1.001 * gamma_limit)
    buffer_format(text, "gamma = %g is above its limit of at most %.3g", tuning->gamma,
                  gamma_limit);
  if (settings->has_step && step > 1.001 * step_limit)
    buffer_format(text, "%sstep = %g is above its limit of at most %.3g",
                  text->size ? ", and " : "", step, step_limit);
  return text->size ? arena_format(arena, "outside the paper's convergence theorem: %s", text->data)
                    : NULL;
}
