// Drives one solve of a PDE, steady or in time, and reads its sensors.
#include "solver/pde/pde.h"

#include "solver/base/numbers.h"
#include "solver/fem/interpolation.h"
#include "solver/pde/event_reset.h"
#include "solver/pde/solver_stack.h"
#include "solver/pde/time_measures.h"

// Quadrature, and a mesh's straight faces, upset a balance by less than this share of the sources.
static const double MOST_IMBALANCE = 1e-3;

struct Pde {
  PdeSetup setup;
  SolverStack *stack, *steady_start;
  Stepper *stepper;
  TimeMeasures *time_measures; // may be NULL
  EventReset **resets;         // by event
  double *y, *steady_start_y, end, accuracy;
  NodeWeight *weights; // by sensor
  const int *order;    // of the sensors, by frequency, if it is harmonic
  // The solve in progress.
  double *readings, *rate, observed_at;
  double *as_written; // y at the start, before any Dirichlet value has jumped
  bool has_had_event, is_readable;
  bool has_enclosed_fluid; // whose balance is checked at every step
  double imbalance;
  int unbalanced_state;
  char failure[320];
};

static const Physics *physics_of(const Pde *pde) {
  return &pde->setup.op->physics;
}

// At the start, a state with storage is as the user wrote it. So what has flowed in since, and what
// the domain has gained, both include what fills the nodes of a Dirichlet value.
static const double *first_state(const Pde *pde, const double *y) {
  const Physics *physics = physics_of(pde);
  const SolverStack *stack = pde->stack;
  int spread = stack->dae.size - stack->dae.lumped;
  for (int i = 0; i < stack->dae.size; i++) {
    const Equation *equation = &physics->equations[i % physics->states];
    if (i < spread ? !equation_stores(equation)
                   : !physics->globals.items[stack->measures->lumped[i - spread]].storage)
      pde->as_written[i] = y[i];
  }
  return pde->as_written;
}

static Instant with_dirichlet_rates(const Pde *pde, Instant at) {
  if (!at.rate) return at;
  copy_doubles(pde->rate, at.rate, pde->stack->dae.size);
  constraints_set_rates(&pde->stack->system->constraints, at.t, pde->rate);
  at.rate = pde->rate;
  return at;
}

static PetscErrorCode begin_instant(Pde *pde, Instant at) {
  pde->observed_at = at.t;
  at = with_dirichlet_rates(pde, at);
  PetscCall(stack_imbalance(pde->stack, at, &pde->imbalance, &pde->unbalanced_state));
  if (pde->stepper && pde->stack->dae.lumped && at.t == pde->setup.time->start &&
      !pde->has_had_event)
    at = (Instant){.t = at.t, .y = first_state(pde, at.y), .is_raw = true};
  measures_begin(pde->stack->measures, at);
  return 0;
}

// Readings are added up over the ranks at the end.
static PetscErrorCode observe(void *context, int sensor, Instant at) {
  Pde *pde = context;
  const Expression *input = pde->setup.sensors[sensor].input;
  int width = physics_of(pde)->space->width, index = input->index;
  if (sensor_is_followed(&pde->setup.sensors[sensor], physics_of(pde)->globals)) return 0;
  if (sensor_reads_mode(&pde->setup.sensors[sensor], physics_of(pde)->globals)) {
    pde->readings[sensor] = 0;
    return 0;
  }
  if (physics_of(pde)->globals.count && at.t != pde->observed_at) PetscCall(begin_instant(pde, at));
  if (input->kind == INPUT_STATE) {
    pde->readings[sensor] =
        interpolate_nodes(pde->weights + (size_t)sensor * width, width, at.y + index);
    return 0;
  }
  PetscCall(measures_read(pde->stack->measures, (Dependencies){1, &index}, &pde->is_readable));
  pde->readings[sensor] =
      pde->stack->system->partition->first_node == 0 ? pde->setup.environment->globals[index] : 0;
  return 0;
}

