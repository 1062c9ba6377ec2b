// type: ode
#include "models/forward/timing.h"

#include "solver/base/numbers.h"
#include "solver/formula/derivative.h"

typedef struct {
  Forward base;
  int count;
  const Expression **rates, **initials, **slopes; // slopes by rate and state; NULL where 0
  int switch_count;
  const Expression **switches; // what passes 0 where a rate jumps with the states
  Timing timing;
  // In a solver.
  Stepper *stepper;
  Gauge rate_gauge, initial_gauge, slope_gauge, switch_gauge;
  Pattern pattern; // of the slopes that are not 0, and the diagonal
  double *jacobian, *point, *states;
} Ode;

static bool read_all(Gauge gauge, int count, double t, const double *y, double *values) {
  gauge_read(gauge, &(Site){.t = t}, y);
  for (int s = 0; s < count; s++) values[s] = gauge_value(gauge, s);
  return all_finite(values, count);
}

static PetscErrorCode residual(void *context, Instant at, double *result, bool *ok) {
  const Ode *ode = context;
  *ok = read_all(ode->rate_gauge, ode->count, at.t, at.y, result);
  for (int s = 0; s < ode->count; s++) result[s] = at.rate[s] - result[s];
  return 0;
}

static PetscErrorCode jacobian(void *context, Instant at, double shift, const double **values,
                               bool *ok) {
  const Ode *ode = context;
  const Pattern *pattern = &ode->pattern;
  (void)ok; // slopes are always finite
  for (int s = 0; s < ode->count; s++)
    ode->point[s] = slope_point(at.y[s], 1e-2 * stepper_state_size(ode->stepper, s));
  gauge_read(ode->slope_gauge, &(Site){.t = at.t}, ode->point);
  for (size_t k = 0, next = 0; k < pattern->count; k++) {
    PetscInt row = pattern->rows[k], column = pattern->columns[k];
    ode->jacobian[k] = row == column ? shift : 0;
    if (ode->slopes[row * ode->count + column])
      ode->jacobian[k] -= gauge_value(ode->slope_gauge, (int)next++);
  }
  *values = ode->jacobian;
  return 0;
}

static PetscErrorCode restart(void *context, double t, double *y, double *rate,
                              double *differential, bool *unsolved, bool *ok) {
  const Ode *ode = context;
  *ok = read_all(ode->rate_gauge, ode->count, t, y, rate);
  fill_doubles(differential, 1, ode->count);
  *unsolved = false;
  return 0;
}

static void switches(void *context, Instant at, double *levels) {
  const Ode *ode = context;
  read_all(ode->switch_gauge, ode->switch_count, at.t, at.y, levels);
  // IDA refuses a level that stays at 0, as that of an empty tank does.
  for (int k = 0; k < ode->switch_count; k++)
    levels[k] = isfinite(levels[k]) && levels[k] != 0 ? levels[k] : -1e-150;
}

static void observe(void *context, int site, const double *y) {
  const Ode *ode = context;
  copy_doubles(ode->states + (size_t)site * ode->count, y, ode->count);
}

static PetscErrorCode solve(Forward *forward, double *states, const char **failure) {
  Ode *ode = (Ode *)forward;
  double *y = stepper_values(ode->stepper);
  *failure = read_all(ode->initial_gauge, ode->count, forward->start_time, NULL, y)
                 ? timing_prepare(&ode->timing)
                 : "an initial value is not a finite number";
  ode->states = states;
  return *failure ? 0 : stepper_solve(ode->stepper, observe, ode, failure);
}

static void lay_out_jacobian(Arena *arena, Ode *ode) {
  SCOPED_ARENA(scratch);
  int n = ode->count, count = 0;
  const Expression **slopes = NEW(scratch, const Expression *, n *n);
  Pattern *pattern = &ode->pattern;
  *pattern = (Pattern){n, 0, NEW(arena, PetscInt, n * n), NEW(arena, PetscInt, n * n), n};
  for (int k = 0; k < n * n; k++) {
    if (ode->slopes[k]) slopes[count++] = ode->slopes[k];
    if (!ode->slopes[k] && k / n != k % n) continue;
    pattern->rows[pattern->count] = k / n;
    pattern->columns[pattern->count++] = k % n;
  }
  ode->slope_gauge = gauge_create(arena, ode->base.environment, slopes, count);
  ode->jacobian = NEW(arena, double, pattern->count);
  ode->point = NEW(arena, double, n);
}

