// Sources, boundary fluxes and storage: a coefficient times each node's share of the volume.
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
    WITH_CONSTANT_COUNT(n, samples->per_item, add_weighted(samples, values, factor, to, stride, n));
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

void assemble_pointwise(Assembly *assembly, const Sampled *sampled) {
  const Term *term = sampled->term;
  Sums sums = assembly->sums;
  int states = assembly->op->physics.states;
  bool stores = term->kind == TERM_STORAGE;
  double *sum = stores ? sums.mass : sums.residual;
  if (sum)
    add_at_nodes(sampled->samples, sampled->values, stores ? 1 : -1, sum + term->state, states);
  for (int other = 0; sampled->slopes && other < states; other++) {
    const double *slopes = sampled->slopes[other];
    if (!slopes) continue;
    double *diagonal =
        sums.matrix +
        block_start(assembly->patch, operator_coupling(assembly->op, term->state, other));
    if (stores && assembly->rate) add_storage_slopes(assembly, sampled, slopes, diagonal);
    if (stores) continue;
    add_at_nodes(sampled->samples, slopes, -1, diagonal, 1);
    add_at_nodes(sampled->samples, slopes, -1, sums.reaction, 1);
  }
}