static PetscErrorCode read_measures(void *context, const Instant *at, Dependencies dependencies) {
  Pde *pde = context;
  pde->observed_at = NAN;
  if (at) measures_begin(pde->stack->measures, with_dirichlet_rates(pde, *at));
  return measures_read(pde->stack->measures, dependencies, &pde->is_readable);
}

static PetscErrorCode follow(void *context, const Interpolant *step) {
  Pde *pde = context;
  Instant end;
  if (pde->has_enclosed_fluid) {
    PetscCall(step->at(step->context, step->to, &end));
    PetscCall(stack_imbalance(pde->stack, end, &pde->imbalance, &pde->unbalanced_state));
    pde->observed_at = NAN;
  }
  return pde->time_measures ? time_measures_follow(pde->time_measures, step, pde->readings) : 0;
}

static void follow_time_measures(Arena *arena, Pde *pde, Dae *dae) {
  Globals globals = physics_of(pde)->globals;
  pde->time_measures = time_measures_create(
      arena, (TimeMeasureSetup){globals, pde->setup.environment, pde->setup.sensors,
                                pde->setup.sensor_count, pde, read_measures,
                                pde->stack->system->partition->first_node != 0});
  for (int k = 0; k < globals.count; k++) pde->has_enclosed_fluid |= globals.items[k].is_pressure;
  dae->follow = pde->time_measures || pde->has_enclosed_fluid ? follow : NULL;
  for (int k = 0; k < globals.count; k++)
    dae->needs_collocation |= globals.items[k].kind == GLOBAL_RATE && !globals.items[k].open;
}

static PetscErrorCode apply_event(void *context, int event, Instant at, double *y, bool *ok) {
  Pde *pde = context;
  pde->has_had_event = true;
  return event_reset_apply(pde->resets[event], at, y, ok);
}

static PetscErrorCode create_steady(Arena *arena, Pde *pde) {
  pde->accuracy =
      fmax(pde->stack->tolerance, pde->setup.op->linear && !pde->stack->dae.lumped ? 1e-13 : 1e-10);
  pde->y = NEW(arena, double, pde->stack->dae.size);
  if (physics_of(pde)->is_harmonic)
    pde->order = sensors_in_order(arena, pde->setup.sensors, pde->setup.sensor_count);
  return 0;
}

static void list_observed(Arena *arena, const Pde *pde, Dae *dae) {
  SCOPED_ARENA(scratch);
  int width = physics_of(pde)->space->width, *observed = NULL;
  bool *is_listed = NEW(scratch, bool, dae->size + dae->states);
  for (size_t k = 0; k < (size_t)pde->setup.sensor_count * width; k++) {
    int unknown = pde->weights[k].unknown + pde->setup.sensors[k / width].input->index;
    if (!is_listed[unknown]) APPEND(arena, observed, dae->observed_count, unknown);
    is_listed[unknown] = true;
  }
  dae->observed = observed;
}

static PetscErrorCode create_transient(Arena *arena, Pde *pde) {
  SCOPED_ARENA(scratch);
  const Physics *physics = physics_of(pde);
  PdeSetup setup = pde->setup;
  Dae dae = pde->stack->dae;
  double *times = NEW(scratch, double, setup.sensor_count);
  pde->end = setup.time->start;
  for (int k = 0; k < setup.sensor_count; k++)
    pde->end = fmax(pde->end, times[k] = setup.sensors[k].site.t);
  for (int k = 0; k < physics->globals.count; k++)
    dae.observes_rates |=
        physics->globals.items[k].kind == GLOBAL_INFLOW || physics->globals.items[k].of_rates;
  dae.apply_event = apply_event;
  follow_time_measures(arena, pde, &dae);
  if (!physics->globals.count) list_observed(arena, pde, &dae);
  pde->resets = NEW(arena, EventReset *, physics->event_count);
  for (int k = 0; k < physics->event_count; k++)
    pde->resets[k] = event_reset_create(arena, pde->stack->measures, &physics->events[k]);
  pde->accuracy = setup.time->rtol;
  pde->rate = NEW(arena, double, dae.observes_rates ? dae.size : 0);
  pde->as_written = NEW(arena, double, dae.lumped ? dae.size : 0);
  PetscCall(stepper_create(arena, dae, setup.time, times, setup.sensor_count, &pde->stepper));
  pde->y = stepper_values(pde->stepper);
  if (!setup.steady_start) return 0;
  PetscCall(stack_create(arena, setup.comm, setup.steady_start, setup.environment, NULL,
                         &pde->steady_start));
  pde->steady_start_y = NEW(arena, double, pde->steady_start->dae.size);
  return 0;
}

