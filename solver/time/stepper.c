#include "solver/time/stepper.h"

#include "solver/base/interrupt.h"
#include "solver/base/numbers.h"
#include "solver/time/integrator.h"

#include <gsl/gsl_sort_double.h>
#if defined(__x86_64__)
#include <pmmintrin.h>
#endif

// Until a state that starts at zero has grown, its peak counts as this share of its typical size.
static const double FLOOR_SHARE = 1e-2;

enum { MOST_STALLS = 200 };

struct Stepper {
  Integrator *integrator;
  const TimeSettings *settings;
  int count;
  const double *times;
  size_t *order; // outputs by time
  double *typical, *breaks;
  double end, resolution; // times closer than `resolution` are the same time
  // The solve in progress.
  Observer observe;
  void *context;
  int next_output, next_break, steps;
  char failure[160];
};

PetscErrorCode stepper_create(Arena *arena, Dae dae, const TimeSettings *settings,
                              const double *times, int count, Stepper **created) {
  Stepper *stepper = *created = NEW(arena, Stepper, 1);
  *stepper = (Stepper){.settings = settings,
                       .count = count,
                       .times = COPY(arena, double, times, count),
                       .order = NEW(arena, size_t, count),
                       .typical = NEW(arena, double, dae.states),
                       .breaks = NEW(arena, double, settings->break_count)};
  gsl_sort_index(stepper->order, times, 1, count);
  stepper->end = count ? times[stepper->order[count - 1]] : settings->start;
  stepper->resolution = 1e-13 * fmax(fabs(settings->start), fabs(stepper->end));
  fill_doubles(stepper->typical, 1, dae.states);
  PetscCall(integrator_create(arena, dae, settings, &stepper->integrator));
  if (settings->least_steps)
    SundialsCall(IDASetMaxStep(stepper->integrator->ida,
                               (stepper->end - settings->start) / settings->least_steps));
  return 0;
}

double *stepper_values(Stepper *stepper) {
  return NV_DATA_S(stepper->integrator->y);
}

double stepper_state_size(const Stepper *stepper, int state) {
  return fmax(stepper->integrator->peaks[state], stepper->integrator->floors[state]);
}

static void note_failure(Stepper *stepper, const char *cause, double t) {
  (void)snprintf(stepper->failure, sizeof stepper->failure, "%s at t = %.6g", cause, t);
}

// Reports the outputs up to time t: from the last step's interpolant, or else from y itself.
static PetscErrorCode report_until(Stepper *stepper, double t, bool interpolate) {
  Integrator *integrator = stepper->integrator;
  double reported = NAN;
  for (; stepper->next_output < stepper->count; stepper->next_output++) {
    size_t output = stepper->order[stepper->next_output];
    double time = stepper->times[output];
    if (time > t + stepper->resolution) break;
    if (interpolate && time != reported)
      SundialsCall(IDAGetDky(integrator->ida, fmin(time, t), 0, integrator->output));
    reported = time;
    N_Vector values = interpolate ? integrator->output : integrator->y;
    stepper->observe(stepper->context, (int)output, NV_DATA_S(values));
  }
  return 0;
}

static void set_floors(Stepper *stepper) {
  Integrator *integrator = stepper->integrator;
  integrator_note_peaks(integrator, NV_DATA_S(integrator->y));
  for (int s = 0; s < integrator->dae.states; s++)
    if (integrator->peaks[s] < 1e-200) integrator->floors[s] = FLOOR_SHARE * stepper->typical[s];
}

static PetscErrorCode make_explicit_parts(Stepper *stepper, double t, bool *unsolved) {
  Integrator *integrator = stepper->integrator;
  const Dae *dae = &integrator->dae;
  bool ok = true;
  PetscCall(dae->restart(dae->context, integrator->earliest, NV_DATA_S(integrator->y),
                         NV_DATA_S(integrator->rate), NV_DATA_S(integrator->differential), unsolved,
                         &ok));
  if (!ok) note_failure(stepper, "the equations are not finite", t);
  set_floors(stepper);
  SundialsCall(IDAReInit(integrator->ida, t, integrator->y, integrator->rate));
  return 0;
}

// Starts afresh at t, from values and rates that satisfy the equations there.
static PetscErrorCode restart(Stepper *stepper, double t, double until) {
  Integrator *integrator = stepper->integrator;
  double margin = fmin(stepper->resolution, (until - t) / 2);
  integrator->earliest = t + margin;
  integrator->latest = until - margin;
  bool unsolved = false;
  PetscCall(make_explicit_parts(stepper, t, &unsolved));
  if (!unsolved || stepper->failure[0]) return 0;
  SundialsCall(IDASetId(integrator->ida, integrator->differential));
  double soon = t + (until > t ? 1e-6 * (until - t) : 1) + 1e3 * stepper->resolution;
  if (IDACalcIC(integrator->ida, IDA_YA_YDP_INIT, soon) < 0) {
    note_failure(stepper, "the states without storage could not be solved for", t);
    return integrator->fatal;
  }
  SundialsCall(IDAGetConsistentIC(integrator->ida, integrator->y, NULL));
  return make_explicit_parts(stepper, t, &unsolved);
}

