// Differentiates and maximises formulas along each time step's interpolant.
//
// A rate is a five-point difference within one step, where the interpolant is a polynomial. A peak
// is sought at five points of each step, and then by golden section search if it may lie between.
#include "solver/pde/time_measures.h"

#include "solver/base/numbers.h"

enum { POINTS = 5, GOLDEN_SECTIONS = 30 };

// Of a difference, as a share of the step. Rounding and truncation are then both below 1e-8 in a
// second derivative.
static const double SPACING = 1. / 512;

typedef struct {
  int global;
  PointEval formula;
  Dependencies dependencies, rates; // the second are among the first
  double *rate_values;
  double peak, until; // its last sensor's time
  double samples[POINTS];
} Followed;

typedef struct {
  double t;
  int sensor;
} Due;

struct TimeMeasures {
  TimeMeasureSetup setup;
  Followed **of_global, **peaks;
  int peak_count, due_count;
  Due *due; // in order
  // The solve in progress.
  int next;
  const Interpolant *step;
  Instant at;
  double loaded; // the time of `at`, since the step's origin
};

static Followed *create_followed(Arena *arena, const TimeMeasureSetup *setup, int index) {
  const Global *global = &setup->globals.items[index];
  Followed followed = {.global = index,
                       .formula =
                           point_eval_create(arena, setup->environment, &global->formula.value, 1),
                       .dependencies = dependencies_of_global(arena, global),
                       .until = -INFINITY};
  for (int k = 0; k < followed.dependencies.count; k++)
    if (setup->globals.items[followed.dependencies.items[k]].kind == GLOBAL_RATE)
      APPEND(arena, followed.rates.items, followed.rates.count, followed.dependencies.items[k]);
  followed.rate_values = NEW(arena, double, followed.rates.count);
  return COPY(arena, Followed, &followed, 1);
}

TimeMeasures *time_measures_create(Arena *arena, TimeMeasureSetup setup) {
  TimeMeasures all = {.setup = setup};
  for (int k = 0; k < setup.sensor_count; k++)
    if (sensor_is_followed(&setup.sensors[k], setup.globals))
      APPEND(arena, all.due, all.due_count, (Due){setup.sensors[k].site.t, k});
  if (!all.due_count) return NULL;
  qsort(all.due, all.due_count, sizeof *all.due, compare_doubles);
  all.of_global = NEW(arena, Followed *, setup.globals.count);
  for (int k = 0; k < setup.globals.count; k++) {
    if (!global_is_followed(&setup.globals.items[k])) continue;
    all.of_global[k] = create_followed(arena, &setup, k);
    if (setup.globals.items[k].kind == GLOBAL_PEAK)
      APPEND(arena, all.peaks, all.peak_count, all.of_global[k]);
  }
  for (int k = 0; k < all.due_count; k++)
    all.of_global[setup.sensors[all.due[k].sensor].input->index]->until = all.due[k].t;
  return COPY(arena, TimeMeasures, &all, 1);
}

void time_measures_begin(TimeMeasures *all) {
  if (!all) return;
  all->next = 0;
  for (int k = 0; k < all->peak_count; k++) all->peaks[k]->peak = -INFINITY;
}

static PetscErrorCode rate_at(TimeMeasures *all, const Followed *followed, double elapsed,
                              double *rate);

static PetscErrorCode formula_at(TimeMeasures *all, const Followed *followed, double elapsed,
                                 double *value) {
  const TimeMeasureSetup *setup = &all->setup;
  for (int k = 0; k < followed->rates.count; k++)
    PetscCall(
        rate_at(all, all->of_global[followed->rates.items[k]], elapsed, &followed->rate_values[k]));
  for (int k = 0; k < followed->rates.count; k++)
    setup->environment->globals[followed->rates.items[k]] = followed->rate_values[k];
  bool is_new = elapsed != all->loaded;
  all->loaded = elapsed;
  if (is_new) PetscCall(all->step->at(all->step->context, elapsed, &all->at));
  if (setup->read)
    PetscCall(setup->read(setup->context, is_new ? &all->at : NULL, followed->dependencies));
  *value = point_eval(followed->formula, &(Site){.t = all->at.t}, all->at.y);
  return 0;
}

