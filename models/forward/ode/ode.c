// `type: ode`: reads the equations as dy/dt = rate, finds any steady start, and steps them in time.
#include "models/forward/harmonic.h"
#include "models/forward/measures.h"
#include "models/forward/ode/keys.h"
#include "models/forward/ode/rates.h"
#include "models/forward/ode/time_derivative.h"
#include "models/forward/timing.h"
#include "solver/base/numbers.h"
#include "solver/pde/time_measures.h"
#include "solver/time/newton.h"

// After the states that the user named come the rates of those with inertia, and then what
// `cumulative` sums.
typedef struct {
  Forward base;
  int named_count, summed_from;
  int *state_of_global;
  const Expression **initials;   // or first guesses
  const Expression **velocities; // by state: the input that is its rate, or NULL without inertia
  bool is_read;                  // all its equations are
  bool *starts_steady, *has_guess;
  Rates rates,
      steady_start; // the second holds the other states, and is empty if none starts steady
  bool is_constant; // linear, with constant coefficients
  Timing timing;

  // In a solver.
  Stepper *stepper;
  TimeMeasures *time_measures; // may be NULL
  PointEval initial_eval, *event_evals;
  Dae steady_start_dae;
  Newton *newton;
  double *readings, *at_rest;
} Ode;

static int state_of(const Ode *ode, const Expression *input) {
  return input->kind == INPUT_GLOBAL ? ode->state_of_global[input->index] : input->index;
}

static PetscErrorCode observe(void *context, int sensor, Instant at) {
  const Ode *ode = context;
  if (!sensor_is_followed(&ode->base.sensors[sensor], ode->base.globals))
    ode->readings[sensor] = at.y[state_of(ode, ode->base.sensors[sensor].input)];
  return 0;
}

static PetscErrorCode follow(void *context, const Interpolant *step) {
  const Ode *ode = context;
  return time_measures_follow(ode->time_measures, step, ode->readings);
}

static PetscErrorCode apply_event(void *context, int number, Instant at, double *y, bool *ok) {
  const Ode *ode = context;
  const Event *event = &ode->timing.events.items[number];
  point_eval(ode->event_evals[number], &(Site){.t = at.t}, at.y);
  for (int k = 0; k < event->count; k++)
    y[event->assignments[k].input->index] = point_eval_output(ode->event_evals[number], k);
  *ok = all_finite(y, ode->rates.count);
  return 0;
}

static double before_start(const Ode *ode) {
  return time_just_before(ode->base.start_time, ode->timing.end);
}

// A steady state without a guess is sought from `otherwise`.
static PetscErrorCode find_start(const Ode *ode, double otherwise, double *y, bool *ok) {
  *ok = point_eval_all(ode->initial_eval, ode->rates.count, ode->base.start_time, NULL, y);
  if (!ode->newton || !*ok) return 0;
  for (int s = 0; s < ode->named_count; s++)
    if (ode->starts_steady[s] && !ode->has_guess[s]) y[s] = otherwise;
  return newton_solve(ode->newton, (EulerStep){.t = before_start(ode)}, y, ok);
}

static PetscErrorCode solve(Forward *forward, double *readings, const char **failure) {
  Ode *ode = (Ode *)forward;
  double *y = stepper_values(ode->stepper);
  bool ok = true;
  PetscCall(find_start(ode, 0, y, &ok));
  if (!ok && ode->newton) PetscCall(find_start(ode, 1, y, &ok));
  if (ode->newton) copy_doubles(ode->at_rest, y, ode->rates.count);
  *failure = ok            ? timing_prepare(&ode->timing)
             : ode->newton ? "no steady start was found: there is none, there are many, or "
                             "Newton's method needs a closer `guess`"
                           : "an initial value is not a finite number";
  ode->readings = readings;
  time_measures_begin(ode->time_measures);
  return *failure ? 0 : stepper_solve(ode->stepper, observe, ode, failure);
}

static PointEval event_eval(Arena *arena, const Event *event, const Environment *environment) {
  SCOPED_ARENA(scratch);
  const Expression **formulas = NEW(scratch, const Expression *, event->count);
  for (int k = 0; k < event->count; k++) formulas[k] = event->assignments[k].value.value;
  return point_eval_create(arena, environment, formulas, event->count);
}

