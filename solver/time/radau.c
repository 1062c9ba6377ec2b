// Chooses the lengths of Radau steps, decides when their sweeps have converged, and restarts.
//
// The tolerances bound the interpolant's error, of the order h^5 in the estimate. A step's end is
// far better: for a wave that turns by z radians in a step, it is wrong by 2e-9 z^10. So the errors
// of many periods add up to little, with no need to know how many there will be.
#include "solver/time/radau.h"

#include "solver/base/numbers.h"
#include "solver/time/radau_settle.h"

enum { MOST_SWEEPS = 40, STALL_SWEEPS = 7, MOST_ATTEMPTS = 100, MOST_PATIENCE = 64 };

// The sweeps end when they change a step by this share of the tolerance. What they leave adds up
// from step to step.
static const double CONVERGED = 1e-3, STALLED = 0.1;
// Across a jump of F a step's end is no better than its interpolant, so its error counts more.
static const double AT_SWITCH = 1e3;
// A step aims at this share of the tolerance, and grows only by this factor or more, so that the
// factors serve for many steps.
static const double AIM = 0.4, LEAST_GROWTH = 1.4, MOST_GROWTH = 8;
// As shares of the solve's span: the first step that is tried; one that may pass a jump of a rate,
// which no step could resolve; and one that may pass a switch whatever its error, as the time has
// few digits more.
static const double FIRST_STEP = 1e-2, JUMP_STEP = 1e-10, SWITCH_STEP = 1e-12;

struct Radau {
  Integrator *integrator;
  RadauStages *stages;
  Newton *newton;
  double span, wanted; // the length of the next step
  double factored;     // the length that the factors are for; 0 if there are none
  int fresh_sweeps;    // how many the first step with these factors took
  // It grows after `patience` steps in a row have all allowed it, by the least that they allowed.
  int patience, calm_steps;
  double growth;
  bool has_grown; // since a step was last refused
  // The last step that was accepted.
  double last_length, *last[STAGES], *last_content_rate[STAGES];
  bool follows_restart;
  double *weights, *rate_weights; // the reciprocals of the tolerances
  double *levels;                 // of the switches, at both ends of a step
  double *rate_peaks;             // by kind
};

Radau *radau_create(Arena *arena, Integrator *integrator) {
  const Dae *dae = &integrator->dae;
  Radau *radau = NEW(arena, Radau, 1);
  *radau = (Radau){.integrator = integrator,
                   .stages = radau_stages_create(arena, integrator),
                   .newton = newton_create(arena, dae),
                   .weights = NEW(arena, double, dae->size),
                   .rate_weights = NEW(arena, double, dae->size),
                   .levels = NEW(arena, double, 2 * (size_t)dae->switch_count),
                   .rate_peaks = NEW(arena, double, dae_kinds(dae))};
  for (int j = 0; j < STAGES; j++) {
    radau->last[j] = NEW(arena, double, dae->size);
    radau->last_content_rate[j] = NEW(arena, double, dae->content ? dae->size : 0);
  }
  return radau;
}

PetscErrorCode radau_begin(Radau *radau, double span, bool *ok) {
  const Dae *dae = &radau->integrator->dae;
  double *rate = NV_DATA_S(radau->integrator->rate);
  radau->span = span;
  radau->wanted = FIRST_STEP * span;
  radau->factored = 0;
  radau->patience = radau->calm_steps = 0;
  radau->has_grown = false;
  fill_doubles(rate, 0, dae->size);
  if (dae->initial_rates)
    PetscCall(dae->initial_rates(dae->context, radau->integrator->settings->start, rate, ok));
  for (int i = 0; i < dae->size; i++) rate[i] = radau->stages->is_inertial[i] ? rate[i] : 0;
  fill_doubles(radau->rate_peaks, 0, dae_kinds(dae));
  dae_raise_sizes(dae, rate, radau->rate_peaks);
  return 0;
}

static double largest_in_step(double first, double *const values[STAGES], int i) {
  double largest = fabs(first);
  for (int j = 0; j < STAGES; j++) largest = PetscMax(largest, fabs(values[j][i]));
  return largest;
}

