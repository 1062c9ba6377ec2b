// Groups the mixture's components into modes, and describes each.
#include "solver/sampling/mixture/separate_modes.h"

#include "solver/base/numbers.h"
#include "solver/sampling/defaults/mixture.h"

// The lowest always stays, also where the prior's component or no draw at all tells of the mass.
static void drop_empty_components(Mixture *mixture) {
  int kept = 1, lowest = 1;
  double total = mixture->components[0].weight;
  for (int b = 2; b < mixture->count; b++)
    if (mixture->components[b].f < mixture->components[lowest].f) lowest = b;
  for (int b = 1; b < mixture->count; b++) {
    Component component = mixture->components[b];
    if (component.mass < LEAST_MASS && b != lowest) continue;
    mixture->components[b] = mixture->components[kept];
    mixture->components[kept++] = component;
    total += component.weight;
  }
  mixture->count = kept;
  for (int b = 0; b < kept; b++)
    mixture->components[b].weight = total > 0 ? mixture->components[b].weight / total : 1.0 / kept;
}

// Each must reach the other: a narrow peak within a wide plateau's reach is still a mode of its
// own.
static bool overlap(const Component *a, const Component *b) {
  double u[MOST_DENSE], from_a = component_locate(a, b->centre, u),
                        from_b = component_locate(b, a->centre, u);
  return fmin(from_a, from_b) < OVERLAP_NEARER && fmax(from_a, from_b) < OVERLAP_FARTHER;
}

void mode_relabel(Mixture *mixture, int from, int to) {
  for (int b = 1; b < mixture->count; b++)
    if (mixture->components[b].mode == from) mixture->components[b].mode = to;
}

double mode_mass(const Mixture *mixture, int mode) {
  double mass = 0;
  for (int b = 1; b < mixture->count; b++)
    mass += mixture->components[b].mode == mode ? mixture->components[b].mass : 0;
  return mass;
}

void mixture_number_modes(Mixture *mixture) {
  Component *components = mixture->components;
  drop_empty_components(mixture);
  for (int b = 1; b < mixture->count; b++)
    components[b].mode += MOST_COMPONENTS; // not yet numbered
  for (int b = 1; b < mixture->count; b++)
    for (int other = 1; other < b; other++)
      if (components[b].mode != components[other].mode &&
          overlap(&components[b], &components[other]))
        mode_relabel(mixture, components[b].mode, components[other].mode);
  for (components[0].mode = 0;; components[0].mode++) {
    int heaviest = -1;
    double most = -1;
    for (int b = 1; b < mixture->count; b++) {
      double mass =
          components[b].mode >= MOST_COMPONENTS ? mode_mass(mixture, components[b].mode) : -1;
      if (mass > most) most = mass, heaviest = components[b].mode;
    }
    if (heaviest < 0) return;
    mode_relabel(mixture, heaviest, components[0].mode);
  }
}

bool mixture_runs_along_valley(const Mixture *mixture) {
  double mass = 0, squares = 1e-300;
  for (const Component *b = mixture->components + 1; b < mixture->components + mixture->count;
       b++) {
    if (b->mode != 0 || b->length[0] < RIDGE_ASPECT * b->length[mixture->dimension - 1]) continue;
    mass += b->mass;
    squares += square(b->mass);
  }
  return mass > mode_mass(mixture, 0) / 2 && square(mass) / squares > RIDGE_COMPONENTS;
}

const Component *mode_peak(const Mixture *mixture, int mode) {
  const Component *peak = NULL;
  for (const Component *b = mixture->components + 1; b < mixture->components + mixture->count; b++)
    if (b->mode == mode && (!peak || b->f < peak->f)) peak = b;
  return peak;
}

static double slope_at(const Component *component, const Target *target, size_t i) {
  double slope = 0;
  scores_to_x(target->scores[i], component->centre[i], &slope);
  return slope;
}

void component_as_point(const Component *component, const Target *target, Point *point,
                        double *scale) {
  point->f = component->f + target_from_scores(target, component->centre, point->x);
  for (int i = 0; i < component->dimension; i++)
    scale[i] = slope_at(component, target, i) * component_conditional_width(component, i);
}

void component_covariance(const Component *component, const Target *target, double *covariance) {
  size_t d = component->dimension;
  double axis[MOST_DENSE];
  fill_doubles(covariance, 0, d * d);
  for (size_t j = 0; j < d; j++) {
    for (size_t i = 0; i < d; i++)
      axis[i] = component->length[j] * component->axes[j * d + i] * slope_at(component, target, i);
    for (size_t i = 0; i < d; i++) add_scaled(covariance + i * d, axis[i], axis, d);
  }
}