PetscErrorCode pde_create(Arena *arena, PdeSetup setup, Pde **created) {
  Pde *pde = *created = NEW(arena, Pde, 1);
  size_t width = setup.op->physics.space->width;
  *pde = (Pde){.setup = setup, .weights = NEW(arena, NodeWeight, setup.sensor_count * width)};
  PetscCall(stack_create(arena, setup.comm, setup.op, setup.environment,
                         setup.shared_from ? setup.shared_from->stack : NULL, &pde->stack));
  for (int k = 0; k < setup.sensor_count; k++)
    if (setup.sensors[k].input->kind == INPUT_STATE)
      interpolation_weights(pde->stack->system->partition, &setup.op->physics,
                            &setup.sensors[k].site, setup.sensors[k].input->index,
                            pde->weights + k * width);
  return setup.op->transient ? create_transient(arena, pde) : create_steady(arena, pde);
}

static PetscErrorCode explain(Pde *pde, const SolverStack *stack, const char **failure) {
  Fault fault = stack->system->fault;
  const char *cause =
      *failure || fault.label ? *failure : "a coefficient is negative or not finite";
  char when[48] = "";
  if (pde->order && *failure) (void)snprintf(when, sizeof when, "at the frequency %g, ", pde->end);
  (void)snprintf(pde->failure, sizeof pde->failure, "%s%s%s%s%s%s",
                 stack == pde->steady_start ? "in the steady start, " : when, cause ? cause : "",
                 cause && fault.label ? ": " : "", fault.label ? fault.label : "",
                 fault.label ? " " : "", fault.label ? fault.reason : "");
  *failure = pde->failure;
  return 0;
}

static double before_start(const Pde *pde) {
  return time_just_before(pde->setup.time->start, pde->end);
}

// Its lumped unknowns begin with the same ones.
static PetscErrorCode solve_steady_start(Pde *pde, const char **failure) {
  const Physics *physics = physics_of(pde);
  int spread = pde->stack->dae.size - pde->stack->dae.lumped;
  Instant at = {.t = before_start(pde), .y = pde->steady_start_y};
  bool ok = true;
  PetscCall(stack_begin(pde->steady_start, at.t, pde->steady_start_y, &ok));
  if (ok) PetscCall(stack_solve_steady(pde->steady_start, at.t, pde->steady_start_y, failure));
  if (!ok || *failure) return explain(pde, pde->steady_start, failure);
  for (int i = 0; i < pde->stack->dae.size; i++)
    if (i < spread ? physics->equations[i % physics->states].starts_steady
                   : physics->globals.items[pde->stack->measures->lumped[i - spread]].starts_steady)
      pde->y[i] = pde->steady_start_y[i];
  return stack_imbalance(pde->steady_start, at, &pde->imbalance, &pde->unbalanced_state);
}

// Each frequency starts from 0, since another's solution may be larger by many digits.
static PetscErrorCode sweep_frequencies(Pde *pde, const char **failure) {
  for (int k = 0; !*failure && k < pde->setup.sensor_count; k++) {
    double frequency = pde->setup.sensors[pde->order[k]].site.t;
    if (k == 0 || frequency != pde->end) {
      fill_doubles(pde->y, 0, pde->stack->dae.size);
      PetscCall(stack_solve_steady(pde->stack, pde->end = frequency, pde->y, failure));
    }
    if (!*failure) PetscCall(observe(pde, pde->order[k], (Instant){.t = frequency, .y = pde->y}));
  }
  return 0;
}

