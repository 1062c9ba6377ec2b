// Steps from breakpoint to breakpoint, applies the events, and interpolates the outputs.
#include "solver/time/stepper.h"

#include "solver/base/interrupt.h"
#include "solver/base/numbers.h"
#include "solver/time/modal.h"
#include "solver/time/radau.h"
#include "solver/time/restart.h"
#include "solver/time/subnormals.h"

#include <float.h>
#include <gsl/gsl_sort_double.h>

enum { MOST_STALLS = 200, MOST_CROWDED_SWITCHES = 5 };
// A wave takes some ten steps in each period, however long it lasts.
enum { MORE_STEPS_FOR_WAVES = 20 };

struct Stepper {
  Integrator *integrator;
  const TimeSettings *settings;
  int count;
  size_t *order; // outputs by time
  double *sorted_times;
  double end;
  Restarter restarter;
  Radau *radau; // NULL if IDA steps
  // The solve in progress.
  Observer observe;
  void *context;
  int next_output, next_break, next_event, steps, most_steps;
  int crowded_switches; // of the states, one right after another
  int floor_raises;     // in this segment
  Interpolant step;     // the latest
  char failure[160];
};

PetscErrorCode stepper_create(Arena *arena, Dae dae, const TimeSettings *settings,
                              const double *times, int count, Stepper **created) {
  Stepper *stepper = *created = NEW(arena, Stepper, 1);
  *stepper = (Stepper){.settings = settings, .count = count, .order = NEW(arena, size_t, count)};
  gsl_sort_index(stepper->order, times, 1, count);
  stepper->sorted_times = NEW(arena, double, count);
  for (int k = 0; k < count; k++) stepper->sorted_times[k] = times[stepper->order[k]];
  stepper->end = count ? times[stepper->order[count - 1]] : settings->start;
  PetscCall(integrator_create(arena, dae, settings, &stepper->integrator));
  stepper->restarter = restarter_create(arena, stepper->integrator);
  if (dae_is_collocated(&dae)) stepper->radau = radau_create(arena, stepper->integrator);
  return 0;
}

double *stepper_values(Stepper *stepper) {
  return NV_DATA_S(stepper->integrator->y);
}

static void note_failure(Stepper *stepper, const char *cause, double t) {
  (void)snprintf(stepper->failure, sizeof stepper->failure, "%s at t = %.6g", cause, t);
}

// A switch is known to within this, and the forcing is read only beyond it.
static double rounding_at(const Stepper *stepper, double t) {
  return 4 * DBL_EPSILON * fabs(t) + 1e-18 * (stepper->end - stepper->settings->start);
}

static double next_output_time(const Stepper *stepper) {
  return stepper->next_output < stepper->count ? stepper->sorted_times[stepper->next_output]
                                               : INFINITY;
}

static Instant observed(const Dae *dae, N_Vector y, N_Vector rate, const double *acceleration) {
  return (Instant){.y = NV_DATA_S(y),
                   .rate = dae->observes_rates ? NV_DATA_S(rate) : NULL,
                   .acceleration = dae->observes_rates && dae->has_inertia ? acceleration : NULL};
}

static Instant latest_values(const Stepper *stepper) {
  const Integrator *integrator = stepper->integrator;
  return observed(&integrator->dae, integrator->y, integrator->rate, integrator->acceleration);
}

// Within the last step, for a time since the origin.
static PetscErrorCode interpolate(const void *context, double elapsed, Instant *at) {
  const Stepper *stepper = context;
  const Integrator *integrator = stepper->integrator;
  *at = observed(&integrator->dae, integrator->output, integrator->output_rate,
                 integrator->output_acceleration);
  at->t = integrator_time(integrator, elapsed);
  if (stepper->radau) {
    radau_interpolate(stepper->radau, elapsed);
    return 0;
  }
  SundialsCall(IDAGetDky(integrator->ida, elapsed, 0, integrator->output));
  if (at->rate) SundialsCall(IDAGetDky(integrator->ida, elapsed, 1, integrator->output_rate));
  return 0;
}

