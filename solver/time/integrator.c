// Gives SUNDIALS' IDA its callbacks: residual, Jacobian, linear solver, error weights and roots.
//
// IDA is a variable-order, variable-step BDF method (Hindmarsh et al. 2005).
#include "solver/time/integrator.h"

#include "solver/base/numbers.h"

// From here on event detection is always thorough, so that a tighter rtol mends whatever the
// accuracy check finds in time.
static const double THOROUGH_RTOL = 1e-9;

// Until a state that starts at zero has grown, its peak counts as this share of its typical size.
static const double FLOOR_SHARE = 1e-2;

// To SUNDIALS, a positive result is a failure that a shorter step may cure.
static int outcome(Integrator *integrator, PetscErrorCode code, bool ok) {
  if (code) integrator->fatal = code;
  return code ? -1 : !ok;
}

double integrator_time(const Integrator *integrator, double elapsed) {
  return PetscMin(PetscMax(integrator->origin + elapsed, integrator->earliest), integrator->latest);
}

static Instant instant(const Integrator *integrator, double elapsed, N_Vector y, N_Vector rate) {
  Instant at = {
      .t = integrator_time(integrator, elapsed), .y = NV_DATA_S(y), .rate = NV_DATA_S(rate)};
  int order = 1;
  if (integrator->is_stepping) IDAGetCurrentCj(integrator->ida, &at.shift);
  if (!integrator->history || !integrator->is_stepping) return at;
  IDAGetCurrentOrder(integrator->ida, &order);
  at.lag = history_lag(integrator->history, elapsed, order, at.shift);
  return at;
}

static PetscErrorCode measure_ends(const Dae *dae, EventDetector *detector, Step step, bool *ok) {
  int count = 0;
  const int *globals = detector_globals(detector, step.is_thorough, &count);
  for (int end = 0; count && dae->measure && end < 2; end++) {
    StepEnd at = end ? step.to : step.from;
    PetscCall(dae->measure(dae->context, (Instant){.t = at.t, .y = at.y}, count, globals, ok));
    detector_note_globals(detector, end);
  }
  return 0;
}

PetscErrorCode integrator_check_step(const Integrator *integrator, double elapsed, const double *y,
                                     bool *ok) {
  const TimeSettings *settings = integrator->settings;
  const Dae *dae = &integrator->dae;
  double before = integrator->accepted_at;
  if (!integrator->accepted || !integrator->is_stepping) return 0;
  Step step = {{integrator_time(integrator, before), integrator->accepted},
               {integrator_time(integrator, elapsed), y},
               dae->size - dae->lumped,
               dae->first_node,
               dae->space,
               settings->is_thorough || settings->rtol <= THOROUGH_RTOL};
  // What a very short step seems to hide is rounding.
  bool looks = settings->detector && elapsed - before > 1e-11 * elapsed;
  if (looks) PetscCall(measure_ends(dae, settings->detector, step, ok));
  int allowed =
      *ok &&
      (!settings->state_breakpoints ||
       state_breakpoints_allow(settings->state_breakpoints, step.from.y, y, step.unknowns)) &&
      (!looks || detector_allows(settings->detector, step));
  if (dae->comm != MPI_COMM_SELF)
    MPI_Allreduce(MPI_IN_PLACE, &allowed, 1, MPI_INT, MPI_MIN, dae->comm);
  *ok = allowed;
  return 0;
}

static int residual(double t, N_Vector y, N_Vector rate, N_Vector result, void *context) {
  Integrator *integrator = context;
  const Dae *dae = &integrator->dae;
  bool ok = true;
  PetscErrorCode code = integrator_check_step(integrator, t, NV_DATA_S(y), &ok);
  if (!code && ok)
    code = dae->residual(dae->context, instant(integrator, t, y, rate), NV_DATA_S(result), &ok);
  return outcome(integrator, code, ok);
}

static int switches(double t, N_Vector y, N_Vector rate, double *levels, void *context) {
  (void)rate;
  const Integrator *integrator = context;
  integrator->dae.switches(integrator->dae.context,
                           (Instant){.t = integrator_time(integrator, t), .y = NV_DATA_S(y)},
                           levels);
  return 0;
}

static int jacobian(double t, double shift, N_Vector y, N_Vector rate, N_Vector result,
                    SUNMatrix matrix, void *context, N_Vector work1, N_Vector work2,
                    N_Vector work3) {
  (void)result, (void)matrix, (void)work1, (void)work2, (void)work3;
  Integrator *integrator = context;
  const Dae *dae = &integrator->dae;
  const double *values = NULL;
  bool ok = true;
  Instant at = instant(integrator, t, y, rate);
  at.sizes = integrator_sizes(integrator);
  PetscErrorCode code = dae->jacobian(dae->context, at, shift, &values, &ok);
  if (!code && ok) code = dae->linear->factor(dae->linear, values, &ok);
  return outcome(integrator, code, ok);
}

