// Second-order systems on the Dae interface, against closed forms.
#include "tests/unit/support.h"

#include "solver/time/radau_stages.h"
#include "solver/time/stepper.h"

// A string u_tt = u_xx on [0, 1], by linear elements with a consistent mass. Its left end is moved.
enum { CELLS = 64, NODES = CELLS + 1 };
static const double WIDTH = 1. / CELLS;

typedef struct {
  LinearSolver counter, *band;
  double frequency;                // of the left end, in radians; 0 if it is held
  double values[3 * NODES], error; // the largest that was observed
  int factorisations, solves;
} String;

static double left_end(const String *string, double t) {
  return sin(string->frequency * t);
}

static PetscErrorCode impose(void *context, double t, double *y, bool *ok) {
  y[0] = left_end(context, t);
  y[CELLS] = 0;
  *ok = true;
  return 0;
}

static PetscErrorCode residual(void *context, Instant at, double *result, bool *ok) {
  const double *u = at.y, *a = at.acceleration;
  for (int i = 1; i < CELLS; i++)
    result[i] =
        WIDTH * (a[i - 1] + 4 * a[i] + a[i + 1]) / 6 + (2 * u[i] - u[i - 1] - u[i + 1]) / WIDTH;
  result[0] = u[0] - left_end(context, at.t);
  result[CELLS] = u[CELLS];
  *ok = true;
  return 0;
}

static PetscErrorCode jacobian(void *context, Instant at, double shift, const double **values,
                               bool *ok) {
  (void)shift;
  String *string = context;
  for (size_t i = 0; i < NODES; i++) {
    bool is_end = i == 0 || i == CELLS;
    double *row = string->values + 3 * i;
    row[0] = row[2] = is_end ? 0 : at.inertia_shift * WIDTH / 6 - 1 / WIDTH;
    row[1] = is_end ? 1 : at.inertia_shift * WIDTH * 4 / 6 + 2 / WIDTH;
  }
  *values = string->values;
  *ok = true;
  return 0;
}

static PetscErrorCode count_factor(LinearSolver *solver, const double *values, bool *ok) {
  String *string = (String *)solver;
  string->factorisations++;
  return string->band->factor(string->band, values, ok);
}

static PetscErrorCode count_solve(LinearSolver *solver, const double *right, double *solution,
                                  bool *ok) {
  String *string = (String *)solver;
  string->solves++;
  return string->band->solve(string->band, right, solution, ok);
}

// The discrete equations have the waves sin(k x) exp(i w t), with this relation.
static double frequency_of(double wavenumber) {
  return sqrt(6 * (1 - cos(wavenumber * WIDTH)) / (2 + cos(wavenumber * WIDTH))) / WIDTH;
}

static double wavenumber_of(const String *string) {
  double scaled = square(string->frequency * WIDTH);
  return string->frequency ? acos((6 - 2 * scaled) / (6 + scaled)) / WIDTH : M_PI;
}

// The first mode, or the steady response to the left end.
static double exact(const String *string, int node, double t, bool wants_rate) {
  double k = wavenumber_of(string), w = frequency_of(k),
         shape = sin(k * (1 - node * WIDTH)) / (string->frequency ? sin(k) : 1);
  return shape * (wants_rate ? w * cos(w * t) : sin(w * t));
}

static PetscErrorCode initial_rates(void *context, double t, double *rate, bool *ok) {
  for (int i = 0; i < NODES; i++) rate[i] = exact(context, i, t, true);
  *ok = true;
  return 0;
}

static PetscErrorCode observe(void *context, int output, Instant at) {
  String *string = context;
  (void)output;
  for (int i = 0; i < NODES; i++)
    string->error = fmax(string->error, fabs(at.y[i] - exact(string, i, at.t, false)));
  return 0;
}

static LinearSolver *tridiagonal(Arena *arena) {
  Pattern pattern = {NODES, (size_t)3 * NODES, NEW(arena, PetscInt, 3 * NODES),
                     NEW(arena, PetscInt, 3 * NODES), 1};
  for (int k = 0; k < 3 * NODES; k++) {
    pattern.columns[k] = k / 3 + k % 3 - 1;
    pattern.rows[k] = pattern.columns[k] < 0 || pattern.columns[k] > CELLS ? -1 : k / 3;
  }
  return band_solver_create(arena, &pattern);
}

