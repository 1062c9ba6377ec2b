#include "solver/sampling/warmup/warmup.h"

#include "solver/base/numbers.h"
#include "solver/sampling/diagnostics/diagnostics.h"

// Window lengths, in units of about d evaluations.
enum {
  FIRST_WINDOW = 4,
  SHORTEST_FOR_BASIS = 20,
  FIRST_FOR_BASIS = 32,
  SHORTEST_SETTLING = 8,
  LONGEST_WINDOW = 3000,
  LONGEST_LOST = 2000 // in all; each short window rescales a step tenfold
};

// Effective draws in a window. Scales alone are learnt from fewer than correlations are.
static const double WHITENED_ESS = 50, SCALED_ESS = 25, SETTLED_ESS = 15;
static const double LEAST_CAUTION = 1.0 / 256;

// A correlation time near the ideal 3 leaves nothing more to learn, however short the window.
static const double NEARLY_IDEAL_TIME = 9;

void warmup_archive(Warmup *warmup, Archive *archive) {
  tuning_archive(warmup->tuning, archive);
  shape_archive(&warmup->shape, warmup->target->dimension, archive);
  ARCHIVE(archive, warmup->phase);
  ARCHIVE(archive, warmup->window);
  ARCHIVE(archive, warmup->swept);
  ARCHIVE(archive, warmup->correlation_time);
  ARCHIVE(archive, warmup->mixed);
  ARCHIVE(archive, warmup->rescues);
}

static const Kernel *explorer(const Warmup *warmup) {
  return kernel_is_exact(warmup->settings->kernel) ? warmup->settings->kernel : &kernel_secant;
}

const Kernel *warmup_kernel(const Warmup *warmup) {
  return warmup->phase == WARMUP_EXPLORING ? explorer(warmup) : warmup->settings->kernel;
}

static int64_t sweeps_per_unit(const Warmup *warmup) {
  return explorer(warmup)->by_coordinate ? 1 : warmup->target->dimension;
}

// Whether the kept draws come from the explorer, tuned as it is while it explores.
static bool samples_as_it_explores(const SamplerSettings *settings) {
  return kernel_is_exact(settings->kernel) && !settings->has_step && !settings->has_gamma;
}

static int64_t exploring_budget(const SamplerSettings *settings) {
  if (settings_adapt_nothing(settings)) return 0;
  if (settings->warmup == AUTOMATIC) return INT32_MAX;
  return (int64_t)(settings->warmup * (samples_as_it_explores(settings) ? 0.85 : 0.5));
}

static void retune(Warmup *warmup) {
  SamplerSettings exploring = {.kernel = explorer(warmup), .selection = SELECTION_AUTO};
  shape_tune(&warmup->shape, warmup->phase == WARMUP_EXPLORING ? &exploring : warmup->settings,
             warmup->tuning);
}

// Tunes for the phase, and clears the runners. A Langevin kernel's velocity is tied to gamma,
// and is redrawn whenever that may have changed.
static void open_window(Warmup *warmup, WarmupPhase phase, int64_t sweeps) {
  warmup->phase = phase;
  warmup->window = sweeps;
  retune(warmup);
  for (int c = 0; c < warmup->settings->chains; c++) {
    Runner *runner = &warmup->runners[c];
    runner_begin_stretch(runner, warmup->target->dimension);
    if (runner->placed && !kernel_is_exact(warmup_kernel(warmup)))
      kernel_draw_momentum(warmup_kernel(warmup), warmup->tuning, &runner->chain);
  }
}

static void settle(Warmup *warmup, int64_t automatic_sweeps) {
  int given = warmup->settings->warmup;
  int64_t sweeps = given == AUTOMATIC ? automatic_sweeps : given - warmup->swept;
  open_window(warmup, sweeps > 0 ? WARMUP_SETTLING : WARMUP_DONE, sweeps);
}

static void explore_or_settle(Warmup *warmup, int64_t sweeps, bool explored) {
  int64_t left = exploring_budget(warmup->settings) - warmup->swept, unit = sweeps_per_unit(warmup);
  if (left > 0 && !(explored && warmup->settings->warmup == AUTOMATIC))
    open_window(warmup, WARMUP_EXPLORING, left < 3 * sweeps ? left : sweeps);
  else if (samples_as_it_explores(warmup->settings))
    settle(warmup, PetscMax(warmup->window / 6, SHORTEST_SETTLING * unit));
  else
    settle(warmup, PetscMax(warmup->window, 100 * unit));
}

void warmup_begin(Warmup *warmup) {
  warmup->swept = 0;
  warmup->shape.caution = 1;
  fill_doubles(warmup->shape.curvature, 0, warmup->target->dimension);
  shape_reset(&warmup->shape, &warmup->tuning->basis, explorer(warmup));
  warmup->correlation_time = 3.0 * (double)sweeps_per_unit(warmup);
  // A guide has been tuned without solves, and its chains start at its own draws.
  if (warmup->is_guided)
    settle(warmup, SHORTEST_SETTLING);
  else
    explore_or_settle(warmup, FIRST_WINDOW * sweeps_per_unit(warmup), false);
}

