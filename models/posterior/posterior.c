// Implements the sampler's Target for a problem: its prior, its transform and its likelihood.
#include "models/posterior/posterior.h"

#include "models/posterior/local_updates.h"
#include "models/posterior/residuals.h"
#include "models/posterior/transform_fit.h"
#include "solver/base/numbers.h"
#include "solver/sampling/strategy.h"

// Sets the current values from x, and returns the prior's part of f.
static double move_to(Posterior *posterior, const double *x) {
  double energy = transform_to_values(&posterior->transform, x, posterior->values);
  posterior->in_place = false;
  evaluator_set(posterior->likelihood->evaluator, posterior->values);
  return energy;
}

static Failures *failures_here(Posterior *posterior) {
  return posterior->target.is_exploratory ? &posterior->exploratory_failures : &posterior->failures;
}

static PetscErrorCode value(Target *target, const double *x, double *f) {
  Posterior *posterior = (Posterior *)target;
  const Problem *problem = posterior->problem;
  *f = move_to(posterior, x);
  if (!isfinite(*f) || !problem->has_likelihood) return 0;
  const char *failure = NULL;
  double log_likelihood = 0;
  if (posterior->rebuilds) log_likelihood = local_updater_log_likelihood(posterior->local);
  // Where the tree fails, a solve says why.
  if (!posterior->rebuilds || !isfinite(log_likelihood))
    PetscCall(likelihood_evaluate(posterior->likelihood, &log_likelihood, &failure));
  if (failure)
    failures_note(failures_here(posterior), posterior->values, target->dimension, failure);
  *f -= log_likelihood;
  return 0;
}

static void attach(Target *target) {
  ((Posterior *)target)->in_place = false;
}

static void return_to_point(Posterior *posterior) {
  if (!posterior->in_place) move_to(posterior, posterior->target.point->x);
  posterior->in_place = true;
}

// Whether f's change along a coordinate needs only its prior and its neighbours in the model.
static bool is_separable(const Problem *problem, const Parameter *parameter) {
  unsigned users =
      problem->has_likelihood ? parameter_users(parameter) : parameter->users & BY_PRIOR;
  return !users || (users == BY_MODEL && problem->forward->variable == parameter);
}

static PetscErrorCode rise_of_one(Posterior *posterior, const Parameter *parameter, int i,
                                  double step, double *rise) {
  const Problem *problem = posterior->problem;
  Forward *forward = posterior->likelihood->solver;
  double x = posterior->target.point->x[i], here = 0, there = 0, change = 0;
  if (parameter->law_count) return_to_point(posterior);
  *rise = transform_element(&posterior->transform, parameter, i, x + step, &there) -
          transform_element(&posterior->transform, parameter, i, x, &here);
  if (!isfinite(*rise) || !problem->has_likelihood || !forward) return 0;
  return_to_point(posterior);
  if (i == posterior->visited)
    change = local_updater_change(posterior->local, i, there);
  else if (forward->variable == parameter)
    change = forward->type->energy_change(forward, i - parameter->first, there);
  *rise += change;
  if (isfinite(change)) return 0;
  posterior->values[i] = there;
  failures_note(failures_here(posterior), posterior->values, posterior->target.dimension,
                "the model is not finite, or a coefficient is negative");
  posterior->values[i] = here;
  return 0;
}

static bool moves_only_noise(const Posterior *posterior, Direction direction) {
  for (int k = 0; posterior->target.is_cheap && k < direction.count; k++)
    if (direction.weights[k] != 0 && !posterior->target.is_cheap[direction.first + k]) return false;
  return posterior->target.is_cheap;
}

static bool is_quick(const Posterior *posterior, Direction direction, const Parameter **parameter) {
  *parameter = parameter_at(posterior->problem->parameters, direction.first);
  return direction.count == 1 &&
         (direction.first == posterior->visited || is_separable(posterior->problem, *parameter));
}

static PetscErrorCode rise(Target *target, Direction direction, double step, double *result) {
  Posterior *posterior = (Posterior *)target;
  const Parameter *parameter = NULL;
  if (is_quick(posterior, direction, &parameter))
    return rise_of_one(posterior, parameter, direction.first, step * direction.weights[0], result);
  copy_doubles(posterior->trial, target->point->x, target->dimension);
  direction_add(direction, step, posterior->trial);
  PetscCall(value(target, posterior->trial, result));
  *result -= target->point->f;
  if (moves_only_noise(posterior, direction)) solvers_keep(&posterior->likelihood->solvers);
  return 0;
}