// What a kind's unknowns share of their tolerances.
typedef struct {
  double atol, rate_atol, weight;
  double least_speed, most_jitter;
} KindTolerance;

// No tolerance is below the rounding of the values, or the jitter that the rounding of the time
// gives the forcing.
static void weigh_unknown(const Radau *radau, int i, KindTolerance of_kind) {
  const RadauStages *stages = radau->stages;
  const TimeSettings *settings = radau->integrator->settings;
  double size = largest_in_step(stages->first_y[i], stages->y, i),
         speed = largest_in_step(0, stages->rate, i),
         clock = settings->least_steps ? fabs(radau->integrator->origin) + stages->from : 0,
         jitter = 4 * DBL_EPSILON * clock * (speed + of_kind.least_speed),
         rounding = 200 * DBL_EPSILON * size + PetscMin(jitter, of_kind.most_jitter);
  radau->weights[i] = of_kind.weight / (settings->rtol * size + of_kind.atol + rounding);
  radau->rate_weights[i] = stages->is_inertial[i] && stages->length > JUMP_STEP * radau->span
                               ? of_kind.weight / (settings->rtol * speed + of_kind.rate_atol +
                                                   30 * rounding / stages->length)
                               : 0;
}

// A rate's absolute tolerance is to its peak as the value's is to its own.
static void set_weights(const Radau *radau) {
  const Dae *dae = &radau->integrator->dae;
  const double *sizes = integrator_sizes(radau->integrator);
  int spread = dae->size - dae->lumped;
  for (int kind = 0; kind < dae_kinds(dae); kind++) {
    bool is_lumped = kind >= dae->states;
    double atol = integrator_absolute_tolerance(radau->integrator, kind),
           speed = fmax(radau->rate_peaks[kind], sizes[kind] / radau->span);
    KindTolerance of_kind = {.atol = atol,
                             .rate_atol = atol * speed / sizes[kind],
                             .weight = is_lumped ? radau->integrator->lumped_weight : 1,
                             .least_speed = sizes[kind] / radau->span,
                             .most_jitter = 1e-4 * sizes[kind]};
    if (is_lumped) weigh_unknown(radau, spread + kind - dae->states, of_kind);
    for (int i = kind; !is_lumped && i < spread; i += dae->states) weigh_unknown(radau, i, of_kind);
  }
}

// The root mean square over all ranks, from this one's sum of squares.
static double norm_from(const Radau *radau, double squares) {
  const Dae *dae = &radau->integrator->dae;
  if (dae->comm != MPI_COMM_SELF)
    MPI_Allreduce(MPI_IN_PLACE, &squares, 1, MPI_DOUBLE, MPI_SUM, dae->comm);
  return sqrt(squares / radau->integrator->total_size);
}

// Of an error in an unknown's leading derivative that lasts for the whole step.
static inline double leading_weight(const Radau *radau, int i) {
  double h = radau->stages->length;
  return h * (radau->stages->is_inertial[i]
                  ? PetscMax(radau->rate_weights[i], h / STAGES * radau->weights[i])
                  : radau->weights[i]);
}

// Where the Jacobian overstates a content's slope, the changes are small while the residual is not.
// This is the largest share of a state's total content that the step loses so, over the tolerance.
static double content_loss(const Radau *radau) {
  const Dae *dae = &radau->integrator->dae;
  const RadauStages *stages = radau->stages;
  double largest = 0;
  for (int s = 0; s < dae->states; s++) {
    double sums[2] = {0};
    for (int i = s; i < dae->size - dae->lumped; i += dae->states) {
      sums[0] += stages->length * stages->mean_residual[i];
      sums[1] += fmax(fabs(stages->first_content[i]), fabs(stages->target[i]));
    }
    if (dae->comm != MPI_COMM_SELF)
      MPI_Allreduce(MPI_IN_PLACE, sums, 2, MPI_DOUBLE, MPI_SUM, dae->comm);
    if (sums[1] > 0) largest = fmax(largest, fabs(sums[0]) / sums[1]);
  }
  return largest / fmax(radau->integrator->settings->rtol, 1e-10);
}

