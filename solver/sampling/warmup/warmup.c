// Opens and ends the windows of adaptation and burn-in.
#include "solver/sampling/warmup/warmup.h"

#include "solver/base/numbers.h"
#include "solver/sampling/defaults/chains.h"
#include "solver/sampling/defaults/costs.h"
#include "solver/sampling/diagnostics/diagnostics.h"

void warmup_archive(Warmup *warmup, Archive *archive) {
  tuning_archive(warmup->tuning, archive);
  adaptation_archive(&warmup->adaptation, warmup->target->dimension, archive);
  ARCHIVE(archive, warmup->phase);
  ARCHIVE(archive, warmup->window);
  ARCHIVE(archive, warmup->swept);
  ARCHIVE(archive, warmup->correlation_time);
  ARCHIVE(archive, warmup->mixed);
  ARCHIVE(archive, warmup->relocations);
}

static const Kernel *adapting_kernel(const Warmup *warmup) {
  return kernel_is_exact(warmup->settings->kernel) ? warmup->settings->kernel : &kernel_secant;
}

const Kernel *warmup_kernel(const Warmup *warmup) {
  return warmup->phase == WARMUP_ADAPTING ? adapting_kernel(warmup) : warmup->settings->kernel;
}

static int64_t sweeps_per_unit(const Warmup *warmup) {
  return adapting_kernel(warmup)->by_coordinate ? 1 : warmup->target->dimension;
}

// Whether the kept draws come from the adapting kernel, with the tuning that it has adapted.
static bool samples_as_it_adapts(const SamplerSettings *settings) {
  return kernel_is_exact(settings->kernel) && !settings->has_step && !settings->has_gamma;
}

static int64_t adapting_budget(const SamplerSettings *settings) {
  if (settings_adapt_nothing(settings)) return 0;
  if (settings->warmup == AUTOMATIC) return INT32_MAX;
  return (int64_t)(settings->warmup *
                   (samples_as_it_adapts(settings) ? ADAPTED_SHARE : OWN_ADAPTED_SHARE));
}

static void retune(Warmup *warmup) {
  SamplerSettings adapting = {.kernel = adapting_kernel(warmup), .selection = SELECTION_AUTO};
  adaptation_tune(&warmup->adaptation,
                  warmup->phase == WARMUP_ADAPTING ? &adapting : warmup->settings, warmup->tuning);
}

// Tunes for the phase, and clears the chains. A Langevin kernel's velocity is tied to gamma,
// and is redrawn whenever that may have changed.
static void open_window(Warmup *warmup, WarmupPhase phase, int64_t sweeps) {
  warmup->phase = phase;
  warmup->window = sweeps;
  retune(warmup);
  for (int c = 0; c < warmup->settings->chains; c++) {
    ChainRun *run = &warmup->runs[c];
    chain_run_begin_segment(run, warmup->target->dimension);
    if (run->placed && !kernel_is_exact(warmup_kernel(warmup)))
      kernel_draw_momentum(warmup_kernel(warmup), warmup->tuning, &run->chain);
  }
}

static void burn_in(Warmup *warmup, int64_t automatic_sweeps) {
  int given = warmup->settings->warmup;
  int64_t sweeps = given == AUTOMATIC ? automatic_sweeps : given - warmup->swept;
  open_window(warmup, sweeps > 0 ? WARMUP_BURN_IN : WARMUP_DONE, sweeps);
}

// A window takes all that is left if the next, twice as long, would not fit after it.
static void adapt_or_burn_in(Warmup *warmup, int64_t sweeps, bool is_adapted) {
  int64_t left = adapting_budget(warmup->settings) - warmup->swept, unit = sweeps_per_unit(warmup);
  if (left > 0 && !(is_adapted && warmup->settings->warmup == AUTOMATIC))
    open_window(warmup, WARMUP_ADAPTING, left < 3 * sweeps ? left : sweeps);
  else if (samples_as_it_adapts(warmup->settings))
    burn_in(warmup, PetscMax(warmup->window / BURN_IN_DIVISOR, SHORTEST_BURN_IN * unit));
  else
    burn_in(warmup, PetscMax(warmup->window, SHORTEST_OWN_BURN_IN * unit));
}

void warmup_begin(Warmup *warmup) {
  warmup->swept = 0;
  warmup->adaptation.step_factor = 1;
  fill_doubles(warmup->adaptation.curvature, 0, warmup->target->dimension);
  adaptation_reset(&warmup->adaptation, &warmup->tuning->basis, adapting_kernel(warmup));
  warmup->correlation_time = IDEAL_CORRELATION_TIME * (double)sweeps_per_unit(warmup);
  // A surrogate has been tuned without solves, and its chains start at its own draws.
  if (warmup->has_surrogate)
    burn_in(warmup, SHORTEST_BURN_IN);
  else
    adapt_or_burn_in(warmup, FIRST_WINDOW * sweeps_per_unit(warmup), false);
}

