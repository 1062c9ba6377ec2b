// Decides where the mixture needs another component, and when it is complete.
#include "solver/sampling/modes/mixture_building.h"

#include "solver/base/numbers.h"
#include "solver/sampling/defaults/mixture.h"
#include "solver/sampling/mixture/separate_modes.h"
#include "solver/sampling/modes/minima.h"

static AxisCheck *axis_checks_of(const Survey *survey, int component) {
  return survey->axis_checks + (size_t)component * survey->target->dimension;
}

// A component within a squared distance of z, or NULL.
static const Component *component_near(const Mixture *mixture, const double *z, double squares) {
  double u[MOST_DENSE];
  for (const Component *component = mixture->components + 1;
       component < mixture->components + mixture->count; component++)
    if (component_locate(component, z, u) < squares) return component;
  return NULL;
}

// Whether there is one. If so, its mode and this one become one.
static bool joins_a_component(Survey *survey, const double *z, double squares, int mode) {
  const Component *component = component_near(survey->mixture, z, squares);
  for (int k = 0; component && k < survey->search_count; k++)
    if (survey->searches[k].mode == mode) survey->searches[k].mode = component->mode;
  if (component) mode_relabel(survey->mixture, mode, component->mode);
  return component;
}

static void measure_here(LocalSearch *search) {
  search->model.penalty_count = 0;
  search->goal = GOAL_QUADRATIC_MODEL;
  descent_begin(&search->descent, &search->model, 0);
}

void mixture_building_update(Survey *survey, LocalSearch *search) {
  QuadraticModel *model = &search->model;
  if (search->goal == GOAL_COMPONENT) {
    if (search->fit.phase != FIT_DONE) return;
    search->goal = GOAL_NONE;
    if (search->follows &&
        joins_a_component(survey, model->component.centre, MET_SQUARES / 2, search->mode))
      return;
    memcpy(axis_checks_of(survey, survey->mixture->count), search->fit.axis_checks,
           model->component.dimension * sizeof(AxisCheck));
    model->component.mode = search->mode;
    model->component.weight = 0;
    component_copy(mixture_extend(survey->mixture), &model->component);
  } else if (search->descent.phase != DESCENT_RESTS) {
    return;
  } else if (!isfinite(model->component.f) ||
             (search->follows &&
              joins_a_component(survey, model->component.centre, MET_SQUARES, search->mode))) {
    search->goal = GOAL_NONE;
  } else if (search->goal == GOAL_VALLEY_FLOOR) {
    measure_here(search);
    search->descent.phase = DESCENT_DIFFERENCING;
  } else {
    search->goal = GOAL_COMPONENT;
    component_fit_begin(&search->fit, model);
  }
}

// The searches that have been started in this round.
typedef struct {
  Survey *survey;
  int count, room;
} Assignment;

// Starts at z with a component's axes, straightened.
static LocalSearch *start_search(Assignment *assignment, const Component *neighbour,
                                 const double *z, int mode) {
  LocalSearch *search = &assignment->survey->searches[assignment->count++];
  Component *component = &search->model.component;
  component_copy(component, neighbour);
  fill_doubles(component->bends, 0, (size_t)component->dimension * MOST_BENDS);
  copy_doubles(component->centre, z, component->dimension);
  copy_doubles(search->model.origin, z, component->dimension);
  search->mode = mode;
  search->follows = false;
  measure_here(search);
  return search;
}

// The search descends to the valley's floor, along the axes that are not held.
static void hold_axes(LocalSearch *search, const bool *held, double stiffness) {
  QuadraticModel *model = &search->model;
  size_t d = model->component.dimension;
  for (size_t j = 0; j < d; j++)
    for (size_t i = 0; i < d && held[j]; i++) {
      model->penalties[model->penalty_count * d + i] =
          stiffness * model->component.axes[j * d + i] / model->component.length[j];
      model->penalty_count += i + 1 == d;
    }
  if (model->penalty_count == 0 ||
      (model->penalty_count == (int)d && stiffness == HELD_STIFFNESS)) {
    model->penalty_count = 0;
    return;
  }
  search->goal = GOAL_VALLEY_FLOOR;
  descent_begin(&search->descent, model, VALLEY_DESCENT_STEPS);
}

// Whether a search of this round starts within so many of this component's lengths of z.
static bool is_taken(const Assignment *assignment, const Component *component, const double *z,
                     double distance) {
  double here[MOST_DENSE], there[MOST_DENSE];
  component_locate(component, z, here);
  for (const LocalSearch *w = assignment->survey->searches;
       w < assignment->survey->searches + assignment->count; w++) {
    component_locate(component, w->model.origin, there);
    add_scaled(there, -1, here, component->dimension);
    if (dot(there, there, component->dimension) < square(distance)) return true;
  }
  return false;
}

