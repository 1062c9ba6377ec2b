// Finds consistent values and derivatives for Radau's method, by very short backward Euler steps.
#include "solver/time/radau_settle.h"

#include "solver/base/numbers.h"

// As a share of the solve's span: in so short a step, only what must jump can move.
static const double INSTANT_STEP = 1e-14;

// As in restart.c, a very short implicit step conserves what must be through a jump. But a value
// with inertia jumps first, since the force that would move it so fast has no limit.
static PetscErrorCode settle_values(const Settler *settler, bool *ok) {
  Integrator *integrator = settler->integrator;
  const Dae *dae = &integrator->dae;
  double *y = NV_DATA_S(integrator->y), *before = settler->stages->trial_y,
         since = integrator->content_time;
  copy_doubles(before, y, dae->size);
  if (dae->impose) PetscCall(dae->impose(dae->context, integrator->earliest, y, ok));
  for (int i = 0; i < dae->size; i++)
    before[i] = settler->stages->is_inertial[i] ? y[i] : before[i];
  return newton_solve(settler->newton,
                      (EulerStep){integrator->earliest, before, INSTANT_STEP * settler->span,
                                  integrator_sizes(integrator), &since, false},
                      y, ok);
}

// In that step a multiplier is the impulse of whatever jumped. A longer one gives its value.
static PetscErrorCode settle_multipliers(const Settler *settler, bool *ok) {
  Integrator *integrator = settler->integrator;
  const Dae *dae = &integrator->dae;
  double *y = NV_DATA_S(integrator->y), *later = settler->stages->trial_y,
         length = 1e-6 * settler->span;
  for (int i = 0; i < dae->size; i++) later[i] = dae->is_multiplier[dae_kind_of(dae, i)] ? 0 : y[i];
  PetscCall(newton_solve(settler->newton,
                         (EulerStep){integrator->earliest + length, y, length,
                                     integrator_sizes(integrator), NULL, false},
                         later, ok));
  for (int i = 0; i < dae->size; i++)
    y[i] = dae->is_multiplier[dae_kind_of(dae, i)] ? later[i] : y[i];
  return 0;
}

// F is linear in the leading derivatives, and with a huge shift its Jacobian is their coefficient.
static PetscErrorCode settle_derivatives(const Settler *settler, bool *ok) {
  Integrator *integrator = settler->integrator;
  const Dae *dae = &integrator->dae;
  const RadauStages *stages = settler->stages;
  const double *values = NULL, shift = 1 / (INSTANT_STEP * settler->span);
  Instant at = integrator_present(integrator);
  at.sizes = integrator_sizes(integrator);
  at.inertia_shift = dae->has_inertia ? shift * shift : 0;
  PetscCall(dae->jacobian(dae->context, at, shift, &values, ok));
  if (*ok) PetscCall(dae->linear->factor(dae->linear, values, ok));
  if (*ok) PetscCall(dae->residual(dae->context, at, stages->residual, ok));
  if (*ok) PetscCall(dae->linear->solve(dae->linear, stages->residual, stages->correction, ok));
  for (int i = 0; *ok && i < dae->size; i++)
    if (stages->is_inertial[i])
      integrator->acceleration[i] -= at.inertia_shift * stages->correction[i];
    else
      NV_DATA_S(integrator->rate)[i] -= shift * stages->correction[i];
  return 0;
}

PetscErrorCode radau_settle(const Settler *settler, bool *ok) {
  Integrator *integrator = settler->integrator;
  const Dae *dae = &integrator->dae;
  fill_doubles(integrator->acceleration, 0, dae->size);
  for (int i = 0; i < dae->size; i++)
    if (!settler->stages->is_inertial[i]) NV_DATA_S(integrator->rate)[i] = 0;
  integrator_set_floors(integrator);
  PetscCall(settle_values(settler, ok));
  if (*ok && dae->is_multiplier) PetscCall(settle_multipliers(settler, ok));
  integrator->content_time = integrator->earliest;
  dae_raise_sizes(dae, NV_DATA_S(integrator->y), integrator->peaks);
  return *ok && dae->observes_rates ? settle_derivatives(settler, ok) : 0;
}
