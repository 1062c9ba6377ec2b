#include "solver/sampling/warmup/runner.h"

#include "solver/base/numbers.h"

enum { SWEEPS_BETWEEN_CHECKS = 16 };

Runner runner_create(Arena *arena, int dimension, int watched, Stream stream) {
  return (Runner){.chain = chain_create(arena, dimension, stream),
                  .anchor.x = NEW(arena, double, dimension),
                  .watched = watched,
                  .trace = NEW(arena, double, (size_t)TRACE_ROWS *watched),
                  .sums = NEW(arena, double, dimension),
                  .squares = NEW(arena, double, dimension),
                  .logbook = logbook_create(arena, dimension)};
}

void runner_archive(Runner *runner, int dimension, Archive *archive) {
  chain_archive(&runner->chain, dimension, archive);
  ARCHIVE(archive, runner->placed);
  ARCHIVE(archive, runner->walk_failed);
  ARCHIVE(archive, runner->sweeps);
  ARCHIVE_ARRAY(archive, runner->anchor.x, dimension);
  ARCHIVE(archive, runner->anchor.f);
  archive_count(archive, &runner->rows, TRACE_ROWS);
  ARCHIVE_ARRAY(archive, runner->trace, (size_t)runner->rows * runner->watched);
  ARCHIVE_ARRAY(archive, runner->sums, dimension);
  ARCHIVE_ARRAY(archive, runner->squares, dimension);
  ARCHIVE(archive, runner->lowest);
  ARCHIVE(archive, runner->highest);
  if (archive_is_from(archive, 3)) logbook_archive(&runner->logbook, dimension, archive);
  if (archive_is_from(archive, 4)) ARCHIVE(archive, runner->record);
}

void runner_move(Runner *runner, int dimension, const Point *to) {
  point_copy(&runner->chain.point, to, dimension);
  runner->chain.diverged = false;
  runner->chain.cursor = 0;
}

PetscErrorCode runner_place(Runner *runner, const Stretch *stretch, const Point *mode) {
  const Basis *basis = &stretch->tuning->basis;
  Chain *chain = &runner->chain;
  int d = basis->dimension;
  double highest = mode->f + 2 * d + 10;
  chain->point.f = INFINITY;
  for (int attempt = 0; attempt < 40 && chain->point.f > highest; attempt++) {
    double spread = 1.5 * pow(0.6, attempt);
    copy_doubles(chain->point.x, mode->x, d);
    for (int i = 0; i < d; i++)
      direction_add(basis_direction(basis, i),
                    spread * basis_width(basis, i) * stream_normal(&chain->stream), chain->point.x);
    PetscCall(target_value(stretch->target, chain->point.x, &chain->point.f));
  }
  if (chain->point.f > highest) runner_move(runner, d, mode);
  point_copy(&runner->anchor, &chain->point, d);
  kernel_draw_momentum(stretch->kernel, stretch->tuning, chain);
  runner->placed = true;
  return 0;
}

void runner_put(Runner *runner, const Tuning *tuning, const Point *point) {
  runner_move(runner, tuning->basis.dimension, point);
  point_copy(&runner->anchor, point, tuning->basis.dimension);
  kernel_draw_momentum(&kernel_secant, tuning, &runner->chain);
  runner->placed = true;
}

void runner_begin_stretch(Runner *runner, int dimension) {
  runner->record = (Record){0};
  runner->sweeps = 0;
  runner->rows = 0;
  runner->lowest = INFINITY;
  runner->highest = -INFINITY;
  fill_doubles(runner->sums, 0, dimension);
  fill_doubles(runner->squares, 0, dimension);
  chain_clear_scores(&runner->chain, dimension);
  point_copy(&runner->anchor, &runner->chain.point, dimension);
}

bool runner_is_done(const Runner *runner, int64_t sweeps) {
  return runner->placed && (runner->sweeps >= sweeps || runner->chain.diverged);
}

