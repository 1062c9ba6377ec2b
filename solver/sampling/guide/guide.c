#include "solver/sampling/guide/guide.h"

#include "solver/base/numbers.h"
#include "solver/sampling/kernels/secant.h"

// Less makes the coordinates forget sooner, but not their squares, which decide the tails.
static const double REFRESHMENT = 0.6;

Guide guide_create(Arena *arena, const Target *target) {
  return (Guide){.polynomial = polynomial_create(arena, target),
                 .steps = NEW(arena, double, target->dimension)};
}

void guide_archive(Guide *guide, Archive *archive) {
  polynomial_archive(&guide->polynomial, archive);
  ARCHIVE_ARRAY(archive, guide->steps, guide->polynomial.dimension);
  ARCHIVE(archive, guide->sweeps);
  ARCHIVE(archive, guide->level);
  ARCHIVE(archive, guide->is_timid);
}

double guide_sweep_cost(const Target *target, int inputs, int degree) {
  double passes = degree == 2 ? inputs : polynomial_term_count(inputs, degree);
  return 1e-9 * target->dimension *
         (100 + 1e9 * target->prior_cost + 2 * target->dimension +
          target->output_count * (4 + 0.2 * passes));
}

// A polynomial invents modes far from its data.
static bool is_within_reach(const Polynomial *polynomial, double squares) {
  return squares < square(1.3 * sqrt(polynomial->inputs) + 6);
}

static double value_of(const Rambler *rambler, const double *x, const double *levels) {
  polynomial_outputs(&rambler->guide->polynomial, levels, rambler->outputs);
  double f = rambler->target->type->value_given(rambler->target, x, rambler->outputs);
  return isfinite(f) ? f : INFINITY;
}

static Rambler rambler_at(Arena *arena, const Guide *guide, Target *target, const double *x) {
  const Polynomial *polynomial = &guide->polynomial;
  size_t d = polynomial->dimension, m = polynomial->outputs;
  double *room = NEW(arena, double, 5 * d + 3 * m + polynomial->terms);
  Rambler rambler = {guide,
                     target,
                     INFINITY,
                     0,
                     room,
                     room + d,
                     room + 2 * d,
                     room + 3 * d,
                     NULL,
                     room + 5 * d,
                     NULL,
                     room + 4 * d,
                     room + 5 * d + m,
                     room + 5 * d + 2 * m,
                     room + 5 * d + 3 * m};
  copy_doubles(rambler.x, x, d);
  polynomial_locate(polynomial, x, rambler.u);
  for (int i = 0; i < polynomial->inputs; i++)
    rambler.squares += square(rambler.u[polynomial->directions[i]]);
  if (!is_within_reach(polynomial, rambler.squares)) return rambler;
  polynomial_levels(polynomial, rambler.u, rambler.monomials, rambler.levels);
  rambler.f = value_of(&rambler, x, rambler.levels);
  return rambler;
}

double guide_value(const Guide *guide, Target *target, const double *x) {
  SCOPED_ARENA(scratch);
  return rambler_at(scratch, guide, target, x).f;
}

STATIC_WIDE void bend_slopes(const Polynomial *polynomial, size_t input, double step,
                             double *restrict slopes) {
  size_t size = (size_t)polynomial->inputs * polynomial->outputs;
  const float *bends = polynomial->bends + input * size;
  for (size_t k = 0; k < size; k++) slopes[k] += step * bends[k];
}

Rambler rambler_start(Arena *arena, const Guide *guide, Target *target, const double *x,
                      Stream *stream) {
  const Polynomial *polynomial = &guide->polynomial;
  Rambler rambler = rambler_at(arena, guide, target, x);
  rambler.order = NEW(arena, int, polynomial->dimension);
  for (int i = 0; i < polynomial->dimension; i++)
    rambler.order[i] = i, rambler.momentum[i] = stream_laplace(stream);
  if (polynomial->degree != 2) return rambler;
  rambler.slopes = COPY(arena, double, polynomial->coefficients + polynomial->outputs,
                        (size_t)polynomial->inputs * polynomial->outputs);
  for (int i = 0; i < polynomial->inputs; i++)
    bend_slopes(polynomial, i, rambler.u[polynomial->directions[i]], rambler.slopes);
  return rambler;
}