static PetscErrorCode run(Pde *pde, const char **failure) {
  if (pde->order) return sweep_frequencies(pde, failure);
  if (pde->stepper) {
    if (pde->stack->dae.lumped) copy_doubles(pde->as_written, pde->y, pde->stack->dae.size);
    return stepper_solve(pde->stepper, observe, pde, failure);
  }
  PetscCall(stack_solve_steady(pde->stack, 0, pde->y, failure));
  for (int k = 0; !*failure && k < pde->setup.sensor_count; k++)
    PetscCall(observe(pde, k, (Instant){.y = pde->y}));
  return 0;
}

PetscErrorCode pde_solve(Pde *pde, double *readings, const char **failure) {
  pde->readings = readings;
  pde->observed_at = NAN;
  pde->imbalance = 0;
  pde->has_had_event = false;
  pde->is_readable = true;
  time_measures_begin(pde->time_measures);
  PetscCall(stack_begin(pde->stack, pde->stepper ? pde->setup.time->start : 0, pde->y,
                        &pde->is_readable));
  if (pde->is_readable && pde->steady_start) PetscCall(solve_steady_start(pde, failure));
  if (*failure) return 0;
  if (pde->is_readable) PetscCall(run(pde, failure));
  if (!pde->is_readable || *failure) return explain(pde, pde->stack, failure);
  if (pde->imbalance > MOST_IMBALANCE) {
    (void)snprintf(
        pde->failure, sizeof pde->failure,
        physics_of(pde)->equations[pde->unbalanced_state].is_pressure
            ? "the boundary values let more fluid in than out, or less, so '%s' has no solution. "
              "They are out by %.2g%%; leave a boundary open, or make them balance"
            : "the sources and fluxes of '%s' do not balance, by %.2g%% of their sizes, so it "
              "has no steady state with a `mean`",
        physics_of(pde)->equations[pde->unbalanced_state].name, 100 * pde->imbalance);
    *failure = pde->failure;
  }
  return partition_reduce(pde->stack->system->partition, readings, pde->setup.sensor_count,
                          MPI_SUM);
}

PetscErrorCode pde_has_second_solution(Pde *pde, bool *has_second) {
  *has_second = false;
  if (pde->steady_start)
    return stack_has_second_solution(pde->steady_start, before_start(pde), pde->steady_start_y,
                                     has_second);
  return pde->stepper ? 0 : stack_has_second_solution(pde->stack, 0, pde->y, has_second);
}

PetscErrorCode pde_find_negative_diffusion(Pde *pde, const char **label) {
  *label = NULL;
  if (pde->steady_start)
    return stack_find_negative_diffusion(
        pde->steady_start, (Instant){.t = before_start(pde), .y = pde->steady_start_y}, label);
  return pde->stepper ? 0
                      : stack_find_negative_diffusion(pde->stack, (Instant){.y = pde->y}, label);
}

Stepper *pde_stepper(const Pde *pde) {
  return pde->stepper;
}

double pde_accuracy(const Pde *pde) {
  return pde->accuracy;
}

PetscErrorCode pde_peclet(Pde *pde, Peclet *of_cell, Peclet *of_layer) {
  System *system = pde->stack->system;
  measures_begin(pde->stack->measures, (Instant){.y = pde->y});
  PetscCall(partition_spread(system->partition, pde->y, system->u));
  return peclet_largest(system, pde->stepper ? pde->setup.time->start : 0, pde->end, of_cell,
                        of_layer);
}

UnresolvedCell pde_unresolved_cell(const Pde *pde) {
  return pde->stack->system->unresolved;
}
