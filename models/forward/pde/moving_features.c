// Cells are searched for narrow features once for each solve. One whose place follows a lumped
// state or a measure is therefore read only at fixed points, and can fall between them.
#include "models/forward/pde/pde_model.h"

#include "solver/base/numbers.h"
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

static bool may_be_narrow(const Expression *sub) {
  const unsigned needed = READS_POSITION | READS_GLOBAL;
  Op op = sub->op;
  bool is_window =
      op == OP_MULTIPLY && sub->operands[0]->op >= OP_LESS && sub->operands[0]->op <= OP_OR;
  return (sub->reads & needed) == needed &&
         !(sub->reads & ~(needed | READS_PARAMETER | READS_TIME)) &&
         (is_window || (op >= OP_LESS && op <= OP_OR) || op == OP_EXP || op == OP_MAX ||
          op == OP_TABLE || (op == OP_DIVIDE && !(sub->operands[0]->reads & READS_POSITION)));
}

static void check(const PdeModel *model, const Coefficient *coefficient, Warnings *warnings) {
  SCOPED_ARENA(scratch);
  if (!(coefficient_reads(coefficient) & READS_GLOBAL)) return;
  Subexpressions subs = subexpressions_of(scratch, &coefficient->value, 1);
  for (int p = 0; p < subs.count; p++)
    if (may_be_narrow(subs.items[p]) &&
        is_lost(subs.items[p], model->base.environment, model->timing.end))
      warn(
          warnings,
          "%s has a feature that follows a lumped state or a measure, and falls between the nodes. "
          "It is lost there: widen it, or put several cells across it",
          coefficient->label);
}

void warn_of_moving_features(const PdeModel *model, Warnings *warnings) {
  for (int k = 0; k < model->op->term_count; k++)
    check(model, model->op->terms[k].coefficient, warnings);
  for (int s = 0; s < model->physics.states; s++)
    FOR_BOUNDARIES(boundary, &model->physics.equations[s]) check(model, &boundary->given, warnings);
  for (int k = 0; k < model->physics.globals.count; k++) {
    const Global *global = &model->physics.globals.items[k];
    if (global->kind == GLOBAL_INTEGRAL && !global->open) check(model, &global->formula, warnings);
  }
}