static double change_norm(const Radau *radau) {
  double squares = 0;
  for (int i = 0; i < radau->integrator->dae.size; i++) {
    double own = 0;
    for (int j = 0; j < STAGES; j++) own += square(radau->stages->change[j][i]);
    squares += own * square(leading_weight(radau, i));
  }
  return norm_from(radau, squares) / STAGES +
         (radau->integrator->dae.content ? content_loss(radau) : 0);
}

// Two estimates. One is the interpolant's last term in Chebyshev's polynomials. The other is how
// far the leading derivative starts from where the last step left it, as in Hairer and Wanner's
// section IV.8; it alone sees a switch that comes before the first stage.
static double error_norm(const Radau *radau) {
  const double last_term = 1. / (STAGES * 512), before_first_stage = 0.1;
  const RadauStages *stages = radau->stages;
  double squares = 0;
  const Dae *dae = &radau->integrator->dae;
  // Where a rate jumps, so does a lumped state that sums the force.
  bool skips_lumped = dae->has_inertia && stages->length <= JUMP_STEP * radau->span;
  for (int i = 0; i < dae->size - (skips_lumped ? dae->lumped : 0); i++) {
    double top = 0, top_of_rate = 0, gap = -radau->last[LAST_STAGE][i];
    for (int j = 0; j < STAGES; j++) {
      top += stages->method.basis[j][LAST_STAGE] * stages->leading[j][i];
      top_of_rate += stages->method.basis[j][LAST_STAGE] * stages->rate[j][i];
      gap += stages->method.basis[j][0] * stages->leading[j][i];
    }
    double leading =
        fmax(last_term * fabs(top), radau->follows_restart ? 0 : before_first_stage * fabs(gap));
    squares += square(fmax(leading * leading_weight(radau, i),
                           last_term * fabs(top_of_rate) * stages->length * radau->weights[i]));
  }
  return norm_from(radau, squares);
}

static bool passes_switch(const Radau *radau) {
  const Dae *dae = &radau->integrator->dae;
  const RadauStages *stages = radau->stages;
  double *before = radau->levels, *after = before + dae->switch_count;
  if (!dae->switch_count) return false;
  dae->switches(
      dae->context,
      (Instant){.t = integrator_time(radau->integrator, stages->from), .y = stages->first_y},
      before);
  dae->switches(dae->context,
                (Instant){.t = integrator_time(radau->integrator, stages->from + stages->length),
                          .y = stages->y[LAST_STAGE]},
                after);
  for (int k = 0; k < dae->switch_count; k++)
    if ((before[k] > 0) != (after[k] > 0)) return true;
  return false;
}

static void extrapolate(const double weights[STAGES], double *const last[STAGES], double *guess,
                        int size) {
  fill_doubles(guess, 0, size);
  for (int k = 0; k < STAGES; k++) add_scaled(guess, weights[k], last[k], size);
}

// The last step's polynomial, continued. Far beyond its end, its last value is the better guess.
static void predict(const Radau *radau) {
  const Dae *dae = &radau->integrator->dae;
  RadauStages *stages = radau->stages;
  double ratio = radau->follows_restart ? INFINITY : stages->length / radau->last_length;
  for (int j = 0; j < STAGES; j++) {
    double weights[STAGES] = {[LAST_STAGE] = 1};
    if (ratio < 2) radau_weights(&stages->method, 1 + ratio * stages->method.nodes[j], 0, weights);
    extrapolate(weights, radau->last, stages->leading[j], dae->size);
    if (dae->content)
      extrapolate(weights, radau->last_content_rate, stages->content_rate[j], dae->size);
  }
}

