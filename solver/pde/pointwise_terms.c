// Sources, boundary fluxes storage, content and initial values: a coefficient times each node's
// share of the volume.
#include "solver/pde/samples.h"

// to[node * stride] += factor * weight * value, over the points.
INLINED void add_weighted(const Samples *samples, const double *values, double factor,
                          double *restrict to, size_t stride, int n) {
  bool spreads = n > 1 && samples->sampling == AT_GAUSS_POINTS;
  const double *weights = samples->weights;
  for (const Item *item = samples->items; item < samples->items + samples->count;
       item++, weights += n, values += n)
    for (int v = 0; v < n; v++) {
      double amount = spreads ? 0 : weights[v] * values[v];
      for (int q = 0; spreads && q < n; q++)
        amount += weights[q] * values[q] * item->rule->values[q][v];
      to[(item->at.base + (n == 1 ? 0 : item->at.corners[v])) * stride] += factor * amount;
    }
}

static void add_at_nodes(const Samples *samples, const double *values, double factor,
                         double *restrict to, size_t stride) {
  if (!to) return;
  if (samples->is_plain && stride == 1)
    for (int k = 0; k < samples->count; k++) to[k] += factor * (samples->weights[k] * values[k]);
  else if (samples->is_plain)
    for (int k = 0; k < samples->count; k++)
      to[k * stride] += factor * (samples->weights[k] * values[k]);
  else
    WITH_CONSTANT_COUNT(samples->per_item, add_weighted(samples, values, factor, to, stride, n));
}

// The residual has storage times du/dt.
static void add_storage_slopes(const Assembly *assembly, const Sampled *sampled,
                               const double *slopes, double *diagonal) {
  const Samples *samples = sampled->samples;
  size_t states = assembly->op->physics.states, point = 0;
  for (int k = 0; k < samples->count; k++)
    for (int v = 0; v < samples->per_item; v++, point++) {
      size_t node = samples->items[k].at.base + samples->items[k].at.corners[v];
      diagonal[node] += assembly->rate[node * states + sampled->term->state] *
                        samples->weights[point] * slopes[point];
    }
}

// Each node's weighted mean, which for a constant is exact. That of an initial value goes to the
// residual and its weight to the mass; those of a capacity go to the content and the reaction.
static void add_initial(const Assembly *assembly, const Sampled *sampled) {
  bool is_capacity = sampled->term->kind == TERM_INITIAL_CAPACITY;
  double *means = is_capacity ? assembly->sums.content : assembly->sums.residual,
         *totals = is_capacity ? assembly->sums.reaction : assembly->sums.mass;
  const Samples *samples = sampled->samples;
  size_t states = assembly->op->physics.states, point = 0;
  for (int k = 0; k < samples->count; k++)
    for (int v = 0; v < samples->per_item; v++, point++) {
      size_t row = (samples->items[k].at.base + samples->items[k].at.corners[v]) * states +
                   sampled->term->state;
      double weight = samples->weights[point], *mean = &means[row];
      if (weight > 0) *mean += weight / (totals[row] += weight) * (sampled->values[point] - *mean);
    }
}

static void add_values(const Assembly *assembly, const Sampled *sampled) {
  const Term *term = sampled->term;
  Sums sums = assembly->sums;
  double *sum = term->kind == TERM_SUPPLY    ? sums.residual
                : term->kind == TERM_STORAGE ? sums.mass
                                             : sums.content;
  if (sum)
    add_at_nodes(sampled->samples, sampled->values, term->kind == TERM_SUPPLY ? -1 : 1,
                 sum + term->state, assembly->op->physics.states);
}

static void add_slopes(const Assembly *assembly, const Sampled *sampled, int other) {
  const Term *term = sampled->term;
  const double *slopes = sampled->slopes[other];
  Sums sums = assembly->sums;
  int states = assembly->op->physics.states;
  double *diagonal =
      sums.matrix ? sums.matrix + block_start(assembly->patch,
                                              operator_coupling(assembly->op, term->state, other))
                  : NULL;
  if (term->kind == TERM_STORAGE && assembly->rate && diagonal)
    add_storage_slopes(assembly, sampled, slopes, diagonal);
  if (term->kind == TERM_CONTENT && sums.content)
    add_at_nodes(sampled->samples, slopes, assembly->shift, diagonal, 1);
  if (term->kind == TERM_CONTENT && !sums.content && other == term->state)
    add_at_nodes(sampled->samples, slopes, 1, sums.mass + other, states);
  if (term->kind != TERM_SUPPLY) return;
  add_at_nodes(sampled->samples, slopes, -1, diagonal, 1);
  if (sums.reaction && other == term->state)
    add_at_nodes(sampled->samples, slopes, -1, sums.reaction + other, states);
}

// Of a supply, whose points are the vertices.
static void add_gradient_slopes(const Assembly *assembly, const Sampled *sampled, int input) {
  const Physics *physics = &assembly->op->physics;
  const Samples *samples = sampled->samples;
  int n = samples->per_item, axis = physics_axis_of(physics, input);
  double *block = assembly->sums.matrix +
                  block_start(assembly->patch, operator_coupling(assembly->op, sampled->term->state,
                                                                 physics_state_of(physics, input)));
  for (size_t k = 0; k < (size_t)samples->count; k++) {
    const Item *item = &samples->items[k];
    for (int e = 0; e < n * n; e++)
      block[item->at.base + item->at.places[e]] -=
          samples->weights[k * n + e / n] * sampled->slopes[input][k * n + e / n] *
          samples_gradient(samples, item, e / n, e % n, axis);
  }
}

void assemble_pointwise(Assembly *assembly, const Sampled *sampled) {
  (sampled->term->lifetime == AT_START ? add_initial : add_values)(assembly, sampled);
  for (int other = 0; sampled->slopes && other < assembly->op->inputs; other++)
    if (sampled->slopes[other] && other < assembly->op->physics.states)
      add_slopes(assembly, sampled, other);
    else if (sampled->slopes[other] && assembly->sums.matrix)
      add_gradient_slopes(assembly, sampled, other);
}