static void fit_minima(Assignment *assignment) {
  Survey *survey = assignment->survey;
  while (assignment->count < assignment->room) {
    Minimum *next = NULL;
    for (Minimum *m = survey->minima; m < survey->minima + survey->minimum_count; m++)
      if (!m->has_component && minimum_matters(survey, m, FITTED_LOG_MASS) &&
          (!next || m->component.f < next->component.f))
        next = m;
    if (!next) return;
    next->has_component = true;
    if (!component_near(survey->mixture, next->component.centre, COVERED_SQUARES))
      start_search(assignment, &next->component, next->component.centre, survey->mode_count++);
  }
}

// Sides are numbered by component, axis and way. This is the log of the mass that may lie beyond
// one: where the valley has left the component, or where f does not rise.
static double mass_beyond(const Survey *survey, int side) {
  const AxisCheck *check = &survey->axis_checks[side / 2];
  double rise = check->rise[side % 2];
  if (!(rise < (check->shortened ? VALLEY_BENT_RISE : VALLEY_LEVEL_RISE))) return -INFINITY;
  return component_log_mass(&survey->mixture->components[side / 2 / survey->mixture->dimension]) -
         fmin(rise, 1);
}

static int best_side(const Survey *survey) {
  int sides = 2 * survey->mixture->dimension, best = sides;
  for (int side = sides; side < sides * survey->mixture->count; side++)
    if (mass_beyond(survey, side) > mass_beyond(survey, best)) best = side;
  return best;
}

static void step_beyond(const Mixture *mixture, int side, double *z) {
  double u[MOST_DENSE] = {0};
  u[side / 2 % mixture->dimension] = side % 2 ? -VALLEY_STEP : VALLEY_STEP;
  component_place(&mixture->components[side / 2 / mixture->dimension], u, z);
}

static double total_log_mass(const Mixture *mixture) {
  double total = -INFINITY;
  for (int b = 1; b < mixture->count; b++)
    total = log_add(total, component_log_mass(&mixture->components[b]));
  return total;
}

// The mass beyond the sides that lead out of the mixture, as a share of that within it.
static double uncovered_share(const Survey *survey) {
  const Mixture *mixture = survey->mixture;
  double total = total_log_mass(mixture), share = 0, z[MOST_DENSE];
  for (int side = 2 * mixture->dimension; side < 2 * mixture->dimension * mixture->count; side++) {
    if (!isfinite(mass_beyond(survey, side))) continue;
    step_beyond(mixture, side, z);
    if (!component_near(mixture, z, 2 * MET_SQUARES))
      share += exp(mass_beyond(survey, side) - total);
  }
  return share;
}

// A ridge of several dimensions has a long rim, whose light sides add up. They are then followed
// too.
static void follow_valleys(Assignment *assignment) {
  Survey *survey = assignment->survey;
  const Mixture *mixture = survey->mixture;
  double least = total_log_mass(mixture) - VALLEY_LOG_MASS, z[MOST_DENSE];
  if (mixture->count > 1 && survey->summary.has_valley &&
      !(mass_beyond(survey, best_side(survey)) > least) &&
      uncovered_share(survey) > TOLERABLE_GAP_SHARE)
    least -= VALLEY_RIM_LOG_MASS;
  bool held[MOST_DENSE] = {false};
  while (assignment->count < assignment->room && mixture->count > 1) {
    int side = best_side(survey), b = side / 2 / mixture->dimension,
        axis = side / 2 % mixture->dimension;
    if (!(mass_beyond(survey, side) > least)) return;
    const Component *component = &mixture->components[b];
    AxisCheck *axis_checks = axis_checks_of(survey, b);
    axis_checks[axis].rise[side % 2] = INFINITY;
    for (int j = 0; j < mixture->dimension; j++) held[j] = j == axis || axis_checks[j].shortened;
    step_beyond(mixture, side, z);
    if (joins_a_component(survey, z, MET_SQUARES, component->mode) ||
        is_taken(assignment, component, z, VALLEY_SPACING))
      continue;
    LocalSearch *search = start_search(assignment, component, z, component->mode);
    hold_axes(search, held, HELD_STIFFNESS);
    search->follows = true;
    survey->summary.has_valley = survey->summary.has_valley || axis_checks[axis].shortened;
  }
}