// All outputs at the next time.
static PetscErrorCode report(Stepper *stepper, Instant at) {
  at.t = next_output_time(stepper);
  for (; next_output_time(stepper) == at.t; stepper->next_output++)
    PetscCall(stepper->observe(stepper->context, (int)stepper->order[stepper->next_output], at));
  return 0;
}

// From the last step's interpolant. Outputs at the segment's end are left.
static PetscErrorCode report_until(Stepper *stepper, double elapsed) {
  Integrator *integrator = stepper->integrator;
  while (next_output_time(stepper) <= integrator->latest &&
         next_output_time(stepper) - integrator->origin <= elapsed) {
    Instant at;
    PetscCall(interpolate(stepper, next_output_time(stepper) - integrator->origin, &at));
    PetscCall(report(stepper, at));
  }
  return 0;
}

static PetscErrorCode follow(Stepper *stepper, double from, double to) {
  const Integrator *integrator = stepper->integrator;
  if (!integrator->dae.follow || to <= from) return 0;
  stepper->step = (Interpolant){integrator->origin,
                                from,
                                to,
                                2 * rounding_at(stepper, integrator->origin + to),
                                false,
                                stepper,
                                interpolate};
  return integrator->dae.follow(stepper->context, &stepper->step);
}

// The time until the next output after t, or the window's end; never 0.
static double horizon_after(const Stepper *stepper, double t, Interval window) {
  double horizon = window.high > t ? window.high - t : stepper->end - stepper->settings->start;
  int next = stepper->next_output;
  while (next < stepper->count && stepper->sorted_times[next] <= t + rounding_at(stepper, t))
    next++;
  if (next < stepper->count && stepper->integrator->dae.lumped)
    horizon = fmin(horizon, stepper->sorted_times[next] - t);
  return horizon > 0 ? horizon : 1;
}

// Starts afresh at t. The forcing is read within `window`.
static PetscErrorCode restart(Stepper *stepper, double t, Interval window) {
  Integrator *integrator = stepper->integrator;
  const char *failure = NULL;
  stepper->step.at = NULL;
  integrator->origin = t;
  integrator->earliest = window.low;
  integrator->latest = window.high;
  PetscCall(stepper->radau ? radau_restart(stepper->radau, &failure)
                           : restarter_restart(&stepper->restarter,
                                               horizon_after(stepper, t, window), &failure));
  if (failure) note_failure(stepper, failure, t);
  return 0;
}

// Events at one time follow each other, and each sees states that satisfy the equations.
static PetscErrorCode apply_events(Stepper *stepper, double t) {
  Integrator *integrator = stepper->integrator;
  const Buffer *events = stepper->settings->events;
  const ScheduledEvent *scheduled = (const void *)events->data;
  for (bool is_settled = t > stepper->settings->start;
       !stepper->failure[0] && stepper->next_event < (int)(events->size / sizeof *scheduled) &&
       scheduled[stepper->next_event].at <= t + 2 * rounding_at(stepper, t);
       is_settled = false) {
    ScheduledEvent next = scheduled[stepper->next_event++];
    double *y = NV_DATA_S(integrator->y);
    bool ok = true;
    if (!is_settled) PetscCall(restart(stepper, t, interval_of(t, t)));
    Instant at = integrator_present(integrator);
    at.t = next.at;
    PetscCall(integrator->dae.apply_event(stepper->context, next.event, at, y, &ok));
    if (!ok) note_failure(stepper, "an event sets a value that is not finite", t);
  }
  return 0;
}

