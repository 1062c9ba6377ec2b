// type: ode
#include "models/forward/timing.h"

#include "solver/base/numbers.h"

typedef struct {
  Forward base;
  int count;
  const Formula **rates, **initials;
  Timing timing;
  Stepper *stepper;
  double *jacobian, *here_rates, *moved_rates, *states;
} Ode;

static bool evaluate_rates(const Ode *ode, double *rates) {
  for (int s = 0; s < ode->count; s++) rates[s] = formula_value(ode->rates[s]);
  return all_finite(rates, ode->count);
}

static void move_to(const Ode *ode, double t, const double *y) {
  Here *here = &ode->base.context->here;
  here->t = t;
  copy_doubles(here->states, y, ode->count);
}

static PetscErrorCode residual(void *context, Instant at, double *result, bool *ok) {
  const Ode *ode = context;
  move_to(ode, at.t, at.y);
  *ok = evaluate_rates(ode, result);
  for (int s = 0; s < ode->count; s++) result[s] = at.rate[s] - result[s];
  return 0;
}

static PetscErrorCode jacobian(void *context, Instant at, double shift, const double **values,
                               bool *ok) {
  const Ode *ode = context;
  double *y = ode->base.context->here.states;
  size_t n = ode->count;
  move_to(ode, at.t, at.y);
  *ok = evaluate_rates(ode, ode->here_rates);
  for (size_t j = 0; j < n && *ok; j++) {
    y[j] += 1e-8 * fmax(fabs(y[j]), fmax(fabs(at.rate[j]) / shift,
                                         1e-4 * stepper_state_size(ode->stepper, (int)j)));
    *ok = evaluate_rates(ode, ode->moved_rates);
    for (size_t i = 0; i < n; i++)
      ode->jacobian[i * n + j] =
          (i == j) * shift - (ode->moved_rates[i] - ode->here_rates[i]) / (y[j] - at.y[j]);
    y[j] = at.y[j];
  }
  *values = ode->jacobian;
  return 0;
}

static PetscErrorCode restart(void *context, double t, double *y, double *rate,
                              double *differential, bool *unsolved, bool *ok) {
  const Ode *ode = context;
  move_to(ode, t, y);
  *ok = evaluate_rates(ode, rate);
  fill_doubles(differential, 1, ode->count);
  *unsolved = false;
  return 0;
}

static void observe(void *context, int site, const double *y) {
  const Ode *ode = context;
  copy_doubles(ode->states + (size_t)site * ode->count, y, ode->count);
}

static PetscErrorCode solve(Forward *forward, double *states, const char **failure) {
  Ode *ode = (Ode *)forward;
  double *y = stepper_values(ode->stepper);
  forward->context->here.t = forward->start_time;
  for (int s = 0; s < ode->count; s++)
    y[s] = ode->initials[s] ? formula_value(ode->initials[s]) : 0;
  *failure = all_finite(y, ode->count) ? timing_prepare(&ode->timing)
                                       : "an initial value is not a finite number";
  ode->states = states;
  return *failure ? 0 : stepper_solve(ode->stepper, observe, ode, failure);
}

static LinearSolver *create_dense_solver(Arena *arena, int n) {
  SCOPED_ARENA(scratch);
  size_t count = (size_t)n * n;
  Pattern pattern = {n, count, NEW(scratch, PetscInt, count), NEW(scratch, PetscInt, count)};
  for (size_t k = 0; k < count; k++) {
    pattern.rows[k] = (PetscInt)(k / n);
    pattern.columns[k] = (PetscInt)(k % n);
  }
  return band_solver_create(arena, &pattern);
}

static PetscErrorCode start(Forward *forward, MPI_Comm comm, const Site *sites, int count) {
  (void)comm; // too small to share: each rank solves it whole
  Ode *ode = (Ode *)forward;
  Arena *arena = forward->context->arena;
  double *times = NEW(arena, double, count);
  for (int k = 0; k < count; k++) times[k] = sites[k].t;
  ode->jacobian = NEW(arena, double, (size_t)ode->count * ode->count);
  ode->here_rates = NEW(arena, double, ode->count);
  ode->moved_rates = NEW(arena, double, ode->count);
  Dae dae = {.comm = MPI_COMM_SELF,
             .size = ode->count,
             .states = ode->count,
             .linear = create_dense_solver(arena, ode->count),
             .context = ode,
             .residual = residual,
             .jacobian = jacobian,
             .restart = restart};
  forward->accuracy = ode->timing.settings.rtol;
  PetscCall(stepper_create(arena, dae, &ode->timing.settings, times, count, &ode->stepper));
  return timing_calibrate(forward, ode->stepper, count);
}

static PetscErrorCode read_equation(Ode *ode, int s, const Node *key, const Node *equation) {
  Context *context = ode->base.context;
  const char *what = arena_format(context->arena, "the equation of '%s'", key->text);
  const Node *rate = NULL, *initial = node_get(equation, "initial");
  PetscCall(node_expect_map(equation, what, "rate, initial"));
  PetscCall(node_require(equation, "rate", what, &rate));
  PetscCall(formula_compile(context->scope, rate, "rate", OF_STATES, &ode->rates[s]));
  timing_note_formula(&ode->timing, ode->rates[s]);
  return initial ? formula_compile(context->scope, initial, "initial", OF_PLACE, &ode->initials[s])
                 : 0;
}

extern const ForwardType forward_ode;

static PetscErrorCode read_ode(Context *context, const Node *section, Forward **forward) {
  const Node *equations = NULL;
  PetscCall(forward_read_equations(context, section, MOST_ODE_STATES, &equations));
  Ode *ode = NEW(context->arena, Ode, 1);
  *ode = (Ode){.base = {.type = &forward_ode,
                        .context = context,
                        .section = section,
                        .refinement = "tolerances 100 times tighter"},
               .count = equations->count,
               .rates = NEW(context->arena, const Formula *, equations->count),
               .initials = NEW(context->arena, const Formula *, equations->count),
               .timing.settings = {.rtol = 1e-6, .peak_share = 1e-4}};
  *forward = &ode->base;
  PetscCall(timing_read(*forward, &ode->timing));
  for (int s = 0; s < ode->count; s++)
    PetscCall(read_equation(ode, s, equations->keys[s], equations->items[s]));
  timing_finish(*forward, &ode->timing);
  return 0;
}

static void describe(const Forward *forward, Buffer *text) {
  const Ode *ode = (const Ode *)forward;
  buffer_format(text, "%d ordinary differential equation%s from t = %g, rtol %g", ode->count,
                ode->count > 1 ? "s" : "", forward->start_time, ode->timing.settings.rtol);
}

const ForwardType forward_ode = {.name = "ode",
                                 .keys = "type, equations, time",
                                 .read = read_ode,
                                 .describe = describe,
                                 .start = start,
                                 .solve = solve};