static PetscErrorCode start(Forward *forward) {
  Ode *ode = (Ode *)forward;
  Arena *arena = forward->solve_context->arena;
  const Events *events = &ode->timing.events;
  double *times = NEW(arena, double, forward->sensor_count);
  for (int k = 0; k < forward->sensor_count; k++) times[k] = forward->sensors[k].site.t;
  ode->initial_eval =
      point_eval_create(arena, forward->environment, ode->initials, ode->rates.count);
  ode->event_evals = NEW(arena, PointEval, events->count);
  for (int k = 0; k < events->count; k++)
    ode->event_evals[k] = event_eval(arena, &events->items[k], forward->environment);
  if (ode->steady_start.count) {
    ode->steady_start_dae = rates_as_dae(arena, &ode->steady_start, forward->environment);
    ode->newton = newton_create(arena, &ode->steady_start_dae);
    ode->at_rest = NEW(arena, double, ode->rates.count);
  }
  timing_start(forward, &ode->timing);
  Dae dae = rates_as_dae(arena, &ode->rates, forward->environment);
  dae.needs_collocation = ode->summed_from > ode->named_count;
  dae.has_constant_jacobian = ode->is_constant;
  dae.apply_event = apply_event;
  ode->time_measures =
      time_measures_create(arena, (TimeMeasureSetup){.globals = forward->globals,
                                                     .environment = forward->environment,
                                                     .sensors = forward->sensors,
                                                     .sensor_count = forward->sensor_count});
  dae.follow = ode->time_measures ? follow : NULL;
  forward->accuracy = ode->timing.tolerances.settings.rtol;
  PetscCall(stepper_create(arena, dae, &ode->timing.tolerances.settings, times,
                           forward->sensor_count, &ode->stepper));
  return timing_calibrate(forward, ode->stepper);
}

// With inertia, du/dt = v and dv/dt = (source - storage v) / inertia.
static PetscErrorCode read_terms(Ode *ode, int s, const Node *equation) {
  Forward *forward = &ode->base;
  Expressions *graph = forward->scope->graph;
  const Expression *inertia = NULL, *storage = NULL, *source = expression_number(graph, 0),
                   *velocity = ode->rates.formulas[s];
  PetscCall(measures_compile(forward, ode_inertia_of(equation), "inertia", OF_READINGS, &inertia));
  PetscCall(
      measures_compile(forward, node_get(equation, "storage"), "storage", OF_READINGS, &storage));
  PetscCall(
      measures_compile(forward, node_get(equation, "source"), "source", OF_READINGS, &source));
  const Expression *leading = inertia ? inertia : storage;
  if (!leading->reads && !(leading->number > 0))
    return fail_at(node_get(equation, inertia ? "inertia" : "storage"), "%s must be above 0",
                   inertia ? "inertia" : "without inertia, storage");
  if (inertia && storage)
    source = expression_binary(graph, OP_SUBTRACT, source,
                               expression_binary(graph, OP_MULTIPLY, storage, velocity));
  // A solve fails where the coefficient is negative, as a PDE's does.
  leading = expression_binary(graph, OP_MAX, leading, expression_number(graph, 0));
  ode->rates.formulas[inertia ? velocity->index : s] =
      expression_binary(graph, OP_DIVIDE, source, leading);
  return inertia ? measures_compile(forward, node_get(equation, "initial_rate"), "initial_rate",
                                    OF_PLACE, &ode->initials[velocity->index])
                 : 0;
}

static PetscErrorCode read_equation(Ode *ode, int s, const Node *key, const Node *equation) {
  Forward *forward = &ode->base;
  const Node *initial = NULL;
  PetscCall(ode_check_keys(
      equation, arena_format(forward->context->arena, "the equation of '%s'", key->text)));
  const Node *rate = node_get(equation, "rate");
  PetscCall(rate ? measures_compile(forward, rate, "rate", OF_READINGS, &ode->rates.formulas[s])
                 : read_terms(ode, s, equation));
  PetscCall(timing_read_start(forward, equation, &initial, &ode->starts_steady[s]));
  ode->has_guess[s] = initial;
  return measures_compile(forward, initial, "initial", OF_PLACE, &ode->initials[s]);
}

static void add_velocities(Ode *ode, const Node *equations) {
  Forward *forward = &ode->base;
  Expressions *graph = forward->scope->graph;
  size_t most = 2 * (size_t)equations->count;
  ode->rates.formulas = NEW(forward->context->arena, const Expression *, most);
  ode->initials = NEW(forward->context->arena, const Expression *, most);
  for (int s = 0; s < equations->count; s++)
    if (ode_inertia_of(equations->items[s]))
      ode->rates.formulas[s] = expression_input(graph, INPUT_STATE, forward->state_count++);
  ode->velocities = COPY(forward->context->arena, const Expression *, ode->rates.formulas, most);
  ode->summed_from = forward->input_count = forward->state_count;
  for (int s = 0; s < ode->summed_from; s++) ode->initials[s] = expression_number(graph, 0);
}