// It is too small to share: each rank solves it whole.
static PetscErrorCode start(Forward *forward, const Site *sites, int count) {
  Ode *ode = (Ode *)forward;
  Arena *arena = forward->occasion->arena;
  double *times = NEW(arena, double, count);
  for (int k = 0; k < count; k++) times[k] = sites[k].t;
  ode->rate_gauge = gauge_create(arena, forward->environment, ode->rates, ode->count);
  ode->initial_gauge = gauge_create(arena, forward->environment, ode->initials, ode->count);
  ode->switch_gauge = gauge_create(arena, forward->environment, ode->switches, ode->switch_count);
  lay_out_jacobian(arena, ode);
  timing_start(forward, &ode->timing, sites, count);
  Dae dae = {.comm = MPI_COMM_SELF,
             .size = ode->count,
             .states = ode->count,
             .linear = band_solver_create(arena, &ode->pattern),
             .context = ode,
             .residual = residual,
             .jacobian = jacobian,
             .restart = restart,
             .switch_count = ode->switch_count,
             .switches = switches};
  forward->accuracy = ode->timing.tolerances.settings.rtol;
  PetscCall(
      stepper_create(arena, dae, &ode->timing.tolerances.settings, times, count, &ode->stepper));
  return timing_calibrate(forward, ode->stepper, count);
}

static PetscErrorCode read_equation(Ode *ode, int s, const Node *key, const Node *equation) {
  Context *context = ode->base.context;
  const char *what = arena_format(context->arena, "the equation of '%s'", key->text);
  const Node *rate = NULL, *initial = node_get(equation, "initial");
  PetscCall(node_expect_map(equation, what, "rate, initial"));
  PetscCall(node_require(equation, "rate", what, &rate));
  const Formula *formula = NULL;
  PetscCall(formula_compile(context->scope, rate, "rate", OF_STATES, &formula));
  ode->rates[s] = formula->expression;
  timing_note_formula(&ode->base, &ode->timing, ode->rates[s]);
  if (initial) PetscCall(formula_compile(context->scope, initial, "initial", OF_PLACE, &formula));
  ode->initials[s] = initial ? formula->expression : expression_number(context->scope->graph, 0);
  return 0;
}

static void find_switches(Context *context, Ode *ode) {
  SCOPED_ARENA(scratch);
  Parts parts = parts_of(scratch, ode->rates, ode->count);
  for (int k = 0; k < parts.count; k++) {
    const Expression *level = parts.items[k]->reads & READS_STATE
                                  ? jump_level(context->scope->graph, parts.items[k])
                                  : NULL;
    if (level) APPEND(context->arena, ode->switches, ode->switch_count, level);
  }
}

extern const ForwardType forward_ode;

static PetscErrorCode read_ode(Context *context, const Node *section, Forward **forward) {
  const Node *equations = NULL;
  Ode *ode = NEW(context->arena, Ode, 1);
  *ode = (Ode){.base = {.type = &forward_ode,
                        .context = context,
                        .section = section,
                        .refinement = "tolerances 30 times tighter"},
               .timing.tolerances.settings = {.rtol = 1e-6, .peak_share = 1e-4}};
  *forward = &ode->base;
  PetscCall(forward_read_equations(*forward, MOST_ODE_STATES, &equations));
  ode->count = equations->count;
  ode->rates = NEW(context->arena, const Expression *, ode->count);
  ode->initials = NEW(context->arena, const Expression *, ode->count);
  PetscCall(timing_read(*forward, &ode->timing));
  for (int s = 0; s < ode->count; s++)
    PetscCall(read_equation(ode, s, equations->keys[s], equations->items[s]));
  find_switches(context, ode);
  timing_finish(*forward, &ode->timing);
  return forward_differentiate(*forward, ode->rates, ode->count, &ode->slopes);
}

static PetscErrorCode inspect(Forward *forward, Warnings *warnings) {
  timing_inspect(&((const Ode *)forward)->timing, warnings);
  return 0;
}

static void describe(const Forward *forward, Buffer *text) {
  const Ode *ode = (const Ode *)forward;
  buffer_format(text, "%d ordinary differential equation%s from t = %g, rtol %g", ode->count,
                ode->count > 1 ? "s" : "", forward->start_time,
                ode->timing.tolerances.settings.rtol);
}

const ForwardType forward_ode = {.name = "ode",
                                 .keys = "type, equations, time",
                                 .size = sizeof(Ode),
                                 .read = read_ode,
                                 .describe = describe,
                                 .start = start,
                                 .solve = solve,
                                 .inspect = inspect};
