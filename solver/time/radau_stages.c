// Solves the collocation equations of a Radau step with one real factorisation.
//
// With P the leading derivatives at the stages, and A Butcher's matrix, they are
//   V = v + h A P (or V = P, without inertia),   Y = y + h A V,   F(t + c h, Y, V, P) = 0.
// Newton's method would need a complex factorisation for each pair of A's eigenvalues. A triangular
// iteration (van der Houwen and de Swart 1997) takes the stages in turn instead: within a sweep, a
// change of P reaches the later stages through lower triangular matrices that stand for A and A^2.
// Their diagonals are constant here, so that every stage has the same Jacobian.
#include "solver/time/radau_stages.h"

#include "solver/base/numbers.h"

// These set how fast the sweeps converge, and not to what. tests/bench/radau_sweeps.py fits them.
static const double DIAGONAL = 0.15478;
static const double FOR_A[STAGES][STAGES] = {{0},
                                             {-0.00767},
                                             {0.33643, 0.43551},
                                             {0.91583, 0.21292, 0.25594},
                                             {0.43895, -0.1492, 0.41505, 0.05164}};
static const double FOR_A_SQUARED[STAGES][STAGES] = {{0},
                                                     {-0.00066},
                                                     {0.03063, 0.15033},
                                                     {0.06732, 0.29002, 0.12858},
                                                     {0.02176, 0.33028, 0.21846, 0.03109}};

RadauStages *radau_stages_create(Arena *arena, Integrator *integrator) {
  const Dae *dae = &integrator->dae;
  RadauStages *stages = NEW(arena, RadauStages, 1);
  *stages = (RadauStages){.integrator = integrator,
                          .method = radau_method(),
                          .is_inertial = NEW(arena, bool, dae->size)};
  double **vectors[] = {&stages->first_y, &stages->first_rate, &stages->first_content,
                        &stages->trial_y, &stages->trial_rate, &stages->target,
                        &stages->lag,     &stages->residual,   &stages->correction},
         **by_stage[] = {stages->y, stages->rate, stages->leading, stages->change};
  for (int k = 0; k < COUNT_OF(vectors); k++) *vectors[k] = NEW(arena, double, dae->size);
  for (int j = 0; j < STAGES; j++) {
    for (int k = 0; k < COUNT_OF(by_stage); k++) by_stage[k][j] = NEW(arena, double, dae->size);
    stages->content_rate[j] = NEW(arena, double, dae->content ? dae->size : 0);
    stages->content_change[j] = NEW(arena, double, dae->content ? dae->size : 0);
  }
  stages->mean_residual = NEW(arena, double, dae->content ? dae->size : 0);
  for (int i = 0; dae->has_inertia && i < dae->size; i++)
    stages->is_inertial[i] = dae->has_inertia[dae_kind_of(dae, i)];
  return stages;
}

static double stage_time(const RadauStages *stages, int stage) {
  return integrator_time(stages->integrator,
                         stages->from + stages->method.nodes[stage] * stages->length);
}

static inline double combine(const double weights[STAGES], double *const values[STAGES], int i) {
  double sum = 0;
  for (int j = 0; j < STAGES; j++) sum += weights[j] * values[j][i];
  return sum;
}

// Sets the stages' rates and values from their leading derivatives.
static void integrate(const RadauStages *stages) {
  const double h = stages->length;
  for (int i = 0; i < stages->integrator->dae.size; i++) {
    double rates[STAGES];
    for (int j = 0; j < STAGES; j++)
      rates[j] = stages->is_inertial[i]
                     ? stages->first_rate[i] + h * combine(stages->method.a[j], stages->leading, i)
                     : stages->leading[j][i];
    for (int j = 0; j < STAGES; j++) {
      stages->rate[j][i] = rates[j];
      stages->y[j][i] = stages->first_y[i] + h * dot(stages->method.a[j], rates, STAGES);
    }
  }
}

