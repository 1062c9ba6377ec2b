// Runs one chain's kernels in their turns, and traces or records its sweeps.
#include "solver/sampling/warmup/chain_run.h"

#include "solver/base/numbers.h"

#include "solver/sampling/defaults/chains.h"

ChainRun chain_run_create(Arena *arena, int dimension, int watched, Stream stream) {
  return (ChainRun){.chain = chain_create(arena, dimension, stream),
                    .verified.x = NEW(arena, double, dimension),
                    .watched = watched,
                    .trace = NEW(arena, double, (size_t)TRACE_ROWS *watched),
                    .sums = NEW(arena, double, dimension),
                    .squares = NEW(arena, double, dimension),
                    .statistics = mixture_statistics_create(arena, dimension)};
}

void chain_run_archive(ChainRun *run, int dimension, Archive *archive) {
  chain_archive(&run->chain, dimension, archive);
  ARCHIVE(archive, run->placed);
  ARCHIVE(archive, run->local_sweep_failed);
  ARCHIVE(archive, run->sweeps);
  ARCHIVE_ARRAY(archive, run->verified.x, dimension);
  ARCHIVE(archive, run->verified.f);
  archive_count(archive, &run->rows, TRACE_ROWS);
  if (archive_is_from(archive, 5)) archive_count(archive, &run->watched, run->watched);
  ARCHIVE_ARRAY(archive, run->trace, (size_t)run->rows * run->watched);
  ARCHIVE_ARRAY(archive, run->sums, dimension);
  ARCHIVE_ARRAY(archive, run->squares, dimension);
  ARCHIVE(archive, run->lowest);
  ARCHIVE(archive, run->highest);
  if (archive_is_from(archive, 3)) mixture_statistics_archive(&run->statistics, dimension, archive);
  if (archive_is_from(archive, 4)) weights_archive(&run->weights, archive);
}

void chain_run_move(ChainRun *run, int dimension, const Point *to) {
  point_copy(&run->chain.point, to, dimension);
  run->chain.diverged = false;
  run->chain.cursor = 0;
}

PetscErrorCode chain_run_place(ChainRun *run, const Segment *segment, const Point *mode) {
  const Basis *basis = &segment->tuning->basis;
  Chain *chain = &run->chain;
  int d = basis->dimension;
  double highest = mode->f + START_RISE_PER_UNKNOWN * d + START_RISE;
  chain->point.f = INFINITY;
  for (int attempt = 0; attempt < START_ATTEMPTS && chain->point.f > highest; attempt++) {
    double spread = START_SPREAD * pow(START_CONTRACTION, attempt);
    copy_doubles(chain->point.x, mode->x, d);
    for (int i = 0; i < d; i++)
      direction_add(basis_direction(basis, i),
                    spread * basis_width(basis, i) * stream_normal(&chain->stream), chain->point.x);
    PetscCall(target_value(segment->target, chain->point.x, &chain->point.f));
  }
  if (chain->point.f > highest) chain_run_move(run, d, mode);
  point_copy(&run->verified, &chain->point, d);
  kernel_draw_momentum(segment->kernel, segment->tuning, chain);
  run->placed = true;
  return 0;
}

void chain_run_put(ChainRun *run, const Tuning *tuning, const Point *point) {
  chain_run_move(run, tuning->basis.dimension, point);
  point_copy(&run->verified, point, tuning->basis.dimension);
  kernel_draw_momentum(&kernel_secant, tuning, &run->chain);
  run->placed = true;
}

void chain_run_begin_segment(ChainRun *run, int dimension) {
  run->weights = (SubchainWeights){0};
  run->sweeps = 0;
  run->rows = 0;
  run->lowest = INFINITY;
  run->highest = -INFINITY;
  fill_doubles(run->sums, 0, dimension);
  fill_doubles(run->squares, 0, dimension);
  chain_clear_tallies(&run->chain, dimension);
  point_copy(&run->verified, &run->chain.point, dimension);
}

bool chain_run_is_done(const ChainRun *run, int64_t sweeps) {
  return run->placed && (run->sweeps >= sweeps || run->chain.diverged);
}