// On a quadratic, a trial costs one pass over the outputs, and a move one for each input.
STATIC_WIDE void try_levels(Rambler *rambler, size_t input, double step) {
  const Polynomial *polynomial = &rambler->guide->polynomial;
  size_t m = polynomial->outputs;
  double *restrict levels = rambler->trial_levels, *u = &rambler->u[polynomial->directions[input]],
                   before = *u;
  if (rambler->slopes) {
    const double *slopes = rambler->slopes + input * m, *now = rambler->levels;
    const float *bends = polynomial->bends + (input * polynomial->inputs + input) * m;
    for (size_t k = 0; k < m; k++) levels[k] = now[k] + step * (slopes[k] + step / 2 * bends[k]);
    return;
  }
  *u += step;
  polynomial_levels(polynomial, rambler->u, rambler->monomials, levels);
  *u = before;
}

static void swap(double **a, double **b) {
  double *first = *a;
  *a = *b;
  *b = first;
}

// `input` is negative for a direction that the outputs do not feel.
STATIC_WIDE void step_along(Rambler *rambler, int i, int input, Stream *stream) {
  const Polynomial *polynomial = &rambler->guide->polynomial;
  size_t d = polynomial->dimension;
  double step = secant_step(stream, rambler->guide->steps[i], REFRESHMENT, &rambler->momentum[i]),
         squares = rambler->squares + (input >= 0 ? step * (2 * rambler->u[i] + step) : 0),
         f = INFINITY;
  if (is_within_reach(polynomial, squares)) {
    for (size_t k = 0; k < d; k++)
      rambler->trial_x[k] = rambler->x[k] + step * polynomial->basis.vectors[i * d + k];
    if (input >= 0) try_levels(rambler, input, step);
    f = value_of(rambler, rambler->trial_x, input >= 0 ? rambler->trial_levels : rambler->levels);
  }
  if (!secant_passes(f - rambler->f, &rambler->momentum[i])) return;
  rambler->successes[i]++;
  rambler->u[i] += step;
  rambler->f = f;
  rambler->squares = squares;
  swap(&rambler->x, &rambler->trial_x);
  if (input >= 0) swap(&rambler->levels, &rambler->trial_levels);
  if (input >= 0 && rambler->slopes) bend_slopes(polynomial, input, step, rambler->slopes);
}

static int compare_ints(const void *a, const void *b) {
  return *(const int *)a - *(const int *)b;
}

void rambler_sweep(Rambler *rambler, Stream *stream) {
  const Polynomial *polynomial = &rambler->guide->polynomial;
  stream_shuffle(stream, rambler->order, polynomial->dimension);
  for (const int *i = rambler->order; i < rambler->order + polynomial->dimension; i++) {
    const int *input =
        polynomial->inputs == polynomial->dimension
            ? polynomial->directions + *i
            : bsearch(i, polynomial->directions, polynomial->inputs, sizeof *i, compare_ints);
    step_along(rambler, *i, input ? (int)(input - polynomial->directions) : -1, stream);
  }
}

PetscErrorCode guide_leg(const Guide *guide, Target *target, Chain *chain, Record *record) {
  SCOPED_ARENA(scratch);
  Rambler rambler = rambler_start(scratch, guide, target, chain->point.x, &chain->stream);
  double here = rambler.f - chain->point.f;
  record_start(record, here - guide->level);
  if (!isfinite(rambler.f)) return 0;
  for (int k = 0; k < guide->sweeps; k++) rambler_sweep(&rambler, &chain->stream);
  add_scaled(rambler.x, -1, chain->point.x, target->dimension);
  Move move;
  PetscCall(target_try(target, (Direction){0, target->dimension, rambler.x}, 1, &move));
  double there = rambler.f - (chain->point.f + move.rise);
  bool accepts = log(stream_uniform(&chain->stream)) < there - here;
  record_end(record, there - guide->level, accepts);
  if (accepts) target_keep(target, &move);
  return 0;
}
