// An exponential integrator in the eigenvectors of y' = A y + g(t), exact for piecewise linear g.
//
// Over a time h, a mode with z = lambda h advances as (Hochbruck and Ostermann 2010)
//   a <- exp(z) a + h (phi1(z) - phi2(z)) g_start + h phi2(z) g_end,
// with phi1 = (exp(z) - 1) / z and phi2 = (phi1 - 1) / z.
#include "solver/time/modal.h"

#include <complex.h>
#include <gsl/gsl_cblas.h>
#include <lapacke.h>

#include "solver/base/numbers.h"
#include "solver/time/eigenvectors.h"

enum { MOST_UNKNOWNS = 1500, KEPT_LENGTHS = 8 };

bool modal_pays(int unknowns, long kinks) {
  return unknowns <= MOST_UNKNOWNS && kinks >= 30 && 200.0 * (double)kinks > square(unknowns);
}

// mass y' = table * (the unknowns with mass, 1, the signals), with those unknowns' rows first. Once
// it is reduced, the first rows give their rates, and the others the values of the rest.
typedef struct {
  int size, free, width, *unknowns;
  double *table;
} Linear;

static PetscErrorCode find_column(const Dae *dae, Instant at, const double *base, double factor,
                                  double *column, bool *ok) {
  PetscCall(dae->residual(dae->context, at, column, ok));
  for (int i = 0; i < dae->size; i++) column[i] = factor * (column[i] - (base ? base[i] : 0));
  return 0;
}

// A huge value drowns the rest of the residual, and gives a slope exactly.
static PetscErrorCode read_equations(Arena *arena, const Dae *dae, const Signals *signals,
                                     Linear *linear, bool *ok) {
  const double huge = 0x1p100;
  int n = dae->size, inputs = 1 + signals->rank, fixed = 0;
  double *y = NEW(arena, double, n), *rate = NEW(arena, double, n), *base = NEW(arena, double, n),
         *mass = NEW(arena, double, n), *column = NEW(arena, double, n);
  Instant at = {.t = signals_knot(signals, 0)->read_at, .y = y, .rate = rate};
  PetscCall(find_column(dae, at, NULL, 1, base, ok));
  fill_doubles(rate, huge, n);
  PetscCall(find_column(dae, at, base, 1 / huge, mass, ok));
  fill_doubles(rate, 0, n);
  *linear = (Linear){n, 0, 0, NEW(arena, int, n), NEW(arena, double, (size_t)n *(n + inputs))};
  for (int i = 0; i < n; i++) linear->unknowns[mass[i] != 0 ? linear->free++ : n - ++fixed] = i;
  // Here the columns of the unknowns without mass come last.
  for (int c = 0; c < n + inputs && *ok; c++) {
    int input = c - linear->free, unknown = input < 0         ? linear->unknowns[c]
                                            : input >= inputs ? linear->unknowns[c - inputs]
                                                              : -1;
    if (unknown >= 0) y[unknown] = huge;
    Instant varied = {
        .t = unknown < 0 && input ? signals->times[input - 1] : at.t, .y = y, .rate = rate};
    PetscCall(
        find_column(dae, varied, input ? base : NULL, unknown >= 0 ? -1 / huge : -1, column, ok));
    if (unknown >= 0) y[unknown] = 0;
    for (size_t r = 0; r < (size_t)n; r++)
      linear->table[r * (n + inputs) + c] =
          column[linear->unknowns[r]] / ((int)r < linear->free ? mass[linear->unknowns[r]] : 1);
  }
  linear->width = n + inputs;
  return 0;
}

static bool reduce(Arena *arena, const Linear *linear) {
  int fixed = linear->size - linear->free, kept = linear->width - fixed, width = linear->width;
  double *lower = linear->table + (size_t)linear->free * width;
  if (!fixed) return true;
  if (LAPACKE_dgesv(LAPACK_ROW_MAJOR, fixed, kept, lower + kept, width,
                    NEW(arena, lapack_int, fixed), lower, width))
    return false;
  for (size_t r = 0; r < (size_t)fixed; r++) cblas_dscal(kept, -1, lower + r * width, 1);
  cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, linear->free, kept, fixed, 1,
              linear->table + kept, width, lower, width, 1, linear->table, width);
  return true;
}

