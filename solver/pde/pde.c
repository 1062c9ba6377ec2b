#include "solver/pde/pde.h"

#include "solver/base/numbers.h"
#include "solver/pde/jumps.h"
#include "solver/pde/rig.h"
#include "solver/pde/sounding.h"

// Quadrature, and a mesh's straight faces, upset a balance by less than this share of the sources.
static const double MOST_IMBALANCE = 1e-3;

struct Pde {
  PdeOrder order;
  Rig *rig, *opening;
  Stepper *stepper;
  Jump **jumps; // by event
  double *y, *opening_y, end, accuracy;
  Share *shares; // by sensor
  // The solve in progress.
  double *readings, *rate, observed_at;
  double *as_written; // y at the start, before any boundary value has jumped
  bool has_jumped, is_readable;
  double imbalance;
  int unbalanced_state;
  char failure[320];
};

static const Physics *physics_of(const Pde *pde) {
  return &pde->order.op->physics;
}

// At the start, a state with storage is as the user wrote it. So what has flowed in since, and what
// the domain has gained, both include what fills the nodes of a boundary value.
static const double *first_state(const Pde *pde, const double *y) {
  const Physics *physics = physics_of(pde);
  const Rig *rig = pde->rig;
  int spread = rig->dae.size - rig->dae.lumped;
  for (int i = 0; i < rig->dae.size; i++) {
    const Equation *equation = &physics->equations[i % physics->states];
    if (i < spread ? !equation_stores(equation)
                   : !physics->globals.items[rig->measures->lumped[i - spread]].storage)
      pde->as_written[i] = y[i];
  }
  return pde->as_written;
}

static PetscErrorCode begin_instant(Pde *pde, Instant at) {
  pde->observed_at = at.t;
  if (at.rate) {
    copy_doubles(pde->rate, at.rate, pde->rig->dae.size);
    constraints_set_rates(&pde->rig->system->constraints, at.t, pde->rate);
    at.rate = pde->rate;
  }
  PetscCall(rig_imbalance(pde->rig, at, &pde->imbalance, &pde->unbalanced_state));
  if (pde->stepper && pde->rig->dae.lumped && at.t == pde->order.time->start && !pde->has_jumped)
    at = (Instant){.t = at.t, .y = first_state(pde, at.y), .is_raw = true};
  measures_begin(pde->rig->measures, at);
  return 0;
}

// Readings are added up over the ranks at the end.
static PetscErrorCode observe(void *context, int sensor, Instant at) {
  Pde *pde = context;
  const Expression *input = pde->order.sensors[sensor].input;
  int vertices = physics_of(pde)->mesh->vertices, index = input->index;
  if (physics_of(pde)->globals.count && at.t != pde->observed_at) PetscCall(begin_instant(pde, at));
  if (input->kind == INPUT_STATE) {
    pde->readings[sensor] =
        shares_apply(pde->shares + (size_t)sensor * vertices, vertices, at.y + index);
    return 0;
  }
  PetscCall(measures_read(pde->rig->measures, (Needs){1, &index}, &pde->is_readable));
  pde->readings[sensor] =
      pde->rig->system->partition->first_node == 0 ? pde->order.environment->globals[index] : 0;
  return 0;
}

static PetscErrorCode jump(void *context, int event, Instant at, double *y, bool *ok) {
  Pde *pde = context;
  pde->has_jumped = true;
  return jump_apply(pde->jumps[event], at, y, ok);
}

static PetscErrorCode equip_steady(Arena *arena, Pde *pde) {
  SparseSolver *sparse = pde->rig->sparse;
  if (!sparse_solver_is_direct(sparse))
    PetscCall(KSPGetTolerances(sparse->ksp, &pde->accuracy, NULL, NULL, NULL));
  pde->accuracy =
      fmax(pde->accuracy, pde->order.op->linear && !pde->rig->dae.lumped ? 1e-13 : 1e-10);
  pde->y = NEW(arena, double, pde->rig->dae.size);
  return 0;
}

static void list_watched(Arena *arena, const Pde *pde, Dae *dae) {
  SCOPED_ARENA(scratch);
  int vertices = physics_of(pde)->mesh->vertices, *watched = NULL;
  bool *is_listed = NEW(scratch, bool, dae->size + dae->states);
  for (size_t k = 0; k < (size_t)pde->order.sensor_count * vertices; k++) {
    int unknown = pde->shares[k].unknown + pde->order.sensors[k / vertices].input->index;
    if (!is_listed[unknown]) APPEND(arena, watched, dae->watched_count, unknown);
    is_listed[unknown] = true;
  }
  dae->watched = watched;
}

static PetscErrorCode equip_transient(Arena *arena, Pde *pde) {
  SCOPED_ARENA(scratch);
  const Physics *physics = physics_of(pde);
  PdeOrder order = pde->order;
  Dae dae = pde->rig->dae;
  double *times = NEW(scratch, double, order.sensor_count);
  pde->end = order.time->start;
  for (int k = 0; k < order.sensor_count; k++)
    pde->end = fmax(pde->end, times[k] = order.sensors[k].site.t);
  for (int k = 0; k < physics->globals.count; k++)
    dae.observes_rates |= physics->globals.items[k].kind == GLOBAL_INFLOW;
  dae.jump = jump;
  if (!physics->globals.count) list_watched(arena, pde, &dae);
  pde->jumps = NEW(arena, Jump *, physics->event_count);
  for (int k = 0; k < physics->event_count; k++)
    pde->jumps[k] = jump_create(arena, pde->rig->measures, &physics->events[k]);
  pde->accuracy = order.time->rtol;
  pde->rate = NEW(arena, double, dae.observes_rates ? dae.size : 0);
  pde->as_written = NEW(arena, double, dae.lumped ? dae.size : 0);
  PetscCall(stepper_create(arena, dae, order.time, times, order.sensor_count, &pde->stepper));
  pde->y = stepper_values(pde->stepper);
  if (!order.opening) return 0;
  PetscCall(rig_create(arena, order.comm, order.opening, order.environment, NULL, &pde->opening));
  pde->opening_y = NEW(arena, double, pde->opening->dae.size);
  return 0;
}

