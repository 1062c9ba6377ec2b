// Evaluates the surrogate, and makes secant sweeps on it.
#include "solver/sampling/surrogate/surrogate.h"

#include "solver/base/numbers.h"
#include "solver/sampling/defaults/surrogate.h"
#include "solver/sampling/target/laplace_momentum.h"

Surrogate surrogate_create(Arena *arena, const Target *target) {
  return (Surrogate){.polynomial = polynomial_create(arena, target),
                     .steps = NEW(arena, double, target->dimension)};
}

void surrogate_archive(Surrogate *surrogate, Archive *archive) {
  polynomial_archive(&surrogate->polynomial, archive);
  ARCHIVE_ARRAY(archive, surrogate->steps, surrogate->polynomial.dimension);
  ARCHIVE(archive, surrogate->sweeps);
  ARCHIVE(archive, surrogate->log_normaliser);
  ARCHIVE(archive, surrogate->is_auxiliary);
}

static bool is_within_reach(const Polynomial *polynomial, double squares) {
  return squares < square(REACH_FACTOR * sqrt(polynomial->inputs) + REACH_MARGIN);
}

static double value_of(const SurrogateChain *chain, const double *x, const double *levels) {
  polynomial_outputs(&chain->surrogate->polynomial, levels, chain->outputs);
  double f = chain->target->type->value_given(chain->target, x, chain->outputs);
  return isfinite(f) ? f : INFINITY;
}

static SurrogateChain chain_at(Arena *arena, const Surrogate *surrogate, Target *target,
                               const double *x) {
  const Polynomial *polynomial = &surrogate->polynomial;
  size_t d = polynomial->dimension, m = polynomial->outputs;
  double *room = NEW(arena, double, 5 * d + 3 * m + polynomial->terms);
  SurrogateChain chain = {.surrogate = surrogate,
                          .target = target,
                          .f = INFINITY,
                          .x = room,
                          .u = room + d,
                          .momentum = room + 2 * d,
                          .successes = room + 3 * d,
                          .trial_x = room + 4 * d,
                          .levels = room + 5 * d,
                          .trial_levels = room + 5 * d + m,
                          .outputs = room + 5 * d + 2 * m,
                          .monomials = room + 5 * d + 3 * m};
  copy_doubles(chain.x, x, d);
  polynomial_locate(polynomial, x, chain.u);
  for (int i = 0; i < polynomial->inputs; i++)
    chain.squares += square(chain.u[polynomial->directions[i]]);
  if (!is_within_reach(polynomial, chain.squares)) return chain;
  polynomial_levels(polynomial, chain.u, chain.monomials, chain.levels);
  chain.f = value_of(&chain, x, chain.levels);
  return chain;
}

double surrogate_value(const Surrogate *surrogate, Target *target, const double *x) {
  SCOPED_ARENA(scratch);
  return chain_at(scratch, surrogate, target, x).f;
}

STATIC_WIDE void update_slopes(const Polynomial *polynomial, size_t input, double step,
                               double *restrict slopes) {
  size_t size = (size_t)polynomial->inputs * polynomial->outputs;
  const float *hessians = polynomial->hessians + input * size;
  for (size_t k = 0; k < size; k++) slopes[k] += step * hessians[k];
}

SurrogateChain surrogate_chain_start(Arena *arena, const Surrogate *surrogate, Target *target,
                                     const double *x, Stream *stream) {
  const Polynomial *polynomial = &surrogate->polynomial;
  SurrogateChain chain = chain_at(arena, surrogate, target, x);
  chain.order = NEW(arena, int, polynomial->dimension);
  for (int i = 0; i < polynomial->dimension; i++)
    chain.order[i] = i, chain.momentum[i] = stream_laplace(stream);
  if (polynomial->degree != 2) return chain;
  chain.slopes = COPY(arena, double, polynomial->coefficients + polynomial->outputs,
                      (size_t)polynomial->inputs * polynomial->outputs);
  for (int i = 0; i < polynomial->inputs; i++)
    update_slopes(polynomial, i, chain.u[polynomial->directions[i]], chain.slopes);
  return chain;
}

// On a quadratic, a trial costs one pass over the outputs, and a move one for each input.
STATIC_WIDE void try_levels(SurrogateChain *chain, size_t input, double step) {
  const Polynomial *polynomial = &chain->surrogate->polynomial;
  size_t m = polynomial->outputs;
  double *restrict levels = chain->trial_levels, *u = &chain->u[polynomial->directions[input]],
                   before = *u;
  if (chain->slopes) {
    const double *slopes = chain->slopes + input * m, *now = chain->levels;
    const float *hessians = polynomial->hessians + (input * polynomial->inputs + input) * m;
    for (size_t k = 0; k < m; k++) levels[k] = now[k] + step * (slopes[k] + step / 2 * hessians[k]);
    return;
  }
  *u += step;
  polynomial_levels(polynomial, chain->u, chain->monomials, levels);
  *u = before;
}

static void swap(double **a, double **b) {
  double *first = *a;
  *a = *b;
  *b = first;
}

// `input` is negative for a direction that the outputs do not feel.
STATIC_WIDE void step_along(SurrogateChain *chain, int i, int input, Stream *stream) {
  const Polynomial *polynomial = &chain->surrogate->polynomial;
  size_t d = polynomial->dimension;
  double step = secant_step(stream, chain->surrogate->steps[i], SUBCHAIN_REFRESHMENT,
                            &chain->momentum[i]),
         squares = chain->squares + (input >= 0 ? step * (2 * chain->u[i] + step) : 0),
         f = INFINITY;
  if (is_within_reach(polynomial, squares)) {
    for (size_t k = 0; k < d; k++)
      chain->trial_x[k] = chain->x[k] + step * polynomial->basis.vectors[i * d + k];
    if (input >= 0) try_levels(chain, input, step);
    f = value_of(chain, chain->trial_x, input >= 0 ? chain->trial_levels : chain->levels);
  }
  if (!secant_passes(f - chain->f, &chain->momentum[i])) return;
  chain->successes[i]++;
  chain->u[i] += step;
  chain->f = f;
  chain->squares = squares;
  swap(&chain->x, &chain->trial_x);
  if (input >= 0) swap(&chain->levels, &chain->trial_levels);
  if (input >= 0 && chain->slopes) update_slopes(polynomial, input, step, chain->slopes);
}

static int compare_ints(const void *a, const void *b) {
  return *(const int *)a - *(const int *)b;
}

void surrogate_chain_sweep(SurrogateChain *chain, Stream *stream) {
  const Polynomial *polynomial = &chain->surrogate->polynomial;
  stream_shuffle(stream, chain->order, polynomial->dimension);
  for (const int *i = chain->order; i < chain->order + polynomial->dimension; i++) {
    const int *input =
        polynomial->inputs == polynomial->dimension
            ? polynomial->directions + *i
            : bsearch(i, polynomial->directions, polynomial->inputs, sizeof *i, compare_ints);
    step_along(chain, *i, input ? (int)(input - polynomial->directions) : -1, stream);
  }
}