// Over one length of time, amplitudes become decay * themselves + before * the forcing at the start
// + after * that at the end. Each array has the real parts, and then the imaginary ones.
typedef struct {
  double length, *decay, *before, *after;
} Propagator;

typedef struct {
  int count, inputs;
  Eigenvectors modes;
  bool is_real;
  double *drives;  // by input, then mode
  double *readout; // by unknown, then mode and input
  double *state;   // the amplitudes, and then the inputs
  double *forcing[2];
  Propagator propagators[KEPT_LENGTHS];
  int propagators_made;
} ModalState;

static void fill_propagator(const ModalState *modal, Propagator *propagator) {
  for (int k = 0, n = modal->count; k < n; k++) {
    double complex z = (modal->modes.real[k] + I * modal->modes.imaginary[k]) * propagator->length,
                   decay = cimag(z) != 0 ? cexp(z) : exp(creal(z)), second = 0;
    double size = square(creal(z)) + square(cimag(z));
    for (int term = 9; size < 0.01 && term >= 2; term--) second = (1 + z * second) / term;
    double complex inverse = size < 0.01 ? 0 : conj(z) / size,
                   first = size < 0.01 ? 1 + z * second : (decay - 1) * inverse;
    if (size >= 0.01) second = (first - 1) * inverse;
    double complex values[] = {decay, propagator->length * (first - second),
                               propagator->length * second};
    double *arrays[] = {propagator->decay, propagator->before, propagator->after};
    for (int a = 0; a < 3; a++)
      arrays[a][k] = creal(values[a]), arrays[a][n + k] = cimag(values[a]);
  }
}

// Even rows differ by rounding.
static const Propagator *propagator_for(ModalState *modal, double length) {
  for (int k = 0; k < PetscMin(modal->propagators_made, KEPT_LENGTHS); k++)
    if (fabs(modal->propagators[k].length - length) < 1e-10 * length) return &modal->propagators[k];
  Propagator *propagator = &modal->propagators[modal->propagators_made++ % KEPT_LENGTHS];
  propagator->length = length;
  fill_propagator(modal, propagator);
  return propagator;
}

STATIC_WIDE void advance_real(int n, const Propagator *propagator, const double *from,
                              const double *to, double *restrict state) {
  for (int k = 0; k < n; k++)
    state[k] = propagator->decay[k] * state[k] + propagator->before[k] * from[k] +
               propagator->after[k] * to[k];
}

// A pair's two amplitudes turn into each other.
static void advance(ModalState *modal, const Propagator *propagator, const double *from,
                    const double *to) {
  int n = modal->count;
  double *state = modal->state, *turns = modal->forcing[0] + n;
  for (int k = 0; !modal->is_real && k < n; k++) {
    int other = k + (modal->modes.imaginary[k] > 0) - (modal->modes.imaginary[k] < 0);
    turns[k] = propagator->decay[n + k] * state[other] + propagator->before[n + k] * from[other] +
               propagator->after[n + k] * to[other];
  }
  advance_real(n, propagator, from, to, state);
  if (!modal->is_real) add_scaled(state, 1, turns, n);
}