static void moved(Target *target, Direction direction, bool tried) {
  Posterior *posterior = (Posterior *)target;
  const Parameter *parameter = NULL;
  int i = direction.first;
  if (!is_quick(posterior, direction, &parameter)) {
    posterior->in_place = false;
    if (tried) solvers_keep(&posterior->likelihood->solvers);
    return;
  }
  transform_element(&posterior->transform, parameter, i, target->point->x[i],
                    &posterior->values[i]);
  if (i == posterior->visited) local_updater_keep(posterior->local);
}

typedef struct {
  Posterior *posterior;
  Visitor visit;
  void *context;
} LocalSweep;

static PetscErrorCode visit_locally(void *context, int coordinate) {
  const LocalSweep *local_sweep = context;
  local_sweep->posterior->visited = coordinate;
  PetscErrorCode code = local_sweep->visit(local_sweep->context, coordinate);
  local_sweep->posterior->visited = -1;
  return code;
}

// The tree's coordinates first; then each of the others, by evaluations of the whole.
static PetscErrorCode local_sweep(Target *target, Stream *stream, Visitor visit, void *context) {
  Posterior *posterior = (Posterior *)target;
  return_to_point(posterior);
  PetscCall(local_updater_sweep(posterior->local, stream, visit_locally,
                                &(LocalSweep){posterior, visit, context}));
  PetscErrorCode code = 0;
  for (int i = 0; i < target->dimension && !code; i++) {
    if (local_updater_covers(posterior->local, i)) continue;
    // All steps in noise-only parameters would share one solve.
    int sharing = target->is_cheap[i] ? posterior->cheap_count : 1;
    posterior->rebuilds = local_updater_beats_a_solve(posterior->local, sharing);
    code = visit(context, i);
  }
  posterior->rebuilds = false;
  return code;
}

// Where a prior uses other parameters, the transform has brought the posterior near a standard
// normal.
static void guess(Target *target, Stream *stream, double *x) {
  const Posterior *posterior = (Posterior *)target;
  const Parameters *parameters = posterior->problem->parameters;
  for (const Parameter *p = parameters->items; p < parameters->items + parameters->count; p++)
    for (int i = p->first; i < p->first + p->size; i++) {
      const Prior *prior = &p->prior;
      double centre = p->law_count ? 0
                      : p->init    ? prior_unconstrain(prior, p->init[i - p->first])
                                   : prior_rough_quantile(prior, 0);
      double score = stream ? clamp(stream_normal(stream), -2, 2) : 0;
      x[i] = !stream                          ? centre
             : prior->proper && !p->law_count ? prior_rough_quantile(prior, score)
                                              : centre + score * fmax(1, fabs(centre) / 2);
    }
}

static void residuals(Target *target, double *values, double *weights) {
  residuals_fill(((Posterior *)target)->likelihood, &((Posterior *)target)->transform, values,
                 weights);
}

static void fit_noise(Target *target, double *x) {
  for (int i = 0; i < target->dimension; i++)
    if (target->is_noise[i])
      residuals_fit_noise(((Posterior *)target)->likelihood, i, target->scores[i], x);
}

static const Scores *scores_of(Arena *arena, const Posterior *posterior, const Parameter *parameter,
                               int i) {
  Scaling scaling = transform_scaling(&posterior->transform, parameter, i);
  Scores scores = {.proper = parameter->prior.proper,
                   .count = 1,
                   .x = {scaling.centre},
                   .slope = {scaling.spread}};
  if (!parameter->law_count) scores = prior_scores(&parameter->prior, posterior->trial[i]);
  return COPY(arena, Scores, &scores, 1);
}

static void describe_scores(Posterior *posterior) {
  const Problem *problem = posterior->problem;
  const Parameters *parameters = problem->parameters;
  Arena *arena = posterior->likelihood->solve_context.arena;
  const Scores **scores = NEW(arena, const Scores *, parameters->dimension);
  bool *is_noise = NEW(arena, bool, parameters->dimension);
  guess(&posterior->target, NULL, posterior->trial);
  for (const Parameter *p = parameters->items; p < parameters->items + parameters->count; p++)
    for (int i = p->first; i < p->first + p->size; i++) {
      bool alike = i > p->first && p->prior.proper && !p->law_count;
      scores[i] = alike ? scores[i - 1] : scores_of(arena, posterior, p, i);
      is_noise[i] =
          problem->has_likelihood && !p->field && !p->law_count && parameter_users(p) == BY_NOISE;
    }
  posterior->target.scores = scores;
  posterior->target.is_noise = is_noise;
  posterior->target.residual_count = residuals_count(problem);
}