// The changes need not fall at every sweep. Where they stop falling well within the tolerance, that
// is rounding, or an iterative linear solver's error.
static PetscErrorCode iterate(const Radau *radau, int *sweeps, bool *ok) {
  // A multiplier has no weight, and magnifies what the sweeps leave in the others.
  double norms[MOST_SWEEPS], goal = CONVERGED * (radau->integrator->dae.is_multiplier ? 1e-3 : 1);
  for (int k = 0; k < MOST_SWEEPS; k++) {
    PetscCall(radau_stages_sweep(radau->stages, ok));
    if (!*ok) return 0;
    if (!k) set_weights(radau);
    norms[k] = change_norm(radau);
    // The weights follow the stages' sizes, which a wild first sweep overstates.
    if (k && norms[k] <= STALLED) {
      set_weights(radau);
      norms[k] = change_norm(radau);
    }
    *sweeps = k + 1;
    if (norms[k] <= goal) return 0;
    if (!isfinite(norms[k]) || (k >= STALL_SWEEPS && norms[k] > norms[k - STALL_SWEEPS] / 2)) break;
  }
  *ok = norms[*sweeps - 1] <= STALLED;
  return 0;
}

// With any new factors taken on this side of the step.
static PetscErrorCode solve_stages(Radau *radau, int side, bool *ok) {
  RadauStages *stages = radau->stages;
  bool is_fresh = fabs(radau->factored - stages->length) > 0.01 * stages->length;
  int sweeps = 0;
  *ok = true;
  predict(radau);
  PetscCall(radau_stages_begin(stages, radau->follows_restart, ok));
  if (*ok && is_fresh) PetscCall(radau_stages_factor(stages, side, ok));
  if (is_fresh) radau->factored = stages->length;
  if (*ok) PetscCall(iterate(radau, &sweeps, ok));
  if (is_fresh) radau->fresh_sweeps = sweeps;
  if (!*ok || (!radau->integrator->dae.has_constant_jacobian && sweeps > radau->fresh_sweeps + 2))
    radau->factored = 0;
  return 0;
}

// Sets *error to its estimate over the tolerance, or to infinity if the stages were not found.
// Across a kink, the sweeps converge only with the Jacobian of its steeper side, so both are tried.
static PetscErrorCode attempt(Radau *radau, double *error) {
  static const int sides[] = {0, 1, -1};
  const RadauStages *stages = radau->stages;
  int tries = radau->integrator->dae.has_constant_jacobian ? 1 : COUNT_OF(sides);
  bool ok = false;
  *error = INFINITY;
  for (int k = 0; !ok && k < tries; k++) PetscCall(solve_stages(radau, sides[k], &ok));
  if (ok)
    PetscCall(integrator_check_step(radau->integrator, stages->from + stages->length,
                                    stages->y[LAST_STAGE], &ok));
  if (!ok) return 0;
  *error = error_norm(radau);
  if (passes_switch(radau))
    *error = stages->length > SWITCH_STEP * radau->span ? AT_SWITCH * *error : fmin(*error, 1);
  return 0;
}

static void accept(Radau *radau) {
  Integrator *integrator = radau->integrator;
  const Dae *dae = &integrator->dae;
  const RadauStages *stages = radau->stages;
  radau_stages_free_multipliers(stages);
  copy_doubles(NV_DATA_S(integrator->y), stages->y[LAST_STAGE], dae->size);
  copy_doubles(NV_DATA_S(integrator->rate), stages->rate[LAST_STAGE], dae->size);
  copy_doubles(integrator->acceleration, stages->leading[LAST_STAGE], dae->size);
  for (int j = 0; j < STAGES; j++) {
    copy_doubles(radau->last[j], stages->leading[j], dae->size);
    if (dae->content) copy_doubles(radau->last_content_rate[j], stages->content_rate[j], dae->size);
  }
  dae_raise_sizes(dae, stages->y[LAST_STAGE], integrator->peaks);
  if (dae->has_inertia) dae_raise_sizes(dae, stages->rate[LAST_STAGE], radau->rate_peaks);
  radau->last_length = stages->length;
  radau->follows_restart = false;
}