// Compares the f that a walk has carried along with a full evaluation.
static PetscErrorCode check_walk(Runner *runner, Target *target) {
  Point *point = &runner->chain.point;
  double f = 0;
  PetscCall(target_value(target, point->x, &f));
  if (fabs(f - point->f) <= 1e-3 + 1e-8 * fabs(point->f)) {
    point->f = f;
    point_copy(&runner->anchor, point, target->dimension);
    return 0;
  }
  runner->walk_failed = true;
  runner->chain.walks = false;
  runner_move(runner, target->dimension, &runner->anchor);
  target_attach(target, point);
  return 0;
}

static void trace(Runner *runner, const Stretch *stretch) {
  const Point *point = &runner->chain.point;
  int64_t d = stretch->target->dimension;
  double *row = runner->trace + (size_t)runner->rows++ * runner->watched;
  for (int k = 0; k < runner->watched; k++) row[k] = point->x[k * d / runner->watched];
  for (int i = 0; i < d; i++) {
    runner->sums[i] += point->x[i] - stretch->mode[i];
    runner->squares[i] += square(point->x[i] - stretch->mode[i]);
  }
  runner->lowest = fmin(runner->lowest, point->f);
  runner->highest = fmax(runner->highest, point->f);
}

// Plain steps and jumps reach where the guide does not. Their turns are fixed, as exactness needs.
static PetscErrorCode guided_sweep(Runner *runner, const Stretch *stretch, const Motion *motion) {
  int d = stretch->target->dimension, legs_per_step = d > MOST_FITTED_INPUTS ? 32 : 10;
  int steps = stretch->guide->is_timid ? d : runner->sweeps % legs_per_step == 1;
  PetscCall(guide_leg(stretch->guide, stretch->target, &runner->chain, &runner->record));
  for (int k = 0; k < steps; k++) PetscCall(stretch->kernel->step(motion));
  return 0;
}

static int jumps_due(const Runner *runner, const Stretch *stretch) {
  if (!stretch->guide || stretch->guide->is_timid || !stretch->map->jumps)
    return stretch->map->jumps;
  // With many unknowns, the map is far poorer than the guide.
  bool is_useful =
      stretch->map->efficiency > 0.05 && stretch->target->dimension <= MOST_FITTED_INPUTS;
  return runner->sweeps % (is_useful ? 6 : 32) == 0;
}

static PetscErrorCode finish_sweep(Runner *runner, const Stretch *stretch) {
  Chain *chain = &runner->chain;
  bool kept = ++runner->sweeps % stretch->thin == 0;
  bool due = stretch->recorder ? kept : runner->sweeps == stretch->sweeps;
  if (chain->walks && (due || (!stretch->recorder && runner->sweeps % SWEEPS_BETWEEN_CHECKS == 0)))
    PetscCall(check_walk(runner, stretch->target));
  PetscCall(
      jump(stretch->target, stretch->map, jumps_due(runner, stretch), chain, &runner->logbook));
  if (due && !kernel_is_exact(stretch->kernel)) {
    PetscCall(target_value(stretch->target, chain->point.x, &chain->point.f));
    chain->diverged = !isfinite(chain->point.f);
  }
  if (!kept || chain->diverged) return 0;
  if (stretch->map->count && (due || kernel_is_exact(stretch->kernel)))
    logbook_note(&runner->logbook, stretch->target, stretch->map, &chain->point, stretch->recorder);
  if (stretch->recorder) return stretch->recorder->keep(stretch->recorder->context, &chain->point);
  trace(runner, stretch);
  return 0;
}

PetscErrorCode runner_advance(Runner *runner, const Stretch *stretch, const Pace *pace) {
  Chain *chain = &runner->chain;
  Motion motion = {stretch->target, stretch->tuning, chain, stretch->work};
  target_attach(stretch->target, &chain->point);
  while (!runner_is_done(runner, stretch->sweeps)) {
    PetscCall(stretch->guide ? guided_sweep(runner, stretch, &motion)
                             : stretch->kernel->step(&motion));
    if ((stretch->guide || chain->cursor == 0) && !chain->diverged)
      PetscCall(finish_sweep(runner, stretch));
    if (pace_expired(pace)) break;
  }
  return 0;
}