// Gives one unknown the derivatives of the polynomial through these values at the stages.
static void differentiate_through(const RadauStages *stages, double *const values[STAGES], int i,
                                  bool resets_rate) {
  const RadauMethod *method = &stages->method;
  double rises[STAGES], rates[STAGES];
  for (int j = 0; j < STAGES; j++) rises[j] = values[j][i] - stages->first_y[i];
  for (int j = 0; j < STAGES; j++)
    stages->leading[j][i] = rates[j] = dot(method->inverse[j], rises, STAGES) / stages->length;
  if (!stages->is_inertial[i]) return;
  if (resets_rate) {
    radau_weights(method, 0, 0, rises);
    stages->first_rate[i] = dot(rises, rates, STAGES);
  }
  for (int j = 0; j < STAGES; j++) rises[j] = rates[j] - stages->first_rate[i];
  for (int j = 0; j < STAGES; j++)
    stages->leading[j][i] = dot(method->inverse[j], rises, STAGES) / stages->length;
}

// The sweeps would find the Dirichlet values too, but slowly.
static PetscErrorCode impose(const RadauStages *stages, bool follows_restart, bool *ok) {
  const Dae *dae = &stages->integrator->dae;
  double *const *imposed = stages->change;
  for (int j = 0; *ok && j < STAGES; j++) {
    copy_doubles(imposed[j], stages->y[j], dae->size);
    PetscCall(dae->impose(dae->context, stage_time(stages, j), imposed[j], ok));
  }
  for (int i = 0; *ok && i < dae->size; i++) {
    bool has_moved = false;
    for (int j = 0; j < STAGES; j++) has_moved |= imposed[j][i] != stages->y[j][i];
    if (has_moved) differentiate_through(stages, imposed, i, follows_restart);
  }
  integrate(stages);
  return 0;
}

PetscErrorCode radau_stages_begin(RadauStages *stages, bool follows_restart, bool *ok) {
  const Integrator *integrator = stages->integrator;
  const Dae *dae = &integrator->dae;
  copy_doubles(stages->first_y, NV_DATA_S(integrator->y), dae->size);
  copy_doubles(stages->first_rate, NV_DATA_S(integrator->rate), dae->size);
  integrate(stages);
  if (dae->impose) PetscCall(impose(stages, follows_restart, ok));
  if (!dae->content || !*ok) return 0;
  return dae->content(
      dae->context, (Instant){.t = integrator_time(integrator, stages->from), .y = stages->first_y},
      stages->first_content, ok);
}

void radau_stages_free_multipliers(const RadauStages *stages) {
  const Dae *dae = &stages->integrator->dae;
  double at_start[STAGES];
  radau_weights(&stages->method, 0, 0, at_start);
  for (int i = 0; dae->is_multiplier && i < dae->size; i++) {
    if (!dae->is_multiplier[dae_kind_of(dae, i)]) continue;
    stages->first_y[i] = combine(at_start, stages->y, i);
    differentiate_through(stages, stages->y, i, false);
  }
}

static Instant instant_of(const RadauStages *stages, int stage, const double *y,
                          const double *rate) {
  const Dae *dae = &stages->integrator->dae;
  double shift = 1 / (DIAGONAL * stages->length);
  return (Instant){.t = stage_time(stages, stage),
                   .y = y,
                   .rate = rate,
                   .acceleration = dae->has_inertia ? stages->leading[stage] : NULL,
                   .lag = dae->content ? stages->lag : NULL,
                   .shift = shift,
                   .inertia_shift = dae->has_inertia ? shift * shift : 0};
}

PetscErrorCode radau_stages_factor(RadauStages *stages, int side, bool *ok) {
  const Dae *dae = &stages->integrator->dae;
  const double *values = NULL, margin = side * fmax(stages->integrator->settings->rtol, 1e-9);
  int stage = (1 + side) * LAST_STAGE / 2;
  for (int i = 0; i < dae->size; i++)
    stages->trial_y[i] =
        stages->y[stage][i] + margin * copysign(stages->y[stage][i], stages->rate[stage][i]);
  Instant at = instant_of(stages, stage, stages->trial_y, stages->rate[stage]);
  at.sizes = integrator_sizes(stages->integrator);
  if (dae->content)
    PetscCall(dae->content(dae->context, (Instant){.t = at.t, .y = at.y}, stages->lag, ok));
  for (int i = 0; dae->content && i < dae->size; i++)
    stages->lag[i] = stages->content_rate[stage][i] - at.shift * stages->lag[i];
  if (*ok) PetscCall(dae->jacobian(dae->context, at, at.shift, &values, ok));
  return *ok ? dae->linear->factor(dae->linear, values, ok) : 0;
}