// Returns the window's smallest effective sample size, and notes the correlation time.
static double measure_mixing(Warmup *warmup) {
  SCOPED_ARENA(scratch);
  const ChainRun *runs = warmup->runs;
  int chains = warmup->settings->chains, rows = runs[0].rows, watched = runs[0].watched;
  if (rows < SHORTEST_FOR_BASIS) return 0;
  double *draws = NEW(scratch, double, (size_t)chains *rows), worst = INFINITY;
  for (int k = 0; k < watched; k++) {
    for (int n = 0; n < chains * rows; n++)
      draws[n] = runs[n / rows].trace[(size_t)(n % rows) * watched + k];
    worst = fmin(worst, effective_size(draws, chains, rows));
  }
  warmup->correlation_time = (double)chains * (double)warmup->window / worst;
  return worst;
}

// A chain whose f stayed far above all of another's is in a poor mode, and joins the best one.
static bool relocate_stuck_chains(Warmup *warmup) {
  ChainRun *runs = warmup->runs, *best = runs;
  int chains = warmup->settings->chains, before = warmup->relocations;
  for (int c = 1; c < chains; c++)
    if (runs[c].highest < best->highest) best = &runs[c];
  for (int c = 0; c < chains; c++)
    if (runs[c].lowest > best->highest + STUCK_HEIGHT) {
      chain_run_move(&runs[c], warmup->target->dimension, &best->chain.point);
      warmup->relocations++;
    }
  return warmup->relocations > before;
}

static PetscErrorCode end_adapting_window(Warmup *warmup, bool several_modes) {
  int chains = warmup->settings->chains;
  int64_t length = warmup->window / sweeps_per_unit(warmup);
  double change = adaptation_learn_lengths(&warmup->adaptation, warmup->target->dimension,
                                           adapting_kernel(warmup), warmup->runs, chains);
  if (length >= 2L * FIRST_WINDOW && warmup->swept < LONGEST_RESCALING * sweeps_per_unit(warmup) &&
      adaptation_is_far_off(warmup->target->dimension, adapting_kernel(warmup), warmup->runs,
                            chains)) {
    adapt_or_burn_in(warmup, 2L * FIRST_WINDOW * sweeps_per_unit(warmup), false);
    return 0;
  }
  bool informative =
      length >= SHORTEST_FOR_BASIS && (several_modes || !relocate_stuck_chains(warmup));
  double needed = clamp((double)(chains * length) / NEARLY_IDEAL_TIME, BURN_IN_ESS,
                        warmup->tuning->basis.kind == BASIS_WHITENED ? WHITENED_ESS : SCALED_ESS);
  warmup->mixed = informative && measure_mixing(warmup) >= needed && change < SETTLED_STEP_CHANGE;
  // Between modes the independence moves do the work, and the sweeps keep the shape of one.
  if (informative && !(several_modes && warmup->has_independence_moves))
    PetscCall(adaptation_learn_basis(&warmup->adaptation, &warmup->tuning->basis,
                                     adapting_kernel(warmup), warmup->target->is_cheap,
                                     warmup->runs, chains));
  // Two short windows set the step lengths; the next is the first that can teach the basis.
  int64_t next =
      length == 2L * FIRST_WINDOW ? FIRST_FOR_BASIS * sweeps_per_unit(warmup) : 2 * warmup->window;
  adapt_or_burn_in(warmup, next, warmup->mixed || length >= LONGEST_WINDOW);
  return 0;
}

static bool any_diverged(const Warmup *warmup) {
  for (int c = 0; c < warmup->settings->chains; c++)
    if (warmup->runs[c].chain.diverged) return true;
  return false;
}

// Runs the window again from its start with half the step. A chain that cannot be helped so
// stays marked, for the caller to report.
static void recover(Warmup *warmup) {
  if (warmup->settings->has_step || warmup->adaptation.step_factor <= LEAST_STEP_FACTOR) return;
  warmup->adaptation.step_factor /= 2;
  for (int c = 0; c < warmup->settings->chains; c++)
    chain_run_move(&warmup->runs[c], warmup->target->dimension, &warmup->runs[c].verified);
  open_window(warmup, WARMUP_BURN_IN, warmup->window);
}

static void end_burn_in_window(Warmup *warmup) {
  const SamplerSettings *settings = warmup->settings;
  int d = warmup->target->dimension;
  if (samples_as_it_adapts(settings)) {
    if (!warmup->has_surrogate)
      adaptation_learn_lengths(&warmup->adaptation, d, settings->kernel, warmup->runs,
                               settings->chains);
    open_window(warmup, WARMUP_DONE, 0);
    return;
  }
  if (!kernel_is_exact(settings->kernel) && !settings_adapt_nothing(settings))
    adaptation_learn_curvature(&warmup->adaptation, d, warmup->runs, settings->chains);
  warmup->mixed = measure_mixing(warmup) >= BURN_IN_ESS;
  bool longest = warmup->window / sweeps_per_unit(warmup) >= LONGEST_BURN_IN;
  burn_in(warmup, warmup->mixed || longest ? 0 : 2 * warmup->window);
}

PetscErrorCode warmup_end_window(Warmup *warmup, bool several_modes) {
  if (any_diverged(warmup)) {
    recover(warmup);
    return 0;
  }
  warmup->swept += warmup->window;
  if (warmup->phase == WARMUP_ADAPTING) return end_adapting_window(warmup, several_modes);
  end_burn_in_window(warmup);
  return 0;
}