// Compares the f that a local sweep has carried along with a full evaluation.
static PetscErrorCode check_local_sweep(ChainRun *run, Target *target) {
  Point *point = &run->chain.point;
  double f = 0;
  PetscCall(target_value(target, point->x, &f));
  if (fabs(f - point->f) <= LOCAL_TOLERANCE + LOCAL_RELATIVE_TOLERANCE * fabs(point->f)) {
    point->f = f;
    point_copy(&run->verified, point, target->dimension);
    return 0;
  }
  run->local_sweep_failed = true;
  run->chain.sweeps_locally = false;
  chain_run_move(run, target->dimension, &run->verified);
  target_attach(target, point);
  return 0;
}

static void trace(ChainRun *run, const Segment *segment) {
  const Point *point = &run->chain.point;
  int64_t d = segment->target->dimension;
  double *row = run->trace + (size_t)run->rows++ * run->watched;
  for (int k = 0; k < run->watched; k++) row[k] = point->x[k * d / run->watched];
  for (int i = 0; i < d; i++) {
    run->sums[i] += point->x[i] - segment->mode[i];
    run->squares[i] += square(point->x[i] - segment->mode[i]);
  }
  run->lowest = fmin(run->lowest, point->f);
  run->highest = fmax(run->highest, point->f);
}

// Plain steps and independence moves reach where the surrogate does not. Their turns are fixed in
// advance, as exactness needs.
static int steps_due(const ChainRun *run, const Segment *segment) {
  int d = segment->target->dimension;
  if (!segment->surrogate) return 1;
  if (segment->surrogate->is_auxiliary) return d;
  return run->sweeps % (d > FEW_UNKNOWNS ? RARE_MOVE_PERIOD : PLAIN_STEP_PERIOD) == 1;
}

static int proposals_due(const ChainRun *run, const Segment *segment) {
  const Mixture *mixture = segment->mixture;
  if (!segment->surrogate || segment->surrogate->is_auxiliary || !mixture->proposals)
    return mixture->proposals;
  // With many unknowns, the mixture is far poorer than the surrogate.
  bool is_useful = mixture->efficiency > USEFUL_EFFICIENCY && mixture->dimension <= FEW_UNKNOWNS;
  return run->sweeps % (is_useful ? INDEPENDENCE_PERIOD : RARE_MOVE_PERIOD) == 0;
}

static PetscErrorCode finish_sweep(ChainRun *run, const Segment *segment, KernelContext *context) {
  Chain *chain = &run->chain;
  bool kept = ++run->sweeps % segment->thin == 0;
  bool due = segment->recorder ? kept : run->sweeps == segment->sweeps;
  if (chain->sweeps_locally &&
      (due || (!segment->recorder && run->sweeps % LOCAL_CHECK_PERIOD == 0)))
    PetscCall(check_local_sweep(run, segment->target));
  context->proposals = proposals_due(run, segment);
  if (context->proposals) PetscCall(kernel_independence.step(context));
  if (due && !kernel_is_exact(segment->kernel)) {
    PetscCall(target_value(segment->target, chain->point.x, &chain->point.f));
    chain->diverged = !isfinite(chain->point.f);
  }
  if (!kept || chain->diverged) return 0;
  if (segment->mixture->count && (due || kernel_is_exact(segment->kernel)))
    mixture_statistics_note(&run->statistics, segment->target, segment->mixture, &chain->point,
                            segment->recorder);
  if (segment->recorder) return segment->recorder->keep(segment->recorder->context, &chain->point);
  trace(run, segment);
  return 0;
}

PetscErrorCode chain_run_advance(ChainRun *run, const Segment *segment, const Deadline *deadline) {
  Chain *chain = &run->chain;
  KernelContext context = {.target = segment->target,
                           .tuning = segment->tuning,
                           .chain = chain,
                           .work = segment->work,
                           .mixture = segment->mixture,
                           .statistics = &run->statistics,
                           .surrogate = segment->surrogate,
                           .weights = &run->weights};
  target_attach(segment->target, &chain->point);
  while (!chain_run_is_done(run, segment->sweeps)) {
    if (segment->surrogate) PetscCall(kernel_delayed_acceptance.step(&context));
    for (int k = steps_due(run, segment); k > 0; k--) PetscCall(segment->kernel->step(&context));
    if ((segment->surrogate || chain->cursor == 0) && !chain->diverged)
      PetscCall(finish_sweep(run, segment, &context));
    if (deadline_passed(deadline)) break;
  }
  return 0;
}