// The error swings with a wave's phase. So a growth that is taken back makes the next wait longer.
static void shorten(Radau *radau, double factor) {
  radau->wanted = radau->stages->length * fmax(factor, 0.1);
  if (radau->has_grown) radau->patience = PetscMin(4 * radau->patience + 4, MOST_PATIENCE);
  radau->has_grown = false;
  radau->calm_steps = 0;
}

static void consider_growth(Radau *radau, double factor) {
  radau->growth = fmin(factor, radau->calm_steps ? radau->growth : MOST_GROWTH);
  radau->calm_steps = factor >= LEAST_GROWTH ? radau->calm_steps + 1 : 0;
  if (radau->calm_steps <= radau->patience) return;
  radau->wanted = fmax(radau->wanted, radau->stages->length * radau->growth);
  if (radau->has_grown) radau->patience /= 4;
  radau->has_grown = true;
  radau->calm_steps = 0;
}

// What is left to the goal is divided evenly, so equal rows of a table share one factorisation.
PetscErrorCode radau_step(Radau *radau, double *elapsed, double goal, bool *ok) {
  RadauStages *stages = radau->stages;
  int least_steps = radau->integrator->settings->least_steps;
  for (int attempts = 0; attempts < MOST_ATTEMPTS; attempts++) {
    double longest = least_steps ? fmin(radau->wanted, radau->span / least_steps) : radau->wanted,
           count = ceil((goal - *elapsed) / longest * (1 - 1e-9)), error = 0;
    stages->from = *elapsed;
    stages->length = (goal - *elapsed) / count;
    if (!(*elapsed + stages->length / 4 > *elapsed)) break;
    PetscCall(attempt(radau, &error));
    double factor = isfinite(error) ? pow(AIM / error, 1. / STAGES) : 0.3;
    if (!(error <= 1)) {
      shorten(radau, factor);
      continue;
    }
    if (!attempts) consider_growth(radau, factor);
    accept(radau);
    *elapsed = count == 1 ? goal : *elapsed + stages->length;
    return 0;
  }
  *ok = false;
  return 0;
}

void radau_interpolate(const Radau *radau, double elapsed) {
  const Integrator *integrator = radau->integrator;
  radau_stages_interpolate(radau->stages, (elapsed - radau->stages->from) / radau->stages->length,
                           NV_DATA_S(integrator->output),
                           integrator->dae.observes_rates ? NV_DATA_S(integrator->output_rate)
                                                          : NULL,
                           integrator->output_acceleration);
}

// At a kink the last step's end still satisfies the equations, which costs no factorisation to see.
static PetscErrorCode is_consistent(const Radau *radau, bool *is) {
  const Dae *dae = &radau->integrator->dae;
  const RadauStages *stages = radau->stages;
  Instant at = integrator_present(radau->integrator);
  double squares = 0;
  *is = radau->factored > 0 && !dae->content_reads_time;
  at.lag = dae->content ? radau->last_content_rate[LAST_STAGE] : NULL;
  if (*is) PetscCall(dae->residual(dae->context, at, stages->residual, is));
  if (*is) PetscCall(dae->linear->solve(dae->linear, stages->residual, stages->correction, is));
  if (!*is) return 0;
  for (int i = 0; i < dae->size; i++) squares += square(stages->correction[i] * radau->weights[i]);
  *is = norm_from(radau, squares) <= 0.01;
  return 0;
}

PetscErrorCode radau_restart(Radau *radau, const char **failure) {
  Integrator *integrator = radau->integrator;
  const Dae *dae = &integrator->dae;
  bool ok = true;
  radau->follows_restart = true;
  PetscCall(is_consistent(radau, &ok));
  if (ok) return 0;
  ok = true;
  radau->factored = 0;
  for (int j = 0; j < STAGES; j++) {
    fill_doubles(radau->last[j], 0, dae->size);
    if (dae->content) fill_doubles(radau->last_content_rate[j], 0, dae->size);
  }
  PetscCall(radau_settle(&(Settler){integrator, radau->stages, radau->newton, radau->span}, &ok));
  if (!ok) *failure = "the equations are not finite, or cannot be solved for the states";
  return 0;
}
