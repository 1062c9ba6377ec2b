// Finds consistent initial values and rates, at the start and after each breakpoint.
#include "solver/time/restart.h"

#include "solver/base/numbers.h"

Restarter restarter_create(Arena *arena, Integrator *integrator) {
  const Dae *dae = &integrator->dae;
  bool takes_euler_steps = !dae_is_collocated(dae) && (!dae->restart || dae->content_reads_time);
  Restarter restarter = {integrator, NEW(arena, double, dae_kinds(dae)),
                         takes_euler_steps ? newton_create(arena, dae) : NULL,
                         NEW(arena, double, takes_euler_steps ? dae->size : 0)};
  fill_doubles(restarter.typical, 1, dae_kinds(dae));
  integrator->scales = restarter.typical;
  return restarter;
}

static PetscErrorCode find_explicit_rates(const Restarter *restarter, bool *unsolved,
                                          const char **failure) {
  Integrator *integrator = restarter->integrator;
  const Dae *dae = &integrator->dae;
  bool ok = true;
  PetscCall(dae->restart(dae->context, integrator->earliest, NV_DATA_S(integrator->y),
                         NV_DATA_S(integrator->rate), NV_DATA_S(integrator->differential), unsolved,
                         &ok));
  if (!ok) *failure = "the equations are not finite";
  integrator_set_floors(integrator);
  SundialsCall(IDAReInit(integrator->ida, 0, integrator->y, integrator->rate));
  return 0;
}

// When a Dirichlet value jumps, its nodes fill at once, and a lumped state that feeds them or
// counts the inflow must jump too. So must a state whose content's formula jumps. A very short
// implicit step conserves all that.
static PetscErrorCode conserve(const Restarter *restarter, double horizon, bool *ok) {
  Integrator *integrator = restarter->integrator;
  double *y = NV_DATA_S(integrator->y), since = integrator->content_time;
  integrator->content_time = integrator->earliest;
  integrator_set_floors(integrator);
  copy_doubles(restarter->before, y, integrator->dae.size);
  return newton_solve(restarter->newton,
                      (EulerStep){integrator->earliest, restarter->before,
                                  1e-4 * integrator->settings->rtol * horizon,
                                  integrator_sizes(integrator), &since, false},
                      y, ok);
}

// A second short step gives the rates.
static PetscErrorCode restart_by_euler(const Restarter *restarter, double horizon,
                                       const char **failure) {
  Integrator *integrator = restarter->integrator;
  double *y = NV_DATA_S(integrator->y), *rate = NV_DATA_S(integrator->rate),
         length = 1e-6 * horizon;
  int size = integrator->dae.size;
  bool ok = true;
  PetscCall(conserve(restarter, horizon, &ok));
  dae_raise_sizes(&integrator->dae, y, integrator->peaks);
  copy_doubles(rate, y, size);
  PetscCall(newton_solve(restarter->newton,
                         (EulerStep){fmin(integrator->earliest + length, integrator->latest), y,
                                     length, integrator_sizes(integrator), NULL, false},
                         rate, &ok));
  // In the first step, a pressure is the impulse of whatever jumped.
  const Dae *dae = &integrator->dae;
  for (int i = 0; dae->is_multiplier && i < size; i++)
    if (dae->is_multiplier[dae_kind_of(dae, i)]) y[i] = rate[i];
  for (int i = 0; i < size; i++) rate[i] = (rate[i] - y[i]) / length;
  if (!ok)
    *failure = dae->lumped ? "the lumped states, or those without storage, could not be solved for"
                           : "no consistent start could be found";
  SundialsCall(IDAReInit(integrator->ida, 0, integrator->y, integrator->rate));
  return 0;
}

PetscErrorCode restarter_restart(const Restarter *restarter, double horizon, const char **failure) {
  Integrator *integrator = restarter->integrator;
  bool unsolved = false;
  integrator->is_stepping = false;
  // What Newton's method leaves undone is all that a content, or a balance, can lose. But at a kink
  // of the content it converges slowly, so it is not driven far below a tight tolerance.
  if (integrator->dae.content || integrator->dae.lumped)
    SundialsCall(
        IDASetNonlinConvCoef(integrator->ida, clamp(1e-7 / integrator->settings->rtol, 0.01, 0.1)));
  if (!integrator->dae.restart) return restart_by_euler(restarter, horizon, failure);
  bool ok = true;
  if (restarter->newton && integrator->content_time != integrator->earliest)
    PetscCall(conserve(restarter, horizon, &ok));
  if (!ok) *failure = "the content could not be kept through a switch";
  PetscCall(find_explicit_rates(restarter, &unsolved, failure));
  if (!unsolved || *failure) return 0;
  SundialsCall(IDASetId(integrator->ida, integrator->differential));
  if (IDACalcIC(integrator->ida, IDA_YA_YDP_INIT, 1e-6 * horizon) < 0) {
    *failure = "the states without storage could not be solved for";
    return integrator->fatal;
  }
  SundialsCall(IDAGetConsistentIC(integrator->ida, integrator->y, NULL));
  return find_explicit_rates(restarter, &unsolved, failure);
}
