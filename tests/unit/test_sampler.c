// The sampler as a whole: pausing, resuming, and which steps need a solve.
#include "tests/unit/support.h"

#include "solver/sampling/sampler.h"
#include "solver/sampling/state.h"

static const char CURVE[] =
    "parameters: {a: 'normal(0, 3)', b: 'lognormal(0, 1)', s: 'lognormal(0, 1)'}\n"
    "observations: {g: {file: data.csv, columns: {x: x, value: y}, predict: 'a * exp(-b * x)', "
    "noise: normal(s)}}\n"
    "sampler: {chains: 2, %s}";

static const char BLOCKS[] =
    "parameters: {a: {field: cells, shape: [2, 2], prior: 'lognormal(0, 1)'}, s: 'lognormal(0, "
    "1)'}\n"
    "model: {type: pde, domain: {x: [0, 1], y: [0, 1], cells: 4}, equations: {u: {diffusion: a, "
    "source: 9, boundary: {all: {value: 0}}}}}\n"
    "observations: {g: {file: data.csv, columns: {x: x, y: y, value: z}, predict: u, noise: "
    "normal(s)}}\n"
    "sampler: {chains: 2, %s}";

static bool at_random(void *stream) {
  return stream_below(stream, 20) == 0;
}

static PetscErrorCode keep(void *draws, const Point *point) {
  buffer_append(draws, point->x, 3 * sizeof(double));
  return 0;
}

static Sampler *restored(Arena *arena, Sampler *sampler, const SamplerSettings *settings,
                         Target *target) {
  Archive archive = archive_saving(buffer_create(arena));
  sampler_archive(sampler, &archive);
  Sampler *fresh = sampler_create(arena, settings, target);
  archive = archive_restoring(archive.output->data, archive.output->size);
  sampler_archive(fresh, &archive);
  expect(!archive.overrun && archive.input == archive.end, "the state did not read back whole");
  return fresh;
}

// Chain 1's draws. With a deadline, tasks take turns, and the sampler is rebuilt from its archive.
static Sampler *sample(Arena *arena, Posterior *posterior, const Deadline *deadline,
                       Buffer *draws) {
  const SamplerSettings *settings = &posterior->problem->sampler;
  Sampler *sampler = sampler_create(arena, settings, &posterior->target);
  Buffer *others = buffer_create(arena);
  for (int turn = 0;; turn++) {
    int open = 0;
    for (int task = 0; task < sampler_task_count(sampler); task++) {
      if (!sampler_task_is_done(sampler, task))
        expect_ok(
            sampler_work(sampler, task, deadline, &(Recorder){keep, task == 1 ? draws : others}));
      open += !sampler_task_is_done(sampler, task);
    }
    if (deadline && turn % 3 == 0) sampler = restored(arena, sampler, settings, &posterior->target);
    if (open) continue;
    if (sampler_keeps_draws(sampler)) return sampler;
    expect_ok(sampler_advance(sampler));
    sampler->draws = 50;
  }
}

static void pausing_anywhere_changes_no_draw(void **state) {
  const char *const cases[][2] = {{CURVE, "seed: 1"},
                                  {CURVE, "survey: false"},
                                  {CURVE, "integrator: euler, warmup: 200"},
                                  {CURVE, "method: metropolis, warmup: 300"},
                                  {CURVE, "basis: scaled, selection: optimal, warmup: 100"},
                                  {BLOCKS, "local_updates: true"},
                                  {BLOCKS, "local_updates: false, guide: false"},
                                  {BLOCKS, "local_updates: true, survey: false"},
                                  {BLOCKS, "guide: true"},
                                  {CURVE, "guide: true, survey: false"}};
  for (int k = 0; k < COUNT_OF(cases); k++) {
    const char *yaml = arena_format(*state, cases[k][0], cases[k][1]),
               *data = scattered_places(*state, 30);
    Buffer *unbroken = buffer_create(*state), *broken = buffer_create(*state);
    Stream stream = stream_create(5, STREAM_SIMULATION, k);
    sample(*state, load_posterior(*state, yaml, data), NULL, unbroken);
    sample(*state, load_posterior(*state, yaml, data), &(Deadline){at_random, &stream}, broken);
    expect(unbroken->size == sizeof(double[50][3]) && broken->size == unbroken->size,
           "%s gave too few draws", cases[k][1]);
    expect(memcmp(unbroken->data, broken->data, broken->size) == 0, "the draws differ under %s",
           cases[k][1]);
  }
}