// Ranks that share a solve must all give it up at the same step.
static PetscErrorCode heed_interrupt(const Stepper *stepper) {
  MPI_Comm comm = stepper->integrator->dae.comm;
  if (stepper->steps % 16) return 0;
  int due = interrupt_is_due();
  if (comm != MPI_COMM_SELF)
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &due, 1, MPI_INT, MPI_MAX, comm));
  return due ? ERROR_INTERRUPTED : 0;
}

static PetscErrorCode step_until(Stepper *stepper, double t, double until) {
  Integrator *integrator = stepper->integrator;
  SundialsCall(IDASetStopTime(integrator->ida, until));
  for (int stalls = 0; t < until - stepper->resolution && !stepper->failure[0];) {
    double before = t;
    PetscCall(heed_interrupt(stepper));
    int flag = IDASolve(integrator->ida, until, &t, integrator->y, integrator->rate, IDA_ONE_STEP);
    PetscCall(integrator->fatal);
    stalls += t == before; // the step is below the rounding of t, as the first few may be
    if (flag < 0 || stalls > MOST_STALLS)
      note_failure(stepper,
                   integrator->linear_failures ? "the linear solver does not converge"
                                               : "the solution blows up, or cannot be followed,",
                   t);
    else if (++stepper->steps > stepper->settings->max_steps)
      note_failure(stepper, "time.max_steps was used up", t);
    else
      PetscCall(report_until(stepper, t, true));
    if (t > before) integrator->linear_failures = 0;
  }
  return 0;
}

static double segment_end(Stepper *stepper, double t) {
  double gap = 1e3 * stepper->resolution;
  int count = stepper->settings->break_count, *next = &stepper->next_break;
  while (*next < count && stepper->breaks[*next] <= t + gap) ++*next;
  return *next < count && stepper->breaks[*next] < stepper->end - gap ? stepper->breaks[*next]
                                                                      : stepper->end;
}

// Ahead of a diffusing front, values fade through the subnormal range, where arithmetic is a
// hundred times slower. They are flushed to zero for the length of a solve.
#if defined(__x86_64__)
static unsigned flush_subnormals(void) {
  unsigned before = _mm_getcsr();
  _mm_setcsr(before | _MM_FLUSH_ZERO_ON | _MM_DENORMALS_ZERO_ON);
  return before;
}

static void restore_subnormals(const unsigned *before) {
  _mm_setcsr(*before);
}
#define WITHOUT_SUBNORMALS                                                                         \
  __attribute__((cleanup(restore_subnormals), unused)) unsigned mode = flush_subnormals()
#else
#define WITHOUT_SUBNORMALS
#endif

PetscErrorCode stepper_solve(Stepper *stepper, Observer observe, void *context,
                             const char **failure) {
  WITHOUT_SUBNORMALS;
  const TimeSettings *settings = stepper->settings;
  stepper->observe = observe;
  stepper->context = context;
  stepper->next_output = stepper->next_break = stepper->steps = 0;
  stepper->failure[0] = '\0';
  stepper->integrator->linear_failures = 0;
  fill_doubles(stepper->integrator->peaks, 0, stepper->integrator->dae.states);
  fill_doubles(stepper->integrator->floors, 0, stepper->integrator->dae.states);
  copy_doubles(stepper->breaks, settings->breaks, settings->break_count);
  qsort(stepper->breaks, settings->break_count, sizeof(double), compare_doubles);
  double t = settings->start;
  do {
    double until = segment_end(stepper, t);
    PetscCall(restart(stepper, t, until));
    PetscCall(report_until(stepper, t, false));
    PetscCall(step_until(stepper, t, until));
    t = until;
  } while (t < stepper->end && !stepper->failure[0]);
  if (stepper->failure[0])
    *failure = stepper->failure;
  else
    PetscCall(report_until(stepper, INFINITY, false));
  return 0;
}

bool stepper_adopt_scales(Stepper *stepper) {
  bool changed = false;
  for (int s = 0; s < stepper->integrator->dae.states; s++) {
    double peak = stepper->integrator->peaks[s];
    if (!(peak > 1e-100 && peak < 1e100)) continue;
    changed = changed || peak < 1e-3 * stepper->typical[s];
    stepper->typical[s] = peak;
  }
  return changed;
}
