// Newton's method for every steady problem, and for the Euler steps of a restart.
//
// The step d = J(y)^-1 F(y) is damped by s = 1, 1/2, 1/4, ... until it passes the natural
// monotonicity test (Deuflhard 2004, section 3.3):
//   norm(J(y)^-1 F(y - s d)) < (1 - s / 4) norm(d).
// The norm takes each state's largest entry as a share of that state's size.
#include "solver/time/newton.h"

#include "solver/base/numbers.h"

enum { MOST_ITERATIONS = 100, MOST_HALVINGS = 30, MOST_PERSISTENT_HALVINGS = 48 };
static const double TOLERANCE = 1e-9;

struct Newton {
  const Dae *dae;
  EulerStep euler;
  bool is_undamped; // a step is shortened only where the residual is not finite
  double *rate, *acceleration, *lag, *residual, *trial, *step,
      *next;                       // `next` is the step from `trial`
  double *sizes, *peaks, *lengths; // by kind
};

Newton *newton_create(Arena *arena, const Dae *dae) {
  Newton *newton = NEW(arena, Newton, 1);
  double **vectors[] = {&newton->rate,  &newton->lag,  &newton->residual,
                        &newton->trial, &newton->step, &newton->next},
         **by_kind[] = {&newton->sizes, &newton->peaks, &newton->lengths};
  for (int k = 0; k < COUNT_OF(vectors); k++) *vectors[k] = NEW(arena, double, dae->size);
  for (int k = 0; k < COUNT_OF(by_kind); k++) *by_kind[k] = NEW(arena, double, dae_kinds(dae));
  newton->acceleration = dae->has_inertia ? NEW(arena, double, dae->size) : NULL;
  newton->dae = dae;
  return newton;
}

static Instant instant_at(const Newton *newton, const double *y) {
  EulerStep euler = newton->euler;
  if (!euler.from) return (Instant){.t = euler.t, .y = y};
  for (int i = 0; i < newton->dae->size; i++)
    newton->rate[i] = (y[i] - euler.from[i]) / euler.length;
  for (int i = 0; newton->acceleration && i < newton->dae->size; i++)
    newton->acceleration[i] = newton->rate[i] / euler.length;
  return (Instant){.t = euler.t,
                   .y = y,
                   .rate = newton->rate,
                   .acceleration = newton->acceleration,
                   .inertia_shift = newton->acceleration ? 1 / square(euler.length) : 0,
                   .lag = newton->dae->content ? newton->lag : NULL,
                   .shift = 1 / euler.length};
}

// A kind that is heading for 0 has only its earlier sizes to be judged by. Those of untested steps
// do not count, since one wild step would loosen the tolerance for good.
static void take_sizes(const Newton *newton, const double *y, const double *trial) {
  const Dae *dae = newton->dae;
  fill_doubles(newton->sizes, 0, dae_kinds(dae));
  dae_raise_sizes(dae, y, newton->sizes);
  for (int k = 0; !newton->is_undamped && k < dae_kinds(dae); k++)
    newton->peaks[k] = fmax(newton->peaks[k], newton->sizes[k]);
  if (trial) dae_raise_sizes(dae, trial, newton->sizes);
  for (int k = 0; k < dae_kinds(dae); k++)
    newton->sizes[k] = fmax(newton->sizes[k],
                            newton->euler.sizes ? newton->euler.sizes[k] : 1e-5 * newton->peaks[k]);
  if (trial) dae_balance_sizes(dae, newton->sizes);
}

static PetscErrorCode factor_at(const Newton *newton, const double *y, bool *ok) {
  const Dae *dae = newton->dae;
  const double *values = NULL;
  Instant at = instant_at(newton, y);
  take_sizes(newton, y, NULL);
  for (int k = 0; k < dae_kinds(dae); k++)
    if (newton->sizes[k] == 0) newton->sizes[k] = 1;
  at.sizes = newton->sizes;
  PetscCall(dae->jacobian(dae->context, at, at.shift, &values, ok));
  return *ok ? dae->linear->factor(dae->linear, values, ok) : 0;
}

static PetscErrorCode find_step(const Newton *newton, const double *y, double *step, bool *ok) {
  const Dae *dae = newton->dae;
  PetscCall(dae->residual(dae->context, instant_at(newton, y), newton->residual, ok));
  if (*ok) PetscCall(dae->linear->solve(dae->linear, newton->residual, step, ok));
  int finite = *ok && all_finite(step, dae->size);
  if (dae->comm != MPI_COMM_SELF)
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &finite, 1, MPI_INT, MPI_MIN, dae->comm));
  *ok = finite;
  return 0;
}

typedef struct {
  double of_sized; // the largest share of a kind's size, among those that have one
  bool is_done;
  bool is_rounding; // of the largest kind, wherever it is not done
} Length;

static Length length_of(const Newton *newton, const double *step) {
  Length length = {0, true, true};
  int kinds = dae_kinds(newton->dae);
  double largest = 0;
  fill_doubles(newton->lengths, 0, kinds);
  dae_raise_sizes(newton->dae, step, newton->lengths);
  for (int k = 0; k < kinds; k++)
    if (!newton->dae->is_multiplier || !newton->dae->is_multiplier[k])
      largest = fmax(largest, newton->sizes[k]);
  for (int k = 0; k < kinds; k++) {
    double own = newton->lengths[k], size = newton->sizes[k];
    // A fluid's velocity shows the progress, and its pressure follows.
    bool is_multiplier = newton->dae->is_multiplier && newton->dae->is_multiplier[k];
    if (size > 0 && !is_multiplier) length.of_sized = fmax(length.of_sized, own / size);
    if (own <= TOLERANCE * size) continue;
    length.is_done = false;
    length.is_rounding = length.is_rounding && own <= fmax(1e-6 * size, 1e-12 * largest);
  }
  return length;
}