// The stage as the earlier ones of this sweep leave it.
static void place_trial(const RadauStages *stages, int stage) {
  const double h = stages->length;
  for (int i = 0; i < stages->integrator->dae.size; i++) {
    double once = 0, twice = 0;
    for (int j = 0; j < stage; j++) {
      once += FOR_A[stage][j] * stages->change[j][i];
      twice += FOR_A_SQUARED[stage][j] * stages->change[j][i];
    }
    stages->trial_y[i] = stages->y[stage][i] + h * (stages->is_inertial[i] ? h * twice : once);
    stages->trial_rate[i] = stages->rate[stage][i] + (stages->is_inertial[i] ? h * once : 0);
  }
}

// The content's rates R are unknowns too, with content(Y) = content(y) + h A R.
static void place_content(const RadauStages *stages, int stage, double shift) {
  for (int i = 0; i < stages->integrator->dae.size; i++) {
    double rise = combine(stages->method.a[stage], stages->content_rate, i);
    for (int j = 0; j < stage; j++) rise += FOR_A[stage][j] * stages->content_change[j][i];
    stages->target[i] = stages->first_content[i] + stages->length * rise;
    stages->lag[i] = stages->content_rate[stage][i] - shift * stages->target[i];
  }
}

static PetscErrorCode correct_content(const RadauStages *stages, int stage, Instant at, bool *ok) {
  const Dae *dae = &stages->integrator->dae;
  double *change = stages->content_change[stage];
  if (!stage) fill_doubles(stages->mean_residual, 0, dae->size);
  add_scaled(stages->mean_residual, stages->method.a[LAST_STAGE][stage], stages->residual,
             dae->size);
  add_scaled(stages->trial_y, -1, stages->correction, dae->size);
  PetscCall(dae->content(dae->context, (Instant){.t = at.t, .y = stages->trial_y}, change, ok));
  for (int i = 0; i < dae->size; i++) change[i] = at.shift * (change[i] - stages->target[i]);
  return 0;
}

static PetscErrorCode correct_stage(const RadauStages *stages, int stage, bool *ok) {
  const Dae *dae = &stages->integrator->dae;
  Instant at = instant_of(stages, stage, stages->trial_y, stages->trial_rate);
  place_trial(stages, stage);
  if (dae->content) place_content(stages, stage, at.shift);
  PetscCall(dae->residual(dae->context, at, stages->residual, ok));
  if (!*ok) return 0;
  PetscCall(dae->linear->solve(dae->linear, stages->residual, stages->correction, ok));
  stages->integrator->linear_failures += !*ok;
  for (int i = 0; i < dae->size; i++)
    stages->change[stage][i] =
        -stages->correction[i] * (stages->is_inertial[i] ? at.inertia_shift : at.shift);
  return *ok && dae->content ? correct_content(stages, stage, at, ok) : 0;
}

PetscErrorCode radau_stages_sweep(RadauStages *stages, bool *ok) {
  const Dae *dae = &stages->integrator->dae;
  for (int j = 0; *ok && j < STAGES; j++) PetscCall(correct_stage(stages, j, ok));
  for (int j = 0; *ok && j < STAGES; j++) {
    add_scaled(stages->leading[j], 1, stages->change[j], dae->size);
    if (dae->content) add_scaled(stages->content_rate[j], 1, stages->content_change[j], dae->size);
  }
  integrate(stages);
  return 0;
}

// With inertia, integrating y'' twice gives a degree more than the stages' own values have.
void radau_stages_interpolate(const RadauStages *stages, double share, double *y, double *rate,
                              double *acceleration) {
  const double h = stages->length;
  double weights[3][STAGES];
  for (int k = 0; k < COUNT_OF(weights); k++) radau_weights(&stages->method, share, k, weights[k]);
  for (int i = 0; i < stages->integrator->dae.size; i++) {
    bool is_inertial = stages->is_inertial[i];
    double once = h * combine(weights[1], stages->leading, i);
    y[i] = stages->first_y[i] + (is_inertial ? h * (share * stages->first_rate[i] +
                                                    h * combine(weights[2], stages->leading, i))
                                             : once);
    if (!rate) continue;
    double leading = combine(weights[0], stages->leading, i);
    rate[i] = is_inertial ? stages->first_rate[i] + once : leading;
    if (acceleration) acceleration[i] = is_inertial ? leading : 0;
  }
}
