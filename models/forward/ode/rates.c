// The residual y' - rate(t, y) of an ODE, its Jacobian, and the stability of a steady state.
#include "models/forward/ode/rates.h"

#include <lapacke.h>

#include "solver/base/numbers.h"
#include "solver/formula/derivative.h"

typedef struct {
  const Rates *rates;
  PointEval formulas, slopes, switches;
  Pattern pattern; // of the slopes that are not 0, and the diagonal
  double *jacobian, *point;
} OdeSystem;

bool point_eval_all(PointEval eval, int count, double t, const double *y, double *values) {
  point_eval(eval, &(Site){.t = t}, y);
  for (int s = 0; s < count; s++) values[s] = point_eval_output(eval, s);
  return all_finite(values, count);
}

static PetscErrorCode residual(void *context, Instant at, double *result, bool *ok) {
  const OdeSystem *system = context;
  *ok = point_eval_all(system->formulas, system->rates->count, at.t, at.y, result);
  for (int s = 0; s < system->rates->count; s++) result[s] = (at.rate ? at.rate[s] : 0) - result[s];
  return 0;
}

static PetscErrorCode jacobian(void *context, Instant at, double shift, const double **values,
                               bool *ok) {
  const OdeSystem *system = context;
  const Pattern *pattern = &system->pattern;
  int count = system->rates->count;
  (void)ok; // slopes are always finite
  for (int s = 0; s < count; s++) system->point[s] = slope_point(at.y[s], 1e-2 * at.sizes[s]);
  point_eval(system->slopes, &(Site){.t = at.t}, system->point);
  for (size_t k = 0, next = 0; k < pattern->count; k++) {
    PetscInt row = pattern->rows[k], column = pattern->columns[k];
    system->jacobian[k] = row == column ? shift : 0;
    if (system->rates->slopes[row * count + column])
      system->jacobian[k] -= point_eval_output(system->slopes, (int)next++);
  }
  *values = system->jacobian;
  return 0;
}

static PetscErrorCode restart(void *context, double t, double *y, double *rate,
                              double *differential, bool *unsolved, bool *ok) {
  const OdeSystem *system = context;
  *ok = point_eval_all(system->formulas, system->rates->count, t, y, rate);
  fill_doubles(differential, 1, system->rates->count);
  *unsolved = false;
  return 0;
}

static void switches(void *context, Instant at, double *levels) {
  const OdeSystem *system = context;
  point_eval_all(system->switches, system->rates->switch_count, at.t, at.y, levels);
  // IDA refuses a level that stays at 0, as that of an empty tank does.
  for (int k = 0; k < system->rates->switch_count; k++)
    levels[k] = isfinite(levels[k]) && levels[k] != 0 ? levels[k] : -1e-150;
}

static OdeSystem *ode_system_create(Arena *arena, const Rates *rates,
                                    const Environment *environment) {
  SCOPED_ARENA(scratch);
  int n = rates->count, count = 0;
  const Expression **slopes = NEW(scratch, const Expression *, n *n);
  Pattern pattern = {n, 0, NEW(arena, PetscInt, n * n), NEW(arena, PetscInt, n * n), n};
  for (int k = 0; k < n * n; k++) {
    if (rates->slopes[k]) slopes[count++] = rates->slopes[k];
    if (!rates->slopes[k] && k / n != k % n) continue;
    pattern.rows[pattern.count] = k / n;
    pattern.columns[pattern.count++] = k % n;
  }
  OdeSystem system = {rates,
                      point_eval_create(arena, environment, rates->formulas, n),
                      point_eval_create(arena, environment, slopes, count),
                      point_eval_create(arena, environment, rates->switches, rates->switch_count),
                      pattern,
                      NEW(arena, double, pattern.count),
                      NEW(arena, double, n)};
  return COPY(arena, OdeSystem, &system, 1);
}

Dae rates_as_dae(Arena *arena, const Rates *rates, const Environment *environment) {
  OdeSystem *system = ode_system_create(arena, rates, environment);
  return (Dae){.comm = MPI_COMM_SELF,
               .size = rates->count,
               .states = rates->count,
               .linear = band_solver_create(arena, &system->pattern),
               .context = system,
               .residual = residual,
               .jacobian = jacobian,
               .restart = restart,
               .switch_count = rates->switch_count,
               .switches = switches};
}

bool rates_are_unstable(const Rates *rates, const Environment *environment, double t,
                        const double *y) {
  SCOPED_ARENA(scratch);
  OdeSystem *system = ode_system_create(scratch, rates, environment);
  int n = rates->count;
  double *matrix = NEW(scratch, double, n *n), *real = NEW(scratch, double, n),
         *imaginary = NEW(scratch, double, n);
  const double *values = NULL;
  (void)jacobian(system, (Instant){.t = t, .y = y, .sizes = real}, 0, &values, &(bool){true});
  for (size_t k = 0; k < system->pattern.count; k++)
    matrix[system->pattern.rows[k] * n + system->pattern.columns[k]] = -values[k];
  if (LAPACKE_dgeev(LAPACK_ROW_MAJOR, 'N', 'N', n, matrix, n, real, imaginary, NULL, n, NULL, n))
    return false;
  double growth = 0, fastest = 0;
  for (int k = 0; k < n; k++)
    growth = fmax(growth, real[k]), fastest = fmax(fastest, hypot(real[k], imaginary[k]));
  return growth > 1e-10 * fastest;
}