static void steps_in_the_noise_solve_nothing(void **state) {
  Posterior *posterior = load_posterior(
      *state, arena_format(*state, BLOCKS, "local_updates: false, survey: false, guide: false"),
      scattered_places(*state, 30));
  Sampler *sampler = sample(*state, posterior, NULL, buffer_create(*state));
  posterior->likelihood->solvers.solved = posterior->target.evaluations = 0;
  sampler->draws += 100;
  expect_ok(sampler_work(sampler, 0, NULL, &(Recorder){keep, buffer_create(*state)}));
  expect_near((double)posterior->target.evaluations, 500.0 * sampler->thin, 0);
  expect_near((double)posterior->likelihood->solvers.solved, 400.0 * sampler->thin,
              2); // and the chain's own point, at first
}

static void a_step_in_an_experiments_own_parameter_solves_only_that_one(void **state) {
  Posterior *posterior =
      load_posterior(*state,
                     "experiments: [A, B, C]\nparameters: {k: 'normal(1, 1)', own: {prior: "
                     "'normal(1, 1)', per: experiment}}\n"
                     "model: {type: ode, equations: {u: {rate: -k * u, initial: own}}}\n"
                     "observations: {g: {file: data.csv, columns: {experiment: e, t: t, value: t}, "
                     "predict: u, noise: normal(1)}}",
                     "e,t\nA,1\nB,1\nC,1\n");
  Point point = {(double[]){1, 2, 3, 4}, 0};
  Move move;
  expect_ok(target_value(&posterior->target, point.x, &point.f));
  target_attach(&posterior->target, &point);
  for (int i = 3; i >= 0; i--) {
    posterior->likelihood->solvers.solved = 0;
    expect_ok(target_try(&posterior->target, coordinate_direction(i), 0.1, &move));
    target_keep(&posterior->target, &move);
    expect_near((double)posterior->likelihood->solvers.solved, i ? 1 : 3, 0);
  }
}

static void local_sweeps_solve_only_for_the_draws_that_they_keep(void **state) {
  Posterior *posterior =
      load_posterior(*state, arena_format(*state, BLOCKS, "local_updates: true, survey: false"),
                     scattered_places(*state, 30));
  Sampler *sampler = sample(*state, posterior, NULL, buffer_create(*state));
  posterior->likelihood->solvers.solved = 0;
  sampler->draws += 100;
  expect_ok(sampler_work(sampler, 0, NULL, &(Recorder){keep, buffer_create(*state)}));
  expect_near((double)posterior->likelihood->solvers.solved, 100, 0);
}

static const TargetType *honest;

static PetscErrorCode skewed_rise(Target *target, Direction direction, double step, double *rise) {
  PetscCall(honest->rise(target, direction, step, rise));
  if (((Posterior *)target)->visited >= 0) *rise *= 0.9;
  return 0;
}

static void a_faulty_local_sweep_is_caught_and_dropped(void **state) {
  Posterior *posterior = load_posterior(*state, arena_format(*state, BLOCKS, "local_updates: true"),
                                        scattered_places(*state, 30));
  TargetType faulty = *(honest = posterior->target.type);
  faulty.rise = skewed_rise;
  posterior->target.type = &faulty;
  const Sampler *sampler = sample(*state, posterior, NULL, buffer_create(*state));
  for (const ChainRun *run = sampler->warmup.runs; run < sampler->warmup.runs + 2; run++) {
    double f = 0;
    expect(run->local_sweep_failed && !run->chain.sweeps_locally, "the fault went unseen");
    expect_ok(target_value(&posterior->target, run->chain.point.x, &f));
    expect_near(run->chain.point.f, f, 1e-9);
  }
}

SUITE(sampler, TEST(pausing_anywhere_changes_no_draw),

      TEST(steps_in_the_noise_solve_nothing),
      TEST(a_step_in_an_experiments_own_parameter_solves_only_that_one),
      TEST(local_sweeps_solve_only_for_the_draws_that_they_keep),
      TEST(a_faulty_local_sweep_is_caught_and_dropped))