static int solve(SUNLinearSolver solver, SUNMatrix matrix, N_Vector x, N_Vector b,
                 double tolerance) {
  (void)matrix, (void)tolerance;
  Integrator *integrator = solver->content;
  LinearSolver *linear = integrator->dae.linear;
  bool ok = true;
  PetscErrorCode code = linear->solve(linear, NV_DATA_S(b), NV_DATA_S(x), &ok);
  integrator->linear_failures += !ok;
  // IDA takes any code but a linear solver's own for a success.
  int result = outcome(integrator, code, ok);
  return result < 0 ? SUNLS_PSOLVE_FAIL_UNREC : result > 0 ? SUNLS_CONV_FAIL : 0;
}

const double *integrator_sizes(Integrator *integrator) {
  for (int k = 0; k < dae_kinds(&integrator->dae); k++)
    integrator->sizes[k] = fmax(integrator->peaks[k], integrator->floors[k]);
  return integrator->sizes;
}

void integrator_set_floors(Integrator *integrator) {
  dae_raise_sizes(&integrator->dae, NV_DATA_S(integrator->y), integrator->peaks);
  for (int k = 0; k < dae_kinds(&integrator->dae); k++)
    if (integrator->peaks[k] < 1e-200) integrator->floors[k] = FLOOR_SHARE * integrator->scales[k];
}

Instant integrator_present(const Integrator *integrator) {
  return (Instant){.t = integrator->earliest,
                   .y = NV_DATA_S(integrator->y),
                   .rate = NV_DATA_S(integrator->rate),
                   .acceleration = integrator->dae.has_inertia ? integrator->acceleration : NULL};
}

void integrator_drift(Integrator *integrator, double time) {
  const double most_share = 1e-3, *rate = NV_DATA_S(integrator->rate);
  const Dae *dae = &integrator->dae;
  SCOPED_ARENA(scratch);
  double *speeds = NEW(scratch, double, dae_kinds(dae));
  dae_raise_sizes(dae, rate, speeds);
  for (int k = 0; k < dae_kinds(dae); k++)
    if (time * speeds[k] > most_share * fmax(integrator->peaks[k], integrator->scales[k])) return;
  add_scaled(NV_DATA_S(integrator->y), time, rate, dae->size);
}

PetscErrorCode integrator_accept(Integrator *integrator, double elapsed, bool *ok) {
  const Dae *dae = &integrator->dae;
  const double *y = NV_DATA_S(integrator->y);
  if (integrator->accepted) copy_doubles(integrator->accepted, y, dae->size);
  integrator->accepted_at = elapsed;
  integrator->content_time = integrator_time(integrator, elapsed);
  for (int s = 0; integrator->settings->state_breakpoints && s < dae->states; s++)
    state_breakpoints_cover(integrator->settings->state_breakpoints, s,
                            fmax(integrator->peaks[s], integrator->floors[s]));
  if (!integrator->history) return 0;
  return dae->content(dae->context, (Instant){.t = integrator_time(integrator, elapsed), .y = y},
                      history_add(integrator->history, elapsed), ok);
}

double integrator_absolute_tolerance(const Integrator *integrator, int kind) {
  const TimeSettings *settings = integrator->settings;
  double peak = PetscMax(integrator->peaks[kind], integrator->floors[kind]);
  if (integrator->dae.is_multiplier && integrator->dae.is_multiplier[kind]) return 1e100;
  return settings->has_atol
             ? settings->atol
             : PetscMax(settings->peak_share * settings->rtol * peak,
                        integrator->rounding_floor * PetscMax(peak, integrator->scales[kind]));
}

STATIC_WIDE int error_weights(N_Vector y, N_Vector weights, void *context) {
  Integrator *integrator = context;
  const Dae *dae = &integrator->dae;
  const double *values = NV_DATA_S(y), rtol = integrator->settings->rtol;
  double *result = NV_DATA_S(weights);
  int size = dae->size, states = dae->states, spread = size - dae->lumped;
  dae_raise_sizes(dae, values, integrator->peaks);
  for (int s = 0; s < states; s++) {
    double atol = integrator_absolute_tolerance(integrator, s);
    for (int i = s; i < spread; i += states) result[i] = atol;
  }
  for (int i = spread; i < size; i++)
    result[i] = integrator_absolute_tolerance(integrator, states + i - spread);
  for (int i = 0; i < size; i++) result[i] = 1 / (rtol * fabs(values[i]) + result[i]);
  for (int i = spread; i < size; i++) result[i] *= integrator->lumped_weight;
  return all_finite(integrator->peaks, dae_kinds(dae)) ? 0 : -1;
}

// A failed solve is reported by its outcome, not on the terminal.
#if SUNDIALS_VERSION_MAJOR >= 7
#define NO_COMMUNICATOR SUN_COMM_NULL