static void describe_coordinates(Posterior *posterior) {
  const Problem *problem = posterior->problem;
  const Parameters *parameters = problem->parameters;
  double *spread = NEW(posterior->likelihood->solve_context.arena, double, parameters->dimension);
  bool *is_cheap = NEW(posterior->likelihood->solve_context.arena, bool, parameters->dimension);
  int separable = 0;
  posterior->cheap_count = 0;
  for (const Parameter *p = parameters->items; p < parameters->items + parameters->count; p++) {
    for (int i = p->first; i < p->first + p->size; i++)
      spread[i] = i == p->first || p->law_count ? transform_spread(&posterior->transform, p, i)
                                                : spread[i - 1];
    memset(is_cheap + p->first, !(p->users & (BY_MODEL | BY_PREDICTION)), p->size);
    posterior->cheap_count += is_cheap[p->first] ? p->size : 0;
    separable += is_separable(problem, p) ? p->size : 0;
  }
  posterior->target.spread = spread;
  posterior->target.is_cheap =
      posterior->likelihood->solvers.count && problem->has_likelihood ? is_cheap : NULL;
  posterior->target.is_sparse = 2 * separable > parameters->dimension;
}

// The priors of a hierarchy are described as they are at its origin.
static void describe_transform(Posterior *posterior) {
  SCOPED_ARENA(scratch);
  int d = posterior->target.dimension;
  if (posterior->transform.curvatures)
    transform_to_values(&posterior->transform, posterior->origin, NEW(scratch, double, d));
  describe_coordinates(posterior);
  if (d <= MOST_DENSE) describe_scores(posterior);
}

void posterior_archive_transform(Posterior *posterior, Archive *archive) {
  for (int i = 0; i < posterior->target.dimension; i++) {
    DataCurvature *curvature = &posterior->transform.curvatures[i];
    ARCHIVE(archive, curvature->value);
    ARCHIVE(archive, curvature->slope);
    ARCHIVE(archive, curvature->gradient);
    ARCHIVE(archive, curvature->precision);
  }
  ARCHIVE_ARRAY(archive, posterior->origin, posterior->target.dimension);
  if (!archive->output && !archive->overrun) describe_transform(posterior);
}

PetscErrorCode posterior_check(const Problem *problem) {
  if (!problem->has_likelihood)
    PetscCall(parameters_require_proper(problem->parameters, "sampling without data"));
  const char *obstacle =
      problem->sampler.local_updates == LOCAL_ALWAYS ? local_updates_obstacle(problem) : NULL;
  if (!obstacle) return 0;
  return fail_at(node_get(node_get(problem->root, "sampler"), "local_updates"),
                 "local updates cannot be used: %s", obstacle);
}

static const double *outputs(Target *target) {
  return ((Posterior *)target)->likelihood->predictions;
}

// Fields on the mesh are brought up to date only if the noise reads them.
static double value_given(Target *target, const double *x, const double *given) {
  Posterior *posterior = (Posterior *)target;
  Likelihood *likelihood = posterior->likelihood;
  double f = transform_to_values(&posterior->transform, x, posterior->values);
  posterior->in_place = false;
  copy_doubles(likelihood->predictions, given, target->output_count);
  FOR_GROUPS(group, posterior->problem) {
    if (group->noise_reads & READS_FIELD) evaluator_set(likelihood->evaluator, posterior->values);
    f -= evaluator_log_likelihood(likelihood->evaluator, group, given + group->first, NULL,
                                  &(int){0});
  }
  return isfinite(f) ? f : INFINITY;
}

static bool knows(Target *target, const double *x) {
  Posterior *posterior = (Posterior *)target;
  posterior->in_place = false;
  return !isfinite(transform_to_values(&posterior->transform, x, posterior->values)) ||
         solvers_have_prefetched(&posterior->likelihood->solvers);
}

PetscErrorCode posterior_prefetch(Posterior *posterior, const double *x, Buffer *message) {
  move_to(posterior, x);
  return solvers_prefetch(&posterior->likelihood->solvers, message);
}

// So many times looser are a coarse copy's tolerances in time.
static double coarse_loosening(const Posterior *posterior) {
  const Forward *solver = posterior->likelihood->solver;
  const Tolerances *tolerances = solver ? solver->tolerances : NULL;
  return tolerances ? clamp(3e-4 / tolerances->settings.rtol, 1, 30) : 1;
}