static PetscErrorCode read_ode(Forward *forward) {
  Ode *ode = (Ode *)forward;
  Arena *arena = forward->context->arena;
  const Node *equations = NULL;
  forward->refinement = "tolerances 30 times tighter";
  ode->timing.tolerances.settings = (TimeSettings){.rtol = 1e-6, .peak_share = 1e-4};
  PetscCall(harmonic_read(forward));
  measures_allow(forward);
  PetscCall(forward_read_equations(forward, MOST_ODE_STATES, &equations));
  int count = ode->named_count = equations->count;
  ode->starts_steady = NEW(arena, bool, count);
  ode->has_guess = NEW(arena, bool, count);
  add_velocities(ode, equations);
  PetscCall(timing_read(forward, &ode->timing));
  for (int s = 0; s < count; s++)
    PetscCall(read_equation(ode, s, equations->keys[s], equations->items[s]));
  ode->is_read = true;
  return 0;
}

static PetscErrorCode define_measure(Forward *forward, const MeasureCall *call,
                                     const Expression **result) {
  const Ode *ode = (const Ode *)forward;
  if (call->kind != MEASURE_RATE) return fail_input("'%s' needs a model of type pde", call->name);
  return time_derivative(forward, ode->is_read ? ode->rates.formulas : ode->velocities,
                         call->subject, result);
}

static const Expression *as_state(void *context, const Expression *input) {
  const Ode *ode = context;
  return input->kind == INPUT_GLOBAL
             ? expression_input(ode->base.scope->graph, INPUT_STATE, state_of(ode, input))
             : input;
}

static void replace_sums(Ode *ode, const Expression **formula) {
  if ((*formula)->reads & READS_GLOBAL)
    *formula = expression_replace(ode->base.scope->graph, *formula, as_state, ode);
}

static void add_sums(Ode *ode) {
  Forward *forward = &ode->base;
  Arena *arena = forward->context->arena;
  const Expression **formulas =
                       NEW(arena, const Expression *, ode->summed_from + forward->globals.count),
                   **initials =
                       NEW(arena, const Expression *, ode->summed_from + forward->globals.count);
  for (int s = 0; s < ode->summed_from; s++)
    formulas[s] = ode->rates.formulas[s], initials[s] = ode->initials[s];
  ode->state_of_global = NEW(arena, int, forward->globals.count);
  for (int k = 0; k < forward->globals.count; k++) {
    if (!global_is_unknown(&forward->globals.items[k])) continue;
    formulas[forward->state_count] = forward->globals.items[k].formula.value;
    initials[forward->state_count] = expression_number(forward->scope->graph, 0);
    ode->state_of_global[k] = forward->state_count++;
  }
  ode->rates = (Rates){.count = forward->input_count = forward->state_count, .formulas = formulas};
  ode->initials = initials;
  for (int s = 0; s < forward->state_count; s++) replace_sums(ode, &formulas[s]);
  for (int k = 0; k < forward->globals.count; k++)
    if (global_is_followed(&forward->globals.items[k]))
      replace_sums(ode, &forward->globals.items[k].formula.value);
  for (int e = 0; e < ode->timing.events.count; e++)
    for (int k = 0; k < ode->timing.events.items[e].count; k++)
      replace_sums(ode, &ode->timing.events.items[e].assignments[k].value.value);
}

static void find_switches(Context *context, Rates *rates) {
  SCOPED_ARENA(scratch);
  Subexpressions subs = subexpressions_of(scratch, rates->formulas, rates->count);
  for (int k = 0; k < subs.count; k++) {
    const Expression *level = subs.items[k]->reads & READS_STATE
                                  ? jump_level(context->scope->graph, subs.items[k])
                                  : NULL;
    if (level) APPEND(context->arena, rates->switches, rates->switch_count, level);
  }
}

static const Expression *at_rest(void *context, const Expression *input) {
  const Ode *ode = context;
  return expression_is_input(input, INPUT_STATE) && input->index >= ode->named_count &&
                 input->index < ode->summed_from
             ? expression_number(ode->base.scope->graph, 0)
             : input;
}