static bool prepare(Arena *arena, const ModalTask *task, const Linear *linear, const double *y,
                    ModalState *modal) {
  int n = linear->free, inputs = linear->width - linear->size, width = n + inputs;
  double *matrix = NEW(arena, double, (size_t)n *n), fastest = 0,
         span = task->outputs[task->output_count - 1] - task->settings->start;
  for (size_t r = 0; r < (size_t)n; r++)
    copy_doubles(matrix + r * n, linear->table + r * linear->width, n);
  *modal = (ModalState){.count = n,
                        .inputs = inputs,
                        .modes = eigenvectors_of(arena, n, matrix),
                        .is_real = true,
                        .drives = NEW(arena, double, inputs *n),
                        .readout = NEW(arena, double, (size_t)linear->size *width),
                        .state = NEW(arena, double, width),
                        .forcing = {NEW(arena, double, 2 * n), NEW(arena, double, n)}};
  const Eigenvectors *modes = &modal->modes;
  double slowest = INFINITY;
  for (int k = 0; k < n; k++) {
    fastest = fmax(fastest, hypot(modes->real[k], modes->imaginary[k]));
    slowest = fmin(slowest, -modes->real[k]);
    modal->is_real &= modes->imaginary[k] == 0;
    for (int i = 0; i < n; i++)
      modal->state[k] += modes->inverse[(size_t)k * n + i] * y[linear->unknowns[i]];
  }
  if (slowest * span < -50 ||
      !(DBL_EPSILON * modes->condition * (1 + fastest * span / fmax(1, slowest * span)) <
        fmax(1e-10, task->settings->rtol / 10)))
    return false;
  for (int k = 0; k < KEPT_LENGTHS; k++)
    modal->propagators[k] = (Propagator){0, NEW(arena, double, 2 * n), NEW(arena, double, 2 * n),
                                         NEW(arena, double, 2 * n)};
  cblas_dgemm(CblasRowMajor, CblasTrans, CblasTrans, inputs, n, n, 1, linear->table + n,
              linear->width, modes->inverse, n, 0, modal->drives, n);
  for (size_t r = 0; r < (size_t)linear->size; r++) {
    double *row = modal->readout + (size_t)linear->unknowns[r] * width;
    const double *given = linear->table + r * linear->width;
    if (r < (size_t)n) copy_doubles(row, modes->vectors + r * n, n);
    if (r >= (size_t)n)
      cblas_dgemv(CblasRowMajor, CblasTrans, n, n, 1, modes->vectors, n, given, 1, 0, row, 1);
    if (r >= (size_t)n) copy_doubles(row + n, given + n, inputs);
  }
  return true;
}

// Only the unknowns that the observer reads, unless `is_whole`.
static void read_out(const Dae *dae, const ModalState *modal, bool is_whole, double *y) {
  int width = modal->count + modal->inputs;
  if (is_whole || !dae->observed)
    cblas_dgemv(CblasRowMajor, CblasNoTrans, dae->size, width, 1, modal->readout, width,
                modal->state, 1, 0, y, 1);
  for (int k = 0; !is_whole && dae->observed && k < dae->observed_count; k++)
    y[dae->observed[k]] =
        cblas_ddot(width, modal->readout + (size_t)dae->observed[k] * width, 1, modal->state, 1);
}

STATIC_WIDE void drive(const ModalState *modal, double *restrict forcing) {
  copy_doubles(forcing, modal->drives, modal->count);
  for (size_t k = 1; k < (size_t)modal->inputs; k++)
    add_scaled(forcing, modal->state[modal->count + k], modal->drives + k * modal->count,
               modal->count);
}

PetscErrorCode modal_solve(ModalTask task, double *y, bool *is_solved) {
  SCOPED_ARENA(scratch);
  const TimeSettings *settings = task.settings;
  Signals *signals = settings->signals;
  Linear linear = {0};
  ModalState modal;
  *is_solved =
      signals_trace(signals, (Tracing){settings->start, settings->breaks, task.outputs,
                                       task.output_count, settings->rtol, settings->peak_share,
                                       1000000 + 2 * (task.output_count + settings->breaks->size)});
  if (*is_solved) PetscCall(read_equations(scratch, task.dae, signals, &linear, is_solved));
  *is_solved = *is_solved && linear.free && reduce(scratch, &linear) &&
               prepare(scratch, &task, &linear, y, &modal);
  if (!*is_solved) return 0;
  modal.state[modal.count] = 1;
  for (size_t k = 0, count = signals_knot_count(signals); k < count; k++) {
    const Knot *knot = signals_knot(signals, k);
    double length = k ? knot->t - signals_knot(signals, k - 1)->t : 0;
    copy_doubles(modal.state + modal.count + 1, knot->values, signals->rank);
    drive(&modal, modal.forcing[k % 2]);
    if (length > 0)
      advance(&modal, propagator_for(&modal, length), modal.forcing[1 - k % 2],
              modal.forcing[k % 2]);
    if (knot->is_output) read_out(task.dae, &modal, k + 1 == count, y);
    if (knot->is_output) PetscCall(task.report(task.context));
  }
  return 0;
}