// A problem that cannot be read on the coarse mesh, as when a field's blocks need more cells, has
// none.
static PetscErrorCode coarse(Target *target, Target **found) {
  Posterior *posterior = (Posterior *)target;
  Arena *arena = posterior->likelihood->solve_context.arena;
  Problem *problem = NULL;
  if (!posterior->has_tried_coarse &&
      !problem_load_varied(arena, posterior->problem->recipe, (Variation){.is_coarse = true},
                           &problem)) {
    Posterior *copy = COPY(arena, Posterior, posterior, 1);
    double looser = coarse_loosening(posterior);
    PetscCall(likelihood_create_like(problem, posterior->likelihood, arena, &copy->likelihood));
    if (looser > 1) solvers_tighten(&copy->likelihood->solvers, 1 / looser, 1 / looser);
    copy->problem = problem;
    copy->values = copy->likelihood->evaluator->values;
    copy->local = NULL;
    posterior->coarse = copy;
  }
  posterior->has_tried_coarse = true;
  *found = posterior->coarse ? &posterior->coarse->target : NULL;
  return 0;
}

static void describe_outputs(Posterior *posterior) {
  const Problem *problem = posterior->problem;
  Target *target = &posterior->target;
  if (!problem->has_likelihood || residuals_count(problem) == NO_RESIDUALS) return;
  target->output_count = problem->rows;
  target->prior_cost = transform_cost(&posterior->transform);
  target->solve_cost = target->prior_cost + 1e-8 * problem->rows;
  FOR_SOLVERS(solver, &posterior->likelihood->solvers) target->solve_cost += solver->forward->cost;
  if (posterior->likelihood->solvers.count && problem->forward->coarse_share > 0 &&
      problem->forward->coarse_share <= 1.0 / 3 && problem->forward->cost > 1e-4)
    target->coarse_accuracy = target->accuracy * coarse_loosening(posterior);
}

PetscErrorCode posterior_create(const Problem *problem, SolveContext solve_context,
                                Posterior **created) {
  static const TargetType type = {value,     attach,    rise,    moved,       local_sweep, guess,
                                  residuals, fit_noise, outputs, value_given, coarse,      knows};
  Arena *arena = solve_context.arena;
  int d = problem->parameters->dimension;
  Posterior *posterior = *created = NEW(arena, Posterior, 1);
  *posterior = (Posterior){.target = {.type = &type, .dimension = d},
                           .problem = problem,
                           .transform = transform_create(arena, problem->parameters),
                           .visited = -1,
                           .trial = NEW(arena, double, d)};
  PetscCall(likelihood_create(problem, solve_context, &posterior->likelihood));
  const Forward *solver = posterior->likelihood->solver;
  posterior->values = posterior->likelihood->evaluator->values;
  posterior->target.accuracy = solver && problem->has_likelihood ? solver->accuracy : 0;
  posterior->origin = NEW(arena, double, posterior->transform.curvatures ? d : 0);
  PetscCall(transform_fit(&posterior->target, &posterior->transform,
                          problem->has_likelihood && solve_context.fits_transform,
                          posterior->origin));
  posterior->failures.count = 0;
  describe_transform(posterior);
  describe_outputs(posterior);
  if (!local_updates_obstacle(problem))
    posterior->local = local_updater_create(posterior->likelihood->evaluator, eliminator_fastest(),
                                            &posterior->target.local_gain);
  const char *obstacle = problem->sampler.surrogate == SURROGATE_ALWAYS && problem->has_likelihood
                             ? surrogate_obstacle(&problem->sampler, &posterior->target)
                             : NULL;
  return obstacle ? fail_at(node_get(node_get(problem->root, "sampler"), "guide"),
                            "a surrogate cannot be used: %s", obstacle)
                  : 0;
}

const double *posterior_values_at(Arena *arena, const Posterior *posterior, const double *x) {
  double *values = NEW(arena, double, posterior->target.dimension);
  Transform transform = transform_create(arena, posterior->problem->parameters);
  transform.curvatures = posterior->transform.curvatures;
  transform_to_values(&transform, x, values);
  return values;
}

PetscErrorCode posterior_describe(Posterior *posterior, const Point *point, double *row) {
  int d = posterior->target.dimension;
  const char *failure = NULL;
  move_to(posterior, point->x);
  PetscCall(likelihood_predict(posterior->likelihood, &failure));
  solvers_keep(&posterior->likelihood->solvers);
  if (failure) failures_note(&posterior->failures, posterior->values, d, failure);
  row[0] = -point->f - transform_log_scale(&posterior->transform);
  copy_doubles(row + 1, posterior->values, d);
  likelihood_derive(posterior->likelihood, row + 1 + d);
  return 0;
}