PetscErrorCode pde_create(Arena *arena, PdeOrder order, Pde **created) {
  Pde *pde = *created = NEW(arena, Pde, 1);
  size_t vertices = order.op->physics.mesh->vertices;
  *pde = (Pde){.order = order, .shares = NEW(arena, Share, order.sensor_count * vertices)};
  PetscCall(rig_create(arena, order.comm, order.op, order.environment,
                       order.elder ? order.elder->rig : NULL, &pde->rig));
  for (int k = 0; k < order.sensor_count; k++)
    if (order.sensors[k].input->kind == INPUT_STATE)
      sounding_shares(pde->rig->system->partition, &order.sensors[k].site,
                      pde->shares + k * vertices);
  return order.op->transient ? equip_transient(arena, pde) : equip_steady(arena, pde);
}

static PetscErrorCode explain(Pde *pde, const Rig *rig, const char **failure) {
  Fault fault = rig->system->fault;
  const char *cause =
      *failure || fault.label ? *failure : "a coefficient is negative or not finite";
  (void)snprintf(pde->failure, sizeof pde->failure, "%s%s%s%s%s%s",
                 rig == pde->opening ? "in the steady start, " : "", cause ? cause : "",
                 cause && fault.label ? ": " : "", fault.label ? fault.label : "",
                 fault.label ? " " : "", fault.label ? fault.reason : "");
  bool was_solving = *failure;
  *failure = pde->failure;
  return was_solving ? rig_forget_failure(rig) : 0;
}

static double before_start(const Pde *pde) {
  return time_just_before(pde->order.time->start, pde->end);
}

// Its lumped unknowns begin with the same ones.
static PetscErrorCode open_steadily(Pde *pde, const char **failure) {
  const Physics *physics = physics_of(pde);
  int spread = pde->rig->dae.size - pde->rig->dae.lumped;
  Instant at = {.t = before_start(pde), .y = pde->opening_y};
  bool ok = true;
  PetscCall(rig_begin(pde->opening, at.t, pde->opening_y, &ok));
  if (ok) PetscCall(rig_settle(pde->opening, at.t, pde->opening_y, failure));
  if (!ok || *failure) return explain(pde, pde->opening, failure);
  for (int i = 0; i < pde->rig->dae.size; i++)
    if (i < spread ? physics->equations[i % physics->states].starts_steady
                   : physics->globals.items[pde->rig->measures->lumped[i - spread]].starts_steady)
      pde->y[i] = pde->opening_y[i];
  return rig_imbalance(pde->opening, at, &pde->imbalance, &pde->unbalanced_state);
}

static PetscErrorCode run(Pde *pde, const char **failure) {
  if (pde->stepper) {
    if (pde->rig->dae.lumped) copy_doubles(pde->as_written, pde->y, pde->rig->dae.size);
    return stepper_solve(pde->stepper, observe, pde, failure);
  }
  PetscCall(rig_settle(pde->rig, 0, pde->y, failure));
  for (int k = 0; !*failure && k < pde->order.sensor_count; k++)
    PetscCall(observe(pde, k, (Instant){.y = pde->y}));
  return 0;
}

PetscErrorCode pde_solve(Pde *pde, double *readings, const char **failure) {
  pde->readings = readings;
  pde->observed_at = NAN;
  pde->imbalance = 0;
  pde->has_jumped = false;
  pde->is_readable = true;
  PetscCall(
      rig_begin(pde->rig, pde->stepper ? pde->order.time->start : 0, pde->y, &pde->is_readable));
  if (pde->is_readable && pde->opening) PetscCall(open_steadily(pde, failure));
  if (*failure) return 0;
  if (pde->is_readable) PetscCall(run(pde, failure));
  if (!pde->is_readable || *failure) return explain(pde, pde->rig, failure);
  if (pde->imbalance > MOST_IMBALANCE) {
    (void)snprintf(pde->failure, sizeof pde->failure,
                   "the sources and fluxes of '%s' do not balance, by %.2g%% of their sizes, so it "
                   "has no steady state with a `mean`",
                   physics_of(pde)->equations[pde->unbalanced_state].name, 100 * pde->imbalance);
    *failure = pde->failure;
  }
  return partition_reduce(pde->rig->system->partition, readings, pde->order.sensor_count, MPI_SUM);
}

PetscErrorCode pde_has_second_solution(Pde *pde, bool *has_second) {
  *has_second = false;
  if (pde->opening)
    return rig_has_second_solution(pde->opening, before_start(pde), pde->opening_y, has_second);
  return pde->stepper ? 0 : rig_has_second_solution(pde->rig, 0, pde->y, has_second);
}

Stepper *pde_stepper(const Pde *pde) {
  return pde->stepper;
}

double pde_accuracy(const Pde *pde) {
  return pde->accuracy;
}

PetscErrorCode pde_peclet(Pde *pde, Peclet *of_cell, Peclet *of_layer) {
  System *system = pde->rig->system;
  measures_begin(pde->rig->measures, (Instant){.y = pde->y});
  PetscCall(partition_spread(system->partition, pde->y, system->u));
  return peclet_largest(system, pde->stepper ? pde->order.time->start : 0, pde->end, of_cell,
                        of_layer);
}

Blemish pde_blemish(const Pde *pde) {
  return pde->rig->system->blemish;
}