// Returns the window's smallest effective sample size, and notes the correlation time.
static double measure_mixing(Warmup *warmup) {
  SCOPED_ARENA(scratch);
  const Runner *runners = warmup->runners;
  int chains = warmup->settings->chains, rows = runners[0].rows, watched = runners[0].watched;
  if (rows < SHORTEST_FOR_BASIS) return 0;
  double *draws = NEW(scratch, double, (size_t)chains *rows), worst = INFINITY;
  for (int k = 0; k < watched; k++) {
    for (int n = 0; n < chains * rows; n++)
      draws[n] = runners[n / rows].trace[(size_t)(n % rows) * watched + k];
    worst = fmin(worst, effective_size(draws, chains, rows));
  }
  warmup->correlation_time = (double)chains * (double)warmup->window / worst;
  return worst;
}

// A chain whose f stayed far above all of another's is in a poor mode, and joins the best one.
static bool rescue_stragglers(Warmup *warmup) {
  Runner *runners = warmup->runners, *best = runners;
  int chains = warmup->settings->chains, before = warmup->rescues;
  for (int c = 1; c < chains; c++)
    if (runners[c].highest < best->highest) best = &runners[c];
  for (int c = 0; c < chains; c++)
    if (runners[c].lowest > best->highest + 10) {
      runner_move(&runners[c], warmup->target->dimension, &best->chain.point);
      warmup->rescues++;
    }
  return warmup->rescues > before;
}

static PetscErrorCode end_exploring_window(Warmup *warmup, bool several_modes) {
  int chains = warmup->settings->chains;
  int64_t length = warmup->window / sweeps_per_unit(warmup);
  double change = shape_learn_reach(&warmup->shape, warmup->target->dimension, explorer(warmup),
                                    warmup->runners, chains);
  if (length >= 2L * FIRST_WINDOW && warmup->swept < LONGEST_LOST * sweeps_per_unit(warmup) &&
      shape_is_lost(warmup->target->dimension, explorer(warmup), warmup->runners, chains)) {
    explore_or_settle(warmup, 2L * FIRST_WINDOW * sweeps_per_unit(warmup), false);
    return 0;
  }
  bool informative = length >= SHORTEST_FOR_BASIS && (several_modes || !rescue_stragglers(warmup));
  double needed = clamp((double)(chains * length) / NEARLY_IDEAL_TIME, SETTLED_ESS,
                        warmup->tuning->basis.kind == BASIS_WHITENED ? WHITENED_ESS : SCALED_ESS);
  warmup->mixed = informative && measure_mixing(warmup) >= needed && change < 0.4;
  // Between modes the jumps do the work, and the sweeps keep the shape of one.
  if (informative && !(several_modes && warmup->has_jumps))
    PetscCall(shape_learn_basis(&warmup->shape, &warmup->tuning->basis, explorer(warmup),
                                warmup->target->is_cheap, warmup->runners, chains));
  // Two short windows set the step lengths; the next is the first that can teach the basis.
  int64_t next =
      length == 2L * FIRST_WINDOW ? FIRST_FOR_BASIS * sweeps_per_unit(warmup) : 2 * warmup->window;
  explore_or_settle(warmup, next, warmup->mixed || length >= LONGEST_WINDOW);
  return 0;
}

static bool any_diverged(const Warmup *warmup) {
  for (int c = 0; c < warmup->settings->chains; c++)
    if (warmup->runners[c].chain.diverged) return true;
  return false;
}

// Runs the window again from its start with half the step. A chain that cannot be helped so
// stays marked, for the caller to report.
static void recover(Warmup *warmup) {
  if (warmup->settings->has_step || warmup->shape.caution <= LEAST_CAUTION) return;
  warmup->shape.caution /= 2;
  for (int c = 0; c < warmup->settings->chains; c++)
    runner_move(&warmup->runners[c], warmup->target->dimension, &warmup->runners[c].anchor);
  open_window(warmup, WARMUP_SETTLING, warmup->window);
}

static void end_settling_window(Warmup *warmup) {
  const SamplerSettings *settings = warmup->settings;
  int d = warmup->target->dimension;
  if (samples_as_it_explores(settings)) {
    if (!warmup->is_guided)
      shape_learn_reach(&warmup->shape, d, settings->kernel, warmup->runners, settings->chains);
    open_window(warmup, WARMUP_DONE, 0);
    return;
  }
  if (!kernel_is_exact(settings->kernel) && !settings_adapt_nothing(settings))
    shape_learn_curvature(&warmup->shape, d, warmup->runners, settings->chains);
  warmup->mixed = measure_mixing(warmup) >= SETTLED_ESS;
  bool longest = warmup->window / sweeps_per_unit(warmup) >= 4L * LONGEST_WINDOW;
  settle(warmup, warmup->mixed || longest ? 0 : 2 * warmup->window);
}

PetscErrorCode warmup_end_window(Warmup *warmup, bool several_modes) {
  if (any_diverged(warmup)) {
    recover(warmup);
    return 0;
  }
  warmup->swept += warmup->window;
  if (warmup->phase == WARMUP_EXPLORING) return end_exploring_window(warmup, several_modes);
  end_settling_window(warmup);
  return 0;
}