// A measurement at a switch follows its events, and sees the forcing as its formula gives it at
// that very time.
static PetscErrorCode pass_switch(Stepper *stepper, double t) {
  PetscCall(apply_events(stepper, t));
  while (!stepper->failure[0] && next_output_time(stepper) <= t + rounding_at(stepper, t)) {
    double time = next_output_time(stepper);
    PetscCall(restart(stepper, time, interval_of(time, time)));
    PetscCall(report(stepper, latest_values(stepper)));
  }
  return 0;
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

static PetscErrorCode accept_step(Stepper *stepper, double elapsed) {
  bool ok = true;
  PetscCall(integrator_accept(stepper->integrator, elapsed, &ok));
  if (!ok)
    note_failure(stepper, "the equations are not finite", stepper->integrator->origin + elapsed);
  return 0;
}

// A state that rests on a switch passes it without end. Its steps then go on as the error allows.
static bool is_worth_a_restart(Stepper *stepper, double elapsed) {
  bool is_crowded = elapsed < 1e-6 * (stepper->end - stepper->settings->start);
  stepper->crowded_switches = is_crowded ? stepper->crowded_switches + 1 : 0;
  return stepper->crowded_switches <= MOST_CROWDED_SWITCHES;
}

// IDA's step over a jump may have to be shorter than the states can show. If there are jumps, a
// step that stalls is replaced by a hair's breadth along the present rates.
static bool nudge(Stepper *stepper, double *elapsed, double goal) {
  Integrator *integrator = stepper->integrator;
  if (stepper->radau || !(integrator->dae.switch_count || stepper->settings->detector) ||
      integrator->linear_failures || !is_worth_a_restart(stepper, *elapsed))
    return false;
  double step = fmin(1e-12 * (stepper->end - stepper->settings->start), goal - *elapsed);
  integrator_drift(integrator, step);
  *elapsed += step;
  return true;
}

// The forcing is read at rounded times, and so moves in steps. Where t is large beside the segment,
// those can exceed the tolerance of a state that is still near 0, which is then eased.
static bool allow_for_rounding(Stepper *stepper) {
  enum { MOST_FLOOR_RAISES = 4 };
  Integrator *integrator = stepper->integrator;
  const TimeSettings *settings = stepper->settings;
  double rounding_floor = 4 * rounding_at(stepper, integrator->latest) /
                          (integrator->latest - integrator->origin) *
                          pow(10, stepper->floor_raises);
  if (!settings->least_steps || settings->has_atol || integrator->linear_failures ||
      stepper->floor_raises == MOST_FLOOR_RAISES || !(rounding_floor > 1e-14))
    return false;
  stepper->floor_raises++;
  integrator->rounding_floor = fmin(rounding_floor, 1e-4);
  return true;
}

// Sets *flag as IDA does. Radau's method needs no restart at a switch of the states: it has no
// history to spoil, and its error control shortens the step that holds one.
static PetscErrorCode take_step(const Stepper *stepper, double *elapsed, double goal, int *flag) {
  Integrator *integrator = stepper->integrator;
  if (stepper->radau) {
    bool ok = true;
    PetscCall(radau_step(stepper->radau, elapsed, goal, &ok));
    *flag = ok ? IDA_SUCCESS : IDA_ERR_FAIL;
    return 0;
  }
  SundialsCall(IDASetStopTime(integrator->ida, goal));
  *flag = IDASolve(integrator->ida, goal, elapsed, integrator->y, integrator->rate, IDA_ONE_STEP);
  return integrator->fatal;
}

// Radau's method makes no restarts there, but its steps stay tiny.
static bool rests_on_switch(const Stepper *stepper, double step) {
  return stepper->crowded_switches > MOST_CROWDED_SWITCHES ||
         (stepper->radau && stepper->integrator->dae.switch_count &&
          step < 1e-8 * (stepper->end - stepper->settings->start));
}

// Advances *elapsed to `goal`, or to where a state meets a switch.
static PetscErrorCode step_until(Stepper *stepper, double *elapsed, double goal, bool *met_switch) {
  Integrator *integrator = stepper->integrator;
  for (int stalls = 0; goal - *elapsed > 1e-13 * goal && !stepper->failure[0] && !*met_switch;) {
    double before = *elapsed;
    PetscCall(heed_interrupt(stepper));
    int flag = 0;
    PetscCall(take_step(stepper, elapsed, goal, &flag));
    stalls += *elapsed == before; // the step is below the rounding of the time
    bool is_stuck = flag < 0 || stalls > MOST_STALLS;
    *met_switch = is_stuck && stepper->steps < stepper->most_steps &&
                  (nudge(stepper, elapsed, goal) || allow_for_rounding(stepper));
    if (*met_switch) return 0;
    if (is_stuck)
      note_failure(stepper,
                   integrator->linear_failures ? "the linear solver does not converge"
                                               : "the solution blows up, or cannot be followed,",
                   integrator->origin + *elapsed);
    else if (++stepper->steps > stepper->most_steps)
      note_failure(
          stepper,
          rests_on_switch(stepper, *elapsed - before)
              ? "a state rests on a switch, which tanh would smooth, and time.max_steps was used up"
              : "time.max_steps was used up",
          integrator->origin + *elapsed);
    if (stepper->failure[0]) return 0;
    PetscCall(report_until(stepper, *elapsed));
    PetscCall(follow(stepper, before, *elapsed));
    PetscCall(accept_step(stepper, *elapsed));
    if (*elapsed > before) integrator->linear_failures = 0;
    *met_switch = flag == IDA_ROOT_RETURN && is_worth_a_restart(stepper, *elapsed);
  }
  return 0;
}

// The next jump or kink after t, or else the end.
static Breakpoint segment_end(Stepper *stepper, double t) {
  const Breakpoint *breaks = breakpoints_items(stepper->settings->breaks);
  int count = breakpoints_count(stepper->settings->breaks);
  while (stepper->next_break < count &&
         breaks[stepper->next_break].at <= t + 2 * rounding_at(stepper, t))
    stepper->next_break++;
  double rounding = 2 * rounding_at(stepper, stepper->end);
  for (int k = stepper->next_break; k < count && breaks[k].at <= stepper->end + rounding; k++)
    if (breaks[k].kind != BREAK_FEATURE)
      return (Breakpoint){breaks[k].at < stepper->end - rounding ? breaks[k].at : stepper->end,
                          BREAK_JUMP};
  return (Breakpoint){stepper->end, BREAK_FEATURE};
}

static PetscErrorCode begin_segment(Stepper *stepper, double from, double to) {
  Integrator *integrator = stepper->integrator;
  const TimeSettings *settings = stepper->settings;
  double middle = (from + to) / 2;
  PetscCall(restart(stepper, from,
                    interval_of(fmin(from + rounding_at(stepper, from), middle),
                                fmax(to - rounding_at(stepper, to), middle))));
  SundialsCall(IDASetMaxStep(
      integrator->ida,
      settings->least_steps ? (stepper->end - settings->start) / settings->least_steps : 0));
  if (integrator->history) history_clear(integrator->history);
  integrator->is_stepping = true;
  return accept_step(stepper, 0);
}

// Advances *t to the end of its segment, or to a switch of the states.
static PetscErrorCode step_segment(Stepper *stepper, double *t) {
  Integrator *integrator = stepper->integrator;
  const TimeSettings *settings = stepper->settings;
  Breakpoint until = segment_end(stepper, *t);
  double elapsed = 0;
  bool met_switch = false;
  PetscCall(begin_segment(stepper, *t, until.at));
  const Breakpoint *breaks = breakpoints_items(settings->breaks);
  for (int k = stepper->next_break;
       k < breakpoints_count(settings->breaks) && breaks[k].at < integrator->latest && !met_switch;
       k++)
    PetscCall(step_until(stepper, &elapsed, breaks[k].at - *t, &met_switch));
  PetscCall(step_until(stepper, &elapsed, until.at - *t, &met_switch));
  if (!met_switch) integrator->rounding_floor = stepper->floor_raises = 0;
  *t = met_switch ? fmin(*t + elapsed, until.at) : until.at;
  if (met_switch || until.kind == BREAK_JUMP) return pass_switch(stepper, *t);
  while (!stepper->failure[0] && stepper->next_output < stepper->count)
    PetscCall(report(stepper, latest_values(stepper)));
  return 0;
}

static double span_of(const Stepper *stepper) {
  return stepper->end > stepper->settings->start ? stepper->end - stepper->settings->start : 1;
}

// After a restart at the end, only a further step tells how the states go on. It is undone.
static PetscErrorCode follow_to_end(Stepper *stepper) {
  SCOPED_ARENA(scratch);
  Integrator *integrator = stepper->integrator;
  double *y = NV_DATA_S(integrator->y), *at_end = COPY(scratch, double, y, integrator->dae.size),
         elapsed = 0, goal = 1e-3 * span_of(stepper);
  int flag = 0;
  if (!stepper->step.at) {
    PetscCall(begin_segment(stepper, stepper->end, stepper->end + goal));
    if (!stepper->failure[0]) PetscCall(take_step(stepper, &elapsed, goal, &flag));
    if (flag < 0 || !(elapsed > 0))
      note_failure(stepper, "the solution cannot be followed", stepper->end);
    if (stepper->failure[0]) return 0;
    stepper->step = (Interpolant){stepper->end, 0, elapsed, .context = stepper, .at = interpolate};
  }
  stepper->step.is_last = true;
  PetscCall(integrator->dae.follow(stepper->context, &stepper->step));
  copy_doubles(y, at_end, integrator->dae.size);
  return 0;
}

static PetscErrorCode report_modal(void *context) {
  Stepper *stepper = context;
  return report(stepper, latest_values(stepper));
}

static PetscErrorCode try_modes(Stepper *stepper) {
  Integrator *integrator = stepper->integrator;
  const Dae *dae = &integrator->dae;
  bool is_solved = false;
  if (!stepper->settings->signals || dae->comm != MPI_COMM_SELF || dae->lumped || dae->content ||
      dae->has_inertia || dae->follow || dae->observes_rates ||
      stepper->end <= stepper->settings->start)
    return 0;
  if (interrupt_is_due()) return ERROR_INTERRUPTED;
  PetscCall(modal_solve((ModalTask){dae, stepper->settings, stepper->sorted_times, stepper->count,
                                    report_modal, stepper},
                        NV_DATA_S(integrator->y), &is_solved));
  if (is_solved) dae_raise_sizes(dae, NV_DATA_S(integrator->y), integrator->peaks);
  return 0;
}

PetscErrorCode stepper_solve(Stepper *stepper, Observer observe, void *context,
                             const char **failure) {
  WITHOUT_SUBNORMALS;
  const TimeSettings *settings = stepper->settings;
  stepper->observe = observe;
  stepper->context = context;
  stepper->next_output = stepper->next_break = stepper->next_event = stepper->steps = 0;
  stepper->failure[0] = '\0';
  stepper->integrator->linear_failures = 0;
  fill_doubles(stepper->integrator->peaks, 0, dae_kinds(&stepper->integrator->dae));
  fill_doubles(stepper->integrator->floors, 0, dae_kinds(&stepper->integrator->dae));
  stepper->integrator->content_time = settings->start;
  stepper->crowded_switches = stepper->floor_raises = 0;
  stepper->integrator->rounding_floor = 0;
  // Without `steps_per_break`, the limit is the user's own.
  double more = stepper->radau && settings->steps_per_break ? MORE_STEPS_FOR_WAVES : 1;
  stepper->most_steps =
      (int)fmin(1e9, more * settings->max_steps +
                         (double)settings->steps_per_break * breakpoints_count(settings->breaks));
  if (settings->state_breakpoints) state_breakpoints_reset(settings->state_breakpoints);
  double t = settings->start;
  PetscCall(try_modes(stepper));
  bool ok = true;
  if (stepper->radau) PetscCall(radau_begin(stepper->radau, span_of(stepper), &ok));
  if (!ok) note_failure(stepper, "an initial rate is not finite", t);
  if (!stepper->next_output) PetscCall(pass_switch(stepper, t));
  while (stepper->next_output < stepper->count && !stepper->failure[0])
    PetscCall(step_segment(stepper, &t));
  if (stepper->integrator->dae.follow && !stepper->failure[0]) PetscCall(follow_to_end(stepper));
  if (stepper->failure[0]) *failure = stepper->failure;
  return 0;
}

bool stepper_adopt_scales(Stepper *stepper) {
  bool changed = false;
  for (int s = 0; s < dae_kinds(&stepper->integrator->dae); s++) {
    double peak = stepper->integrator->peaks[s];
    if (!(peak > 1e-100 && peak < 1e100)) continue;
    changed = changed || peak < 1e-3 * stepper->restarter.typical[s];
    stepper->restarter.typical[s] = peak;
  }
  return changed;
}

void stepper_copy_scales(Stepper *stepper, const Stepper *from) {
  copy_doubles(stepper->restarter.typical, from->restarter.typical,
               dae_kinds(&stepper->integrator->dae));
}
