// Computes each element's partially non-centred coordinate, and the prior's term of f in it.
//
// Let the conditional prior of u have centre c and spread t, and let the log-likelihood have
// gradient g and precision P at u = c. The product of those two Gaussians has
//   s = t / sqrt(1 + t^2 P),   m = c + s^2 g.
// The coordinate is x = (u - m) / s, whose Jacobian adds -log s to f.
#include "models/unknowns/transform.h"

#include "solver/base/numbers.h"

struct Conditional {
  double terms[LAW_TERMS];
  bool is_valid;
  Prior prior;
  double centre, spread; // in u
};

Transform transform_create(Arena *arena, const Parameters *parameters) {
  Transform transform = {parameters, NEW(arena, Conditional *, parameters->count),
                         parameters->has_laws ? NEW(arena, DataCurvature, parameters->dimension)
                                              : NULL};
  for (int k = 0; k < parameters->count; k++) {
    transform.conditionals[k] = NEW(arena, Conditional, parameters->items[k].law_count);
    for (int law = 0; law < parameters->items[k].law_count; law++)
      transform.conditionals[k][law].terms[0] = NAN;
  }
  return transform;
}

// Whether its last two arguments are a location and a scale in u, which spares two quantiles.
static bool is_located(const Law *law) {
  const Family *family = law->family;
  return (family->support == ANY_NUMBER || family->log_constant == prior_families->log_constant) &&
         family->tail && expression_is(law->terms[LAW_LOWER], -INFINITY) &&
         expression_is(law->terms[LAW_UPPER], INFINITY);
}

double transform_cost(const Transform *transform) {
  const Parameters *parameters = transform->parameters;
  double cost = 0;
  for (const Parameter *p = parameters->items; p < parameters->items + parameters->count; p++) {
    cost += p->law_count ? 5e-8 * p->size : 0;
    for (int k = 0; k < p->law_count; k++)
      cost += 5e-8 + (is_located(&p->laws[k]) ? 0 : 1e-5 / sqrt(parameters->dimension));
  }
  return cost;
}

static void condition(Conditional *conditional, const Law *law, const double *values) {
  const double one_sd_below = 0.15865525393145705;
  double terms[LAW_TERMS];
  law_terms(law, values, terms);
  if (same_doubles(terms, conditional->terms, LAW_TERMS)) return;
  copy_doubles(conditional->terms, terms, LAW_TERMS);
  const Prior *prior = &conditional->prior;
  bool is_valid = !prior_set(&conditional->prior, law->family, terms);
  if (is_located(law)) {
    conditional->centre = terms[law->family->count - 2];
    conditional->spread = terms[law->family->count - 1];
    conditional->is_valid = is_valid;
    return;
  }
  double low = is_valid && prior->proper ? prior_unconstrained_quantile(prior, one_sd_below) : -1,
         high =
             is_valid && prior->proper ? prior_unconstrained_quantile(prior, 1 - one_sd_below) : 1;
  conditional->centre = (low + high) / 2;
  conditional->spread = (high - low) / 2;
  conditional->is_valid = is_valid && high > low;
}

static void condition_all(const Transform *transform, const Parameter *parameter,
                          const double *values) {
  for (int k = 0; k < parameter->law_count; k++)
    condition(&transform->conditionals[parameter - transform->parameters->items][k],
              &parameter->laws[k], values);
}

// Bounds that move change what u means, and the data's curvature follows its value.
Scaling transform_scaling(const Transform *transform, const Parameter *parameter, int element) {
  if (!parameter->law_count) return (Scaling){.prior = &parameter->prior, .scale = 1};
  const Conditional *given =
      &transform->conditionals[parameter - transform->parameters->items]
                              [parameter_law(parameter, element) - parameter->laws];
  const Prior *prior = &given->prior;
  DataCurvature curvature = transform->curvatures[element];
  if (!given->is_valid) return (Scaling){prior, NAN, NAN, NAN, NAN};
  double precision = 0, gradient = 0;
  if (curvature.precision > 0 && curvature.value > prior->low && curvature.value < prior->high) {
    double u = prior_unconstrain(prior, curvature.value),
           stretch = prior_slope(prior, u) / curvature.slope;
    precision = curvature.precision * square(stretch);
    gradient = curvature.gradient * stretch + precision * (u - given->centre);
  }
  double scale = given->spread / hypot(1, given->spread * sqrt(precision));
  return (Scaling){prior, given->centre + square(scale) * gradient, scale, -scale * gradient,
                   given->spread / scale};
}

double transform_element(const Transform *transform, const Parameter *parameter, int element,
                         double x, double *value) {
  if (!parameter->law_count) return prior_energy(&parameter->prior, x, value);
  Scaling scaling = transform_scaling(transform, parameter, element);
  *value = NAN;
  return scaling.scale > 0 ? prior_energy(scaling.prior, scaling.shift + scaling.scale * x, value) -
                                 log(scaling.scale)
                           : INFINITY;
}

double transform_to_values(const Transform *transform, const double *x, double *values) {
  const Parameters *parameters = transform->parameters;
  double energy = 0;
  for (const Parameter *p = parameters->items; p < parameters->items + parameters->count; p++) {
    condition_all(transform, p, values);
    if (p->size > 8 && !p->law_count && p->prior.family == prior_families && isinf(p->prior.low) &&
        isinf(p->prior.high)) {
      copy_doubles(values + p->first, x + p->first, p->size);
      energy += squared_distance(x + p->first, NULL, p->prior.arguments[0], p->size) /
                    square(p->prior.arguments[1]) / 2 -
                p->size * p->prior.log_constant;
      continue;
    }
    for (int i = p->first; i < p->first + p->size; i++)
      energy += transform_element(transform, p, i, x[i], &values[i]);
  }
  return energy;
}

void transform_from_values(const Transform *transform, const double *values, double *x) {
  const Parameters *parameters = transform->parameters;
  for (const Parameter *p = parameters->items; p < parameters->items + parameters->count; p++) {
    condition_all(transform, p, values);
    for (int i = p->first; i < p->first + p->size; i++) {
      Scaling scaling = transform_scaling(transform, p, i);
      x[i] = (prior_unconstrain(scaling.prior, values[i]) - scaling.shift) / scaling.scale;
    }
  }
}

double transform_log_scale(const Transform *transform) {
  const Parameters *parameters = transform->parameters;
  double sum = 0;
  for (const Parameter *p = parameters->items; p < parameters->items + parameters->count; p++)
    for (int i = p->first; p->law_count && i < p->first + p->size; i++)
      sum += log(transform_scaling(transform, p, i).scale);
  return sum;
}
