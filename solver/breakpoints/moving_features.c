// Detects a moving feature between the nodes, by comparing a subexpression's interval bounds over
// the whole domain with its values at the nodes.
#include "solver/breakpoints/moving_features.h"

#include "solver/base/numbers.h"
#include "solver/breakpoints/sharpness.h"
#include "solver/formula/bounds.h"

static void bound_all(Subexpressions subs, const Environment *environment, double t,
                      const double *low, const double *high, Interval *bounds) {
  for (int p = 0; p < subs.count; p++) {
    const Expression *sub = subs.items[p];
    if (sub->op != OP_INPUT) {
      bound_subexpression(subs, p, bounds);
      continue;
    }
    double value = sub->kind == INPUT_PARAMETER ? environment->parameters[sub->index]
                   : sub->kind == INPUT_GLOBAL  ? environment->globals[sub->index]
                                                : t;
    bounds[p] = sub->kind == INPUT_POSITION ? interval_of(low[sub->index], high[sub->index])
                                            : interval_of(value, value);
  }
}

// Whether it goes far beyond all its values at the nodes.
static bool is_lost(const Expression *sub, const Environment *environment, double t) {
  SCOPED_ARENA(scratch);
  const Mesh *mesh = environment->mesh;
  Subexpressions subs = subexpressions_of(scratch, &sub, 1);
  Interval *bounds = NEW(scratch, Interval, subs.count),
           *own = bounds + subexpression_place(subs, sub);
  double least = INFINITY, most = -INFINITY, x[AXES] = {0};
  for (int node = 0; node < mesh->node_count; node++) {
    mesh_node_point(mesh, node, x);
    bound_all(subs, environment, t, x, x, bounds);
    least = fmin(least, own->low);
    most = fmax(most, own->high);
  }
  bound_all(subs, environment, t, mesh->low, mesh->high, bounds);
  double excess = fmax(own->high - most, least - own->low);
  return isfinite(excess) && excess > most - least + 1e-6 * fabs(most);
}

static bool follows_a_global(const Expression *sub) {
  const unsigned needed = READS_POSITION | READS_GLOBAL;
  return (sub->reads & needed) == needed &&
         !(sub->reads & ~(needed | READS_PARAMETER | READS_TIME));
}

bool moving_feature_is_lost(const Expression *formula, const Environment *environment, double t) {
  SCOPED_ARENA(scratch);
  if (!formula || !(formula->reads & READS_GLOBAL)) return false;
  Subexpressions subs = subexpressions_of(scratch, &formula, 1);
  for (int p = 0; p < subs.count; p++)
    if (follows_a_global(subs.items[p]) && can_peak_within_cell(subs.items[p]) &&
        is_lost(subs.items[p], environment, t))
      return true;
  return false;
}