// The slope of the polynomial through the points, which are moved to lie within the step. Newton's
// form takes differences, so a formula that stays has no rate at all.
static PetscErrorCode rate_at(TimeMeasures *all, const Followed *followed, double elapsed,
                              double *rate) {
  const Interpolant *step = all->step;
  if (all->setup.globals.items[followed->global].of_rates)
    return formula_at(all, followed, elapsed, rate);
  double spacing = SPACING * (step->to - step->from), values[POINTS],
         first = clamp(elapsed - (POINTS - 1) * spacing / 2, step->from,
                       step->to - (POINTS - 1) * spacing);
  for (int k = 0; k < POINTS; k++)
    PetscCall(formula_at(all, followed, first + k * spacing, &values[k]));
  double place = (elapsed - first) / spacing, product = 1, slope = 0;
  *rate = 0;
  for (int order = 1; order < POINTS; order++) {
    for (int k = 0; k + order < POINTS; k++) values[k] = (values[k + 1] - values[k]) / order;
    slope = slope * (place - (order - 1)) + product;
    product *= place - (order - 1);
    *rate += values[0] * slope / spacing;
  }
  return 0;
}

// A value that is not a number stays.
static void raise_peak(Followed *followed, double value) {
  if (value > followed->peak || isnan(value)) followed->peak = value;
}

static PetscErrorCode search(TimeMeasures *all, Followed *followed, double low, double high) {
  const double golden = (3 - sqrt(5)) / 2;
  double best = low + golden * (high - low), largest = 0;
  PetscCall(formula_at(all, followed, best, &largest));
  for (int k = 0; k < GOLDEN_SECTIONS; k++) {
    double trial = best + golden * (high - best > best - low ? high - best : low - best), value = 0;
    PetscCall(formula_at(all, followed, trial, &value));
    if (value > largest) {
      *(trial > best ? &low : &high) = best;
      best = trial;
      largest = value;
    } else {
      *(trial > best ? &high : &low) = trial;
    }
  }
  raise_peak(followed, largest);
  return 0;
}

// Searches wherever the parabola through three samples turns among them, and near the peak so far.
static PetscErrorCode refine(TimeMeasures *all, Followed *followed, double from, double spacing) {
  for (int k = 1; k + 1 < POINTS; k++) {
    const double *at = &followed->samples[k];
    double bend = 2 * at[0] - at[-1] - at[1], slope = (at[1] - at[-1]) / 2;
    bool is_outer = slope > 0 ? k + 2 == POINTS : k == 1;
    if (bend > 1e-12 * fabs(at[0]) && fabs(slope) <= (is_outer ? 1.5 : 0.5) * bend &&
        at[0] + fabs(slope) + bend > followed->peak)
      PetscCall(search(all, followed, from + (k - 1) * spacing, from + (k + 1) * spacing));
  }
  return 0;
}

// All peaks share the instants of their samples.
static PetscErrorCode advance_peaks(TimeMeasures *all, double from, double to) {
  double spacing = (to - from) / (POINTS - 1), now = all->due[all->next].t;
  for (int k = 0; k < POINTS; k++)
    for (int p = 0; p < all->peak_count; p++) {
      Followed *followed = all->peaks[p];
      if (followed->until < now) continue;
      PetscCall(formula_at(all, followed, from + k * spacing, &followed->samples[k]));
      raise_peak(followed, followed->samples[k]);
    }
  for (int p = 0; p < all->peak_count; p++)
    if (all->peaks[p]->until >= now) PetscCall(refine(all, all->peaks[p], from, spacing));
  return 0;
}

PetscErrorCode time_measures_follow(TimeMeasures *all, const Interpolant *step, double *readings) {
  const TimeMeasureSetup *setup = &all->setup;
  double reached = step->from;
  all->step = step;
  all->loaded = NAN;
  for (int first = all->next; all->next < all->due_count; all->next++) {
    Due due = all->due[all->next];
    bool is_later = !step->is_last && due.t - step->origin >= step->to - step->rounding;
    double elapsed = is_later ? step->to : clamp(due.t - step->origin, step->from, step->to);
    if (elapsed > reached || all->next == first) PetscCall(advance_peaks(all, reached, elapsed));
    if (is_later) break;
    reached = elapsed;
    const Followed *followed = all->of_global[setup->sensors[due.sensor].input->index];
    double value = followed->peak;
    if (setup->globals.items[followed->global].kind == GLOBAL_RATE)
      PetscCall(rate_at(all, followed, elapsed, &value));
    readings[due.sensor] = setup->writes_zeros ? 0 : value;
  }
  return 0;
}