static Dae dae_of(Arena *arena, String *string) {
  static const bool has_inertia[] = {true};
  string->counter = (LinearSolver){.factor = count_factor, .solve = count_solve};
  string->band = tridiagonal(arena);
  return (Dae){.comm = MPI_COMM_SELF,
               .size = NODES,
               .states = 1,
               .linear = &string->counter,
               .context = string,
               .residual = residual,
               .jacobian = jacobian,
               .has_inertia = has_inertia,
               .initial_rates = initial_rates,
               .has_constant_jacobian = true,
               .impose = impose};
}

// The largest error at any node, at many times in the last of so many periods.
static double error_after(Arena *arena, String *string, int periods, double rtol) {
  enum { OUTPUTS = 37 };
  double times[OUTPUTS], period = 2 * M_PI / frequency_of(wavenumber_of(string));
  for (int k = 0; k < OUTPUTS; k++) times[k] = period * (periods - (double)k / OUTPUTS);
  TimeSettings settings = {.rtol = rtol,
                           .peak_share = 0.03,
                           .max_steps = 100000,
                           .least_steps = string->frequency ? 100 : 0,
                           .breaks = buffer_create(arena),
                           .events = buffer_create(arena)};
  Stepper *stepper = NULL;
  const char *failure = NULL;
  expect_ok(stepper_create(arena, dae_of(arena, string), &settings, times, OUTPUTS, &stepper));
  fill_doubles(stepper_values(stepper), 0, NODES);
  expect_ok(stepper_solve(stepper, observe, string, &failure));
  expect(!failure, "%s", failure);
  return string->error;
}

static void a_thousand_periods_stay_within_the_tolerance(void **state) {
  String string = {0};
  expect_near(error_after(*state, &string, 1000, 1e-5), 0, 1e-5);
  expect(string.factorisations < 10, "%d factorisations", string.factorisations);
  expect(string.solves < 500 * 1000, "%d back-substitutions", string.solves);
}

static void a_moving_end_is_followed_at_any_tolerance(void **state) {
  for (int digits = 3; digits <= 9; digits += 3) {
    double rtol = pow(10, -digits);
    expect_near(error_after(*state, &(String){.frequency = 4.5}, 30, rtol), 0, rtol);
  }
}

// After one period in equal steps, whose sweeps go on until only rounding is left.
static double error_in_steps(Arena *arena, int steps) {
  String string = {0};
  TimeSettings settings = {0};
  Integrator *integrator = NULL;
  bool ok = true;
  expect_ok(integrator_create(arena, dae_of(arena, &string), &settings, &integrator));
  RadauStages *stages = radau_stages_create(arena, integrator);
  double *y = NV_DATA_S(integrator->y), *rate = NV_DATA_S(integrator->rate);
  fill_doubles(y, 0, NODES);
  expect_ok(initial_rates(&string, 0, rate, &ok));
  stages->length = 2 * M_PI / frequency_of(M_PI) / steps;
  for (int step = 0; step < steps; step++) {
    expect_ok(radau_stages_begin(stages, false, &ok));
    expect_ok(radau_stages_factor(stages, 0, &ok));
    for (int sweep = 0; sweep < 30; sweep++) expect_ok(radau_stages_sweep(stages, &ok));
    copy_doubles(y, stages->y[LAST_STAGE], NODES);
    copy_doubles(rate, stages->rate[LAST_STAGE], NODES);
  }
  return hypot(y[CELLS / 2], rate[CELLS / 2] / exact(&string, CELLS / 2, 0, true) - 1);
}

static void the_steps_converge_at_ninth_order(void **state) {
  expect_near(log2(error_in_steps(*state, 6) / error_in_steps(*state, 12)), 9, 0.1);
}

SUITE(waves, TEST(a_thousand_periods_stay_within_the_tolerance),
      TEST(a_moving_end_is_followed_at_any_tolerance), TEST(the_steps_converge_at_ninth_order))
