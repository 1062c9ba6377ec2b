// Assembles the terms without derivatives of the test function: sources, Neumann and Robin fluxes,
// storage, content and initial values. Each is a coefficient times a node's share of the volume.
#include "solver/fem/quadrature.h"

// to[node * stride] += factor * weight * value, over the points.
INLINED void add_weighted(const Quadrature *quadrature, const double *values, double factor,
                          double *restrict to, size_t stride, int n) {
  bool spreads = n > 1 && quadrature->scheme == AT_GAUSS_POINTS;
  const double *weights = quadrature->weights;
  for (const MeshEntity *item = quadrature->items; item < quadrature->items + quadrature->count;
       item++, weights += n, values += n)
    for (int v = 0; v < n; v++) {
      double amount = spreads ? 0 : weights[v] * values[v];
      for (int q = 0; spreads && q < n; q++)
        amount += weights[q] * values[q] * item->rule->values[q][v];
      to[(item->at.base + (n == 1 ? 0 : item->at.corners[v])) * stride] += factor * amount;
    }
}

static void add_at_nodes(const Quadrature *quadrature, const double *values, double factor,
                         double *restrict to, size_t stride) {
  if (!to) return;
  if (quadrature->is_plain && stride == 1)
    for (int k = 0; k < quadrature->count; k++)
      to[k] += factor * (quadrature->weights[k] * values[k]);
  else if (quadrature->is_plain)
    for (int k = 0; k < quadrature->count; k++)
      to[k * stride] += factor * (quadrature->weights[k] * values[k]);
  else
    WITH_CONSTANT_COUNT(quadrature->per_item,
                        add_weighted(quadrature, values, factor, to, stride, n));
}

// The residual has storage times du/dt.
static void add_storage_slopes(const Assembly *assembly, const EvaluatedTerm *evaluated,
                               const double *slopes, double *diagonal) {
  const Quadrature *quadrature = evaluated->quadrature;
  size_t states = assembly->op->physics.states, point = 0;
  for (int k = 0; k < quadrature->count; k++)
    for (int v = 0; v < quadrature->per_item; v++, point++) {
      size_t node = quadrature->items[k].at.base + quadrature->items[k].at.corners[v];
      diagonal[node] += assembly->rate[node * states + evaluated->term->state] *
                        quadrature->weights[point] * slopes[point];
    }
}

// Each node's weighted mean, which for a constant is exact. That of an initial value goes to the
// residual and its weight to the mass; those of a capacity go to the content and the reaction.
static void add_initial(const Assembly *assembly, const EvaluatedTerm *evaluated) {
  bool is_capacity = evaluated->term->role == ROLE_INITIAL_CAPACITY;
  double *means = is_capacity ? assembly->sums.content : assembly->sums.residual,
         *totals = is_capacity ? assembly->sums.reaction : assembly->sums.mass;
  const Quadrature *quadrature = evaluated->quadrature;
  size_t states = assembly->op->physics.states, point = 0;
  for (int k = 0; k < quadrature->count; k++)
    for (int v = 0; v < quadrature->per_item; v++, point++) {
      size_t row = (quadrature->items[k].at.base + quadrature->items[k].at.corners[v]) * states +
                   evaluated->term->state;
      double weight = quadrature->weights[point], *mean = &means[row];
      if (weight > 0)
        *mean += weight / (totals[row] += weight) * (evaluated->values[point] - *mean);
    }
}

static void add_values(const Assembly *assembly, const EvaluatedTerm *evaluated) {
  const Term *term = evaluated->term;
  Sums sums = assembly->sums;
  double *sum = role_is_load(term->role)     ? sums.residual
                : term->role == ROLE_STORAGE ? sums.mass
                                             : sums.content;
  if (sum)
    add_at_nodes(evaluated->quadrature, evaluated->values, role_is_load(term->role) ? -1 : 1,
                 sum + term->state, assembly->op->physics.states);
}

static void add_slopes(const Assembly *assembly, const EvaluatedTerm *evaluated, int other) {
  const Term *term = evaluated->term;
  const double *slopes = evaluated->slopes[other];
  Sums sums = assembly->sums;
  int states = assembly->op->physics.states;
  double *diagonal =
      sums.matrix ? sums.matrix + block_start(assembly->patch,
                                              operator_coupling(assembly->op, term->state, other))
                  : NULL;
  if (term->role == ROLE_STORAGE && assembly->rate && diagonal)
    add_storage_slopes(assembly, evaluated, slopes, diagonal);
  if (term->role == ROLE_CONTENT && sums.content)
    add_at_nodes(evaluated->quadrature, slopes, assembly->shift, diagonal, 1);
  if (term->role == ROLE_CONTENT && !sums.content && other == term->state)
    add_at_nodes(evaluated->quadrature, slopes, 1, sums.mass + other, states);
  if (!role_is_load(term->role)) return;
  add_at_nodes(evaluated->quadrature, slopes, -1, diagonal, 1);
  if (sums.reaction && other == term->state)
    add_at_nodes(evaluated->quadrature, slopes, -1, sums.reaction + other, states);
}

// Of a load, whose points are the vertices.
static void add_gradient_slopes(const Assembly *assembly, const EvaluatedTerm *evaluated,
                                int input) {
  const Physics *physics = &assembly->op->physics;
  const Quadrature *quadrature = evaluated->quadrature;
  int n = quadrature->per_item, axis = physics_axis_of(physics, input);
  double *block =
      assembly->sums.matrix +
      block_start(assembly->patch, operator_coupling(assembly->op, evaluated->term->state,
                                                     physics_state_of(physics, input)));
  for (size_t k = 0; k < (size_t)quadrature->count; k++) {
    const MeshEntity *item = &quadrature->items[k];
    for (int e = 0; e < n * n; e++)
      block[item->at.base + item->at.places[e]] -=
          quadrature->weights[k * n + e / n] * evaluated->slopes[input][k * n + e / n] *
          quadrature_gradient(quadrature, item, e / n, e % n, axis);
  }
}

void assemble_pointwise(Assembly *assembly, const EvaluatedTerm *evaluated) {
  (evaluated->term->lifetime == AT_START ? add_initial : add_values)(assembly, evaluated);
  for (int other = 0; evaluated->slopes && other < assembly->op->inputs; other++)
    if (evaluated->slopes[other] && other < assembly->op->physics.states)
      add_slopes(assembly, evaluated, other);
    else if (evaluated->slopes[other] && assembly->sums.matrix)
      add_gradient_slopes(assembly, evaluated, other);
}
