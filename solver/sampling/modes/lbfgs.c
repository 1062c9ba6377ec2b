#include "solver/sampling/modes/lbfgs.h"

#include "solver/base/numbers.h"
#include "solver/sampling/modes/curvature.h"

#include <petsctao.h>

enum { MOST_ROUNDS = 6, ITERATIONS_PER_ROUND = 30, STALL_WINDOW = 3 };

// A gain in f of less than this is of no use to a sampler, whose draws lie d / 2 above the mode.
static const double NEGLIGIBLE_GAIN = 0.03;
// TAO works in y, where x = origin + scale * y.
typedef struct {
  Journal *journal;
  const double *origin, *scale;
  Point latest, *best;
  double *steps, *scratch_x;
  double history[ITERATIONS_PER_ROUND + 2];
  int iterations, most_iterations;
  PetscErrorCode stopped; // kept here, because TAO must end its iteration in good order
} Round;

// A quasi-Newton step can be absurdly long, and a user's simulator should not be asked for 1e100.
// A step may be as long as the prior is wide, plus the way already come, so far modes are reached.
static bool is_within_leash(const Round *round, const double *x) {
  const Target *target = round->journal->target;
  for (int i = 0; i < target->dimension; i++)
    if (!(fabs(x[i] - round->best->x[i]) <=
          target->spread[i] + fabs(round->best->x[i] - round->origin[i])))
      return false;
  return true;
}

// A line search that has shrunk its step below the gradient's own increment is following noise.
static bool is_lost_in_noise(const Round *round, const double *x) {
  const Target *target = round->journal->target;
  for (int i = 0; i < target->dimension; i++)
    if (fabs(x[i] - round->best->x[i]) > round->scale[i] * target_increment(target) / 8)
      return false;
  return true;
}

static PetscErrorCode move_to(Round *round, Vec y) {
  int d = round->journal->target->dimension;
  const double *values = NULL;
  PetscCall(VecGetArrayRead(y, &values));
  for (int i = 0; i < d; i++) round->scratch_x[i] = round->origin[i] + round->scale[i] * values[i];
  PetscCall(VecRestoreArrayRead(y, &values));
  if (round->stopped || same_doubles(round->scratch_x, round->latest.x, d)) return 0;
  copy_doubles(round->latest.x, round->scratch_x, d);
  round->latest.f = INFINITY;
  if (!is_within_leash(round, round->latest.x) || is_lost_in_noise(round, round->latest.x))
    return 0;
  round->stopped = journal_value(round->journal, round->latest.x, &round->latest.f);
  if (!round->stopped && round->latest.f < round->best->f)
    point_copy(round->best, &round->latest, d);
  return 0;
}

static PetscErrorCode objective(Tao tao, Vec y, double *f, void *context) {
  (void)tao;
  Round *round = context;
  PetscCall(move_to(round, y));
  *f = round->stopped ? round->best->f - 1 : fmin(round->latest.f, 1e100);
  return 0;
}

static PetscErrorCode gradient(Tao tao, Vec y, Vec g, void *context) {
  (void)tao;
  Round *round = context;
  int d = round->journal->target->dimension;
  double increment = target_increment(round->journal->target) / 4, *slopes = NULL;
  PetscCall(move_to(round, y));
  for (int i = 0; i < d; i++) round->steps[i] = increment * round->scale[i];
  PetscCall(VecGetArray(g, &slopes));
  bool usable = !round->stopped && isfinite(round->latest.f);
  if (usable)
    round->stopped = journal_rises(round->journal, &round->latest, d, round->steps, slopes);
  // The curvature in y is about 1, which gives the forward difference's leading error.
  for (int i = 0; i < d; i++)
    slopes[i] = usable && !round->stopped && fabs(slopes[i]) < 1e100
                    ? slopes[i] / increment - increment / 2
                    : 0;
  return VecRestoreArray(g, &slopes);
}

static PetscErrorCode test_convergence(Tao tao, void *context) {
  Round *round = context;
  int now = round->iterations++;
  double slope = 0;
  PetscCall(TaoGetSolutionStatus(tao, NULL, NULL, &slope, NULL, NULL, NULL));
  round->history[now] = round->best->f;
  bool stalled =
      now >= STALL_WINDOW && round->history[now - STALL_WINDOW] - round->best->f < NEGLIGIBLE_GAIN;
  bool done = round->stopped || stalled || slope < 1e-3 || now >= round->most_iterations;
  return TaoSetConvergedReason(tao, done ? TAO_CONVERGED_USER : TAO_CONTINUE_ITERATING);
}

static PetscErrorCode minimise(Arena *arena, Round *round) {
  Tao *tao = NEW(arena, Tao, 1);
  Vec *y = NEW(arena, Vec, 1);
  arena_defer_petsc(arena, y);
  arena_defer_petsc(arena, tao);
  PetscCall(VecCreateSeq(PETSC_COMM_SELF, round->journal->target->dimension, y));
  PetscCall(TaoCreate(PETSC_COMM_SELF, tao));
  PetscCall(TaoSetType(*tao, TAOLMVM));
  PetscCall(TaoSetSolution(*tao, *y));
  PetscCall(TaoSetObjective(*tao, objective, round));
  PetscCall(TaoSetGradient(*tao, NULL, gradient, round));
  PetscCall(TaoSetConvergenceTest(*tao, test_convergence, round));
  // Backtracking needs no gradient at a rejected point, and steps back from failed solves.
  TaoLineSearch line_search = NULL;
  PetscCall(TaoGetLineSearch(*tao, &line_search));
  PetscCall(TaoLineSearchSetType(line_search, TAOLINESEARCHARMIJO));
  PetscCall(TaoSolve(*tao));
  return round->stopped;
}

static PetscErrorCode run_round(Journal *journal, Optimum *start, bool *rested) {
  SCOPED_ARENA(scratch);
  int d = journal->target->dimension;
  // The journal holds every gradient, so very large problems get few.
  int most_iterations = (int)clamp(1e6 / d, 2, ITERATIONS_PER_ROUND);
  Point *point = &start->point;
  Round round = {.journal = journal,
                 .origin = COPY(scratch, double, point->x, d),
                 .scale = start->scale,
                 .latest = {COPY(scratch, double, point->x, d), point->f},
                 .best = point,
                 .steps = NEW(scratch, double, d),
                 .scratch_x = NEW(scratch, double, d),
                 .most_iterations = most_iterations};
  PetscCall(minimise(scratch, &round));
  *rested = round.iterations <= most_iterations;
  return 0;
}

// Scales change on the way down, by orders of magnitude when the noise level is unknown. So the
// search goes in rounds, and measures them again after each.
PetscErrorCode descend(Journal *journal, Optimum *start) {
  SCOPED_ARENA(scratch);
  int d = journal->target->dimension;
  Point *point = &start->point;
  double *scale = start->scale, *before = NEW(scratch, double, d);
  PetscCall(curvature_scales(journal, point, scale));
  for (int round = 0; round < MOST_ROUNDS; round++) {
    double first = point->f;
    bool rested = true;
    PetscCall(run_round(journal, start, &rested));
    if (first - point->f < 3 * NEGLIGIBLE_GAIN) break;
    copy_doubles(before, scale, d);
    PetscCall(curvature_scales(journal, point, scale));
    double change = 0;
    for (int i = 0; i < d; i++) change = fmax(change, fabs(log(scale[i] / before[i])));
    if (rested && change < 1) break;
  }
  return 0;
}