// After MOVED_WELL the factors serve again. After AT_ROUNDING the steps are tiny, but no longer
// fall.
typedef enum { STUCK, MOVED, MOVED_WELL, AT_ROUNDING, ARRIVED } Progress;

static void place_trial(const Newton *newton, const double *y, double share) {
  for (int i = 0; i < newton->dae->size; i++) newton->trial[i] = y[i] - share * newton->step[i];
}

// A linear equation that does not feel the others, as a flow beside what it carries, is solved by
// the whole step. Damping would only delay it. So this leaves in `trial` the whole step of such
// kinds, and none of the others. Returns whether there is one.
static bool keep_solved_kinds(const Newton *newton, const double *y) {
  SCOPED_ARENA(scratch);
  const Dae *dae = newton->dae;
  double *before = NEW(scratch, double, dae_kinds(dae)),
         *after = NEW(scratch, double, dae_kinds(dae));
  bool *is_solved = NEW(scratch, bool, dae_kinds(dae)), has_any = false;
  dae_raise_sizes(dae, newton->step, before);
  dae_raise_sizes(dae, newton->next, after);
  for (int k = 0; k < dae_kinds(dae); k++)
    has_any |= is_solved[k] = before[k] > 1e-3 * newton->sizes[k] && after[k] < 1e-8 * before[k];
  for (int i = 0; has_any && i < dae->size; i++)
    if (!is_solved[dae_kind_of(dae, i)]) newton->trial[i] = y[i];
  return has_any;
}

static PetscErrorCode take_step(const Newton *newton, double *y, Progress *progress) {
  int size = newton->dae->size,
      most_halvings = newton->euler.persists ? MOST_PERSISTENT_HALVINGS : MOST_HALVINGS;
  place_trial(newton, y, 1);
  take_sizes(newton, y, newton->trial);
  Length whole = length_of(newton, newton->step);
  *progress = whole.is_done ? ARRIVED : STUCK;
  double longer = INFINITY; // the shrinking by twice the share
  for (int halvings = 0; *progress == STUCK && halvings < most_halvings; halvings++) {
    double share = ldexp(1, -halvings);
    bool ok = true;
    place_trial(newton, y, share);
    PetscCall(find_step(newton, newton->trial, newton->next, &ok));
    double shrinking = ok ? length_of(newton, newton->next).of_sized / whole.of_sized : INFINITY;
    if (shrinking < 1 - share / 4)
      *progress = !halvings && shrinking < 0.01 ? MOVED_WELL : MOVED;
    else if (whole.is_rounding && ok)
      *progress = AT_ROUNDING;
    else if (ok && (newton->is_undamped || (!halvings && keep_solved_kinds(newton, y))))
      *progress = MOVED;
    // A step that is too short, as from rest under a power law, gains nothing by halving.
    if (*progress != AT_ROUNDING && longer < fmin(1, shrinking)) {
      place_trial(newton, y, 2 * share);
      *progress = MOVED;
    }
    longer = shrinking;
  }
  if (*progress != STUCK) copy_doubles(y, newton->trial, size);
  if (*progress == MOVED_WELL) copy_doubles(newton->step, newton->next, size);
  return 0;
}

// A nearly infinite slope, as of sqrt(u) at 0, also makes a tiny step that does not help. The next
// Jacobian tells the two apart. An Euler step is too short for the difference to matter.
static PetscErrorCode confirm_rounding(const Newton *newton, const double *y, Progress *progress,
                                       bool *ok) {
  *progress = ARRIVED;
  if (newton->euler.from) return 0;
  PetscCall(factor_at(newton, y, ok));
  if (*ok) PetscCall(find_step(newton, y, newton->step, ok));
  take_sizes(newton, y, y);
  if (*ok && !length_of(newton, newton->step).is_rounding) *progress = MOVED;
  return 0;
}

static PetscErrorCode find_lag(const Newton *newton, bool *ok) {
  const Dae *dae = newton->dae;
  EulerStep euler = newton->euler;
  PetscCall(dae->content(
      dae->context,
      (Instant){.t = euler.since ? *euler.since : euler.t, .y = euler.from, .is_raw = true},
      newton->lag, ok));
  for (int i = 0; i < dae->size; i++) newton->lag[i] *= -(1 / euler.length);
  return 0;
}

PetscErrorCode newton_solve(Newton *newton, EulerStep euler, double *y, bool *ok) {
  Progress progress = MOVED;
  newton->euler = euler;
  newton->is_undamped = false;
  fill_doubles(newton->peaks, 0, dae_kinds(newton->dae));
  if (euler.from && newton->dae->content) PetscCall(find_lag(newton, ok));
  for (int k = 0; *ok && progress != ARRIVED && k < (euler.persists ? 2 : 1) * MOST_ITERATIONS;
       k++) {
    bool is_fresh = progress != MOVED_WELL;
    if (is_fresh) PetscCall(factor_at(newton, y, ok));
    if (is_fresh && *ok) PetscCall(find_step(newton, y, newton->step, ok));
    if (*ok) PetscCall(take_step(newton, y, &progress));
    if (progress == AT_ROUNDING) PetscCall(confirm_rounding(newton, y, &progress, ok));
    if (!is_fresh || progress != STUCK) continue;
    if (!euler.persists || newton->is_undamped) break;
    newton->is_undamped = true;
  }
  *ok = *ok && progress == ARRIVED;
  return 0;
}