static PetscErrorCode find_steady_start(Ode *ode) {
  Expressions *graph = ode->base.scope->graph;
  Rates *steady_start = &ode->steady_start;
  if (!memchr(ode->starts_steady, true, ode->named_count)) return 0;
  steady_start->count = ode->rates.count;
  steady_start->formulas =
      COPY(ode->base.context->arena, const Expression *, ode->rates.formulas, steady_start->count);
  for (int s = 0; s < steady_start->count; s++)
    if (s >= ode->named_count || !ode->starts_steady[s])
      steady_start->formulas[s] =
          expression_binary(graph, OP_SUBTRACT, timing_at_start(&ode->base, ode->initials[s]),
                            expression_input(graph, INPUT_STATE, s));
  // With inertia, the forces balance at rest, whatever the initial rate is.
  for (int s = 0; s < ode->named_count; s++)
    if (ode->starts_steady[s] && ode->velocities[s])
      steady_start->formulas[s] =
          expression_replace(graph, ode->rates.formulas[ode->velocities[s]->index], at_rest, ode);
  return forward_differentiate(&ode->base, steady_start->formulas, steady_start->count,
                               &steady_start->slopes);
}

static bool is_constant(const Rates *rates) {
  for (int k = 0; k < rates->count * rates->count; k++)
    if (rates->formulas[k / rates->count]->degree == NONLINEAR ||
        (rates->slopes[k] && (rates->slopes[k]->reads & READS_TIME)))
      return false;
  return true;
}

static PetscErrorCode finish(Forward *forward) {
  Ode *ode = (Ode *)forward;
  add_sums(ode);
  if (forward->state_count > MOST_ODE_STATES)
    return fail_at(forward->section,
                   "with one for each `inertia` and each distinct `cumulative`, there are more "
                   "states than the limit of %d",
                   MOST_ODE_STATES);
  for (int s = 0; s < forward->state_count; s++)
    timing_note_formula(forward, &ode->timing, ode->rates.formulas[s]);
  for (int k = 0; k < forward->globals.count; k++) {
    const Global *global = &forward->globals.items[k];
    if (global_is_followed(global) && (global->formula.value->reads & READS_TIME))
      timing_note_formula(forward, &ode->timing, global->formula.value);
  }
  forward->cost = 300 * (1e-6 + 5e-8 * forward->state_count);
  find_switches(forward->context, &ode->rates);
  PetscCall(
      forward_differentiate(forward, ode->rates.formulas, ode->rates.count, &ode->rates.slopes));
  ode->is_constant = is_constant(&ode->rates);
  timing_finish(forward, &ode->timing, ode->is_constant ? ode->rates.count : 0);
  return find_steady_start(ode);
}

static PetscErrorCode inspect_start(const Ode *ode, Warnings *warnings) {
  SCOPED_ARENA(scratch);
  double *other = NEW(scratch, double, ode->rates.count);
  bool ok = true;
  if (rates_are_unstable(&ode->steady_start, ode->base.environment, before_start(ode),
                         ode->at_rest)) {
    warn(warnings, "the steady start is unstable, so it is not where the system would have "
                   "settled. Give each state a `guess` near the one that you mean");
    return 0;
  }
  PetscCall(find_start(ode, 1, other, &ok));
  ok = ok &&
       !rates_are_unstable(&ode->steady_start, ode->base.environment, before_start(ode), other);
  for (int s = 0; ok && s < ode->named_count; s++)
    if (fabs(other[s] - ode->at_rest[s]) > 1e-3 * fabs(ode->at_rest[s]) + 1e-8)
      warn(warnings, "the steady start is not the only one, and the one reached from 0 is used. "
                     "Give each state a `guess` near the one that you mean");
  return 0;
}

static PetscErrorCode inspect(Forward *forward, Warnings *warnings) {
  const Ode *ode = (const Ode *)forward;
  timing_inspect(&ode->timing, warnings);
  return ode->newton ? inspect_start(ode, warnings) : 0;
}

static void describe(const Forward *forward, Buffer *text) {
  const Ode *ode = (const Ode *)forward;
  buffer_format(text, "%d ordinary differential equation%s", ode->named_count,
                ode->named_count > 1 ? "s" : "");
  timing_describe(&ode->timing, ode->steady_start.count, text);
}

const ForwardType forward_ode = {.name = "ode",
                                 .keys = "type, equations, time, harmonic",
                                 .size = sizeof(Ode),
                                 .read = read_ode,
                                 .measure = define_measure,
                                 .finish = finish,
                                 .describe = describe,
                                 .start = start,
                                 .solve = solve,
                                 .inspect = inspect};