static int silence(const Integrator *integrator) {
  return SUNContext_ClearErrHandlers(integrator->context);
}
#else
#define NO_COMMUNICATOR NULL

static void stay_silent(int code, const char *module, const char *function, char *message,
                        void *context) {
  (void)code, (void)module, (void)function, (void)message, (void)context;
}

static int silence(const Integrator *integrator) {
  return IDASetErrHandlerFn(integrator->ida, stay_silent, NULL);
}
#endif

static SUNLinearSolver_Type direct_type(SUNLinearSolver solver) {
  (void)solver;
  return SUNLINEARSOLVER_DIRECT;
}

static int leave_matrix(SUNMatrix matrix) {
  (void)matrix;
  return 0;
}

static void release(void *object) {
  Integrator *integrator = object;
  IDAFree(&integrator->ida);
  SUNLinSolFreeEmpty(integrator->solver);
  SUNMatFreeEmpty(integrator->matrix);
  N_VDestroy(integrator->y);
  N_VDestroy(integrator->rate);
  N_VDestroy(integrator->differential);
  N_VDestroy(integrator->output);
  N_VDestroy(integrator->output_rate);
  if (integrator->context) SUNContext_Free(&integrator->context);
}

static PetscErrorCode create_objects(Integrator *integrator) {
  const Dae *dae = &integrator->dae;
  double total = dae->size;
  if (dae->comm != MPI_COMM_SELF)
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &total, 1, MPI_DOUBLE, MPI_SUM, dae->comm));
  // The norm is a mean over all unknowns, in which a lumped one is to count as a whole state does.
  int ranks = 1;
  PetscCallMPI(MPI_Comm_size(dae->comm, &ranks));
  integrator->total_size = total;
  integrator->lumped_weight = sqrt(total / dae->states / ranks);
  SundialsCall(SUNContext_Create(NO_COMMUNICATOR, &integrator->context));
  N_Vector *vectors[] = {&integrator->y, &integrator->rate, &integrator->differential,
                         &integrator->output, &integrator->output_rate};
  for (int k = 0; k < COUNT_OF(vectors); k++) {
    *vectors[k] = vector_create(integrator->context, dae->comm, dae->size, total);
    if (!*vectors[k]) return fail_running("out of memory for the time integrator");
  }
  integrator->ida = IDACreate(integrator->context);
  integrator->matrix = SUNMatNewEmpty(integrator->context);
  integrator->solver = SUNLinSolNewEmpty(integrator->context);
  if (!integrator->ida || !integrator->matrix || !integrator->solver)
    return fail_running("out of memory for the time integrator");
  // The Dae keeps its own matrix. IDA only needs one to exist, to ask for Jacobians.
  integrator->matrix->ops->zero = leave_matrix;
  integrator->solver->content = integrator;
  integrator->solver->ops->gettype = direct_type;
  integrator->solver->ops->solve = solve;
  return 0;
}

PetscErrorCode integrator_create(Arena *arena, Dae dae, const TimeSettings *settings,
                                 Integrator **created) {
  Integrator *integrator = *created = NEW(arena, Integrator, 1);
  bool collocates = dae_is_collocated(&dae);
  *integrator = (Integrator){
      .dae = dae,
      .settings = settings,
      .peaks = NEW(arena, double, dae_kinds(&dae)),
      .sizes = NEW(arena, double, dae_kinds(&dae)),
      .floors = NEW(arena, double, dae_kinds(&dae)),
      .acceleration = NEW(arena, double, collocates ? dae.size : 0),
      .output_acceleration = NEW(arena, double, collocates ? dae.size : 0),
      .history = dae.content && !collocates ? history_create(arena, dae.size) : NULL,
      .accepted =
          settings->state_breakpoints || settings->detector ? NEW(arena, double, dae.size) : NULL};
  arena_defer(arena, release, integrator);
  PetscCall(create_objects(integrator));
  void *ida = integrator->ida;
  SundialsCall(silence(integrator));
  SundialsCall(IDAInit(ida, residual, 0, integrator->y, integrator->rate));
  SundialsCall(IDASetUserData(ida, integrator));
  SundialsCall(IDAWFtolerances(ida, error_weights));
  SundialsCall(IDASetLinearSolver(ida, integrator->solver, integrator->matrix));
  SundialsCall(IDASetJacFn(ida, jacobian));
  if (dae.switch_count) SundialsCall(IDARootInit(ida, dae.switch_count, switches));
  SundialsCall(IDASetNoInactiveRootWarn(ida));
  // The first step after a jump may have to shrink by many orders of magnitude.
  SundialsCall(IDASetMaxErrTestFails(ida, 60));
  SundialsCall(IDASetMaxConvFails(ida, 30));
  return 0;
}