// A new component stays out where its gap is, and is centred in every other way. Where only the
// prior reaches a gap, no axes are known, and only the data's stiffest directions are let go.
static void fill_gaps(Assignment *assignment) {
  Survey *survey = assignment->survey;
  const Mixture *mixture = survey->mixture;
  double shares[MOST_COMPONENTS], u[MOST_DENSE], z[MOST_DENSE];
  bool held[MOST_DENSE] = {false};
  while (assignment->count < PetscMin(assignment->room, GAPS_AT_ONCE) &&
         points_count(&survey->gaps)) {
    int b = 0, nearest = 1;
    points_take(&survey->gaps, 0, z);
    mixture_log_density(mixture, z, shares);
    for (int k = 1; k < mixture->count; k++) {
      if (shares[k] > shares[b]) b = k;
      if (shares[k] > shares[nearest]) nearest = k;
    }
    if (is_taken(assignment, &mixture->components[b], z, GAP_SPACING)) continue;
    double farthest = 0;
    component_locate(&mixture->components[b], z, u);
    for (int j = 0; j < mixture->dimension; j++) farthest = fmax(farthest, fabs(u[j]));
    for (int j = 0; j < mixture->dimension; j++)
      held[j] = b == 0 || axis_checks_of(survey, b)[j].shortened ||
                fabs(u[j]) >= fmin(GAP_EXTREME, GAP_NEARLY_FARTHEST * farthest);
    hold_axes(
        start_search(assignment, &mixture->components[b], z, mixture->components[nearest].mode),
        held, b == 0 ? PRIOR_HELD_STIFFNESS : HELD_STIFFNESS);
  }
  buffer_clear(survey->gaps.rows);
}

void mixture_building_plan_draws(Survey *survey) {
  Mixture *mixture = survey->mixture;
  int more = ROUND_DRAWS_LEAST +
             ROUND_DRAWS_PER_UNKNOWN * PetscMin(mixture->dimension, ROUND_DRAWS_UNKNOWNS);
  if (survey->draw_rounds == 0)
    for (int b = 1; b < mixture->count; b++)
      mixture->components[b].weight = 1.0 / (mixture->count - 1);
  importance_plan(&survey->sample, mixture, &survey->stream,
                  (int)fmin(more, survey->budget.mixture / 4), survey->batch);
}

void mixture_building_digest_draws(Survey *survey) {
  importance_digest(&survey->sample, survey->batch);
  survey->gap_share = importance_weigh(&survey->sample, survey->mixture, &survey->gaps);
  survey->stalls =
      survey->mixture->efficiency > STALL_FACTOR * survey->best_efficiency ? 0 : survey->stalls + 1;
  survey->best_efficiency = fmax(survey->best_efficiency, survey->mixture->efficiency);
  survey->draw_rounds++;
}

// A mixture is done when a second round of draws, too, finds no gap that matters.
static bool needs_draws(const Survey *survey, bool affords) {
  return survey->sample.counts[survey->mixture->count - 1] == 0 ||
         (affords && survey->draw_rounds < LEAST_DRAW_ROUNDS);
}

bool mixture_building_go_on(Survey *survey) {
  Mixture *mixture = survey->mixture;
  if (survey->minimum_count == 0) return false;
  if (mixture->count == 0) {
    SCOPED_ARENA(scratch);
    Component standard = component_create(scratch, mixture->dimension);
    component_copy(mixture_extend(mixture), &standard);
  }
  Assignment assignment = {
      survey, 0, PetscMin(survey->search_count, survey->most_components - mixture->count)};
  double budget = survey->summary.has_valley ? survey->budget.valleys : survey->budget.mixture;
  double left = budget - ((double)survey->summary.points - survey->finding_spent);
  bool improves = survey->draw_rounds < MOST_DRAW_ROUNDS && survey->stalls < MOST_STALLS;
  fit_minima(&assignment);
  // Valleys leave some of the budget, and some of the components, for the gaps.
  if (assignment.count == 0 && left > budget / 2 &&
      survey->most_components - mixture->count > GAPS_RESERVE * survey->most_components)
    follow_valleys(&assignment);
  if (assignment.count == 0 && left > 0 && improves && survey->gap_share > TOLERABLE_GAP_SHARE)
    fill_gaps(&assignment);
  survey->round = assignment.count ? ROUND_SEARCHES : ROUND_DRAWS;
  if (assignment.count || needs_draws(survey, left > 0)) return true;
  survey->summary.unfinished = uncovered_share(survey) > TOLERABLE_GAP_SHARE;
  return false;
}
