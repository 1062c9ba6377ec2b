#include "solver/breakpoints/sharp_factors.h"

#include <limits.h>

static bool moves(const Expression *sub, Inputs along) {
  return along.kind == INPUT_STATE ? expression_reads_state(sub, along.first)
                                   : sub->reads & 1U << (unsigned)along.kind;
}

// Whether a part is better watched through its operands.
static bool comes_apart(const Expression *sub, Inputs along) {
  unsigned others = sub->reads & ~(READS_PARAMETER | 1U << (unsigned)along.kind);
  if (others & ~(along.kind == INPUT_STATE ? 0U : READS_POSITION | READS_TIME)) return true;
  if (sub->states & (sub->states - 1)) return true;
  Op op = sub->op;
  if (op == OP_ADD || op == OP_SUBTRACT || op == OP_NEGATE || op == OP_INPUT) return true;
  if (op == OP_MULTIPLY && sub->operands[0] == sub->operands[1]) return false;
  if (others &&
      (op == OP_MULTIPLY || op == OP_DIVIDE || op == OP_AND || op == OP_OR || op == OP_CHOOSE))
    return true;
  return (op == OP_MULTIPLY && !moves(sub->operands[0], along)) ||
         ((op == OP_MULTIPLY || op == OP_DIVIDE) && !moves(sub->operands[1], along));
}

const Expression *jump_level(Expressions *graph, const Expression *sub) {
  if (sub->op == OP_LESS)
    return expression_binary(graph, OP_SUBTRACT, sub->operands[1], sub->operands[0]);
  if (sub->op == OP_AT_MOST)
    return expression_binary(graph, OP_SUBTRACT, sub->operands[0], sub->operands[1]);
  return sub->op == OP_SIGN ? sub->operands[0] : NULL;
}

static const Expression *level_of(Expressions *graph, const Expression *sub, InputKind kind) {
  const Expression *a = sub->operands[0], *b = sub->operands[1];
  if (sub->op == OP_MIN || sub->op == OP_MAX) return expression_binary(graph, OP_SUBTRACT, a, b);
  if (sub->op == OP_MOD) return expression_binary(graph, OP_DIVIDE, a, b);
  // Only time steps need to stop at a table's rows.
  if (sub->op == OP_ABS || sub->op == OP_FLOOR || (sub->op == OP_TABLE && kind == INPUT_TIME))
    return a;
  return jump_level(graph, sub);
}

static bool is_jump(Op op) {
  return op == OP_LESS || op == OP_AT_MOST || op == OP_SIGN || op == OP_FLOOR || op == OP_MOD;
}

// Polynomials, simple ratios and one clamp change gently enough for a step's error estimate to
// notice.
static bool can_hide(Subexpressions subs, Inputs along) {
  int clamps = 0;
  for (int p = 0; p < subs.count; p++) {
    const Expression *sub = subs.items[p], *const *of = sub->operands;
    Op op = sub->op;
    if (!moves(sub, along) || op == OP_SQRT || op == OP_LOG) continue;
    if (op == OP_MIN || op == OP_MAX)
      clamps += PetscMax(of[0]->degree, of[1]->degree);
    else if (is_jump(op) || op == OP_TABLE || op >= FIRST_FUNCTION ||
             (op == OP_DIVIDE && of[1]->degree == NONLINEAR) ||
             (op == OP_POWER && (of[0]->degree == NONLINEAR || of[1]->degree)))
      return true;
  }
  return clamps > 1;
}

typedef struct {
  Arena *arena, *scratch;
  Expressions *graph;
  SharpFactors *sharp;
  int tracked_count;
  const Expression **tracked; // each factor's value, and then its switches' levels
} Builder;

static void add_factor(Builder *builder, const Expression *value) {
  SCOPED_ARENA(scratch);
  SharpFactors *sharp = builder->sharp;
  Subexpressions subs = subexpressions_of(scratch, &value, 1);
  Factor factor = {0};
  if (sharp->along.kind == INPUT_STATE && !can_hide(subs, sharp->along)) return;
  APPEND(builder->scratch, builder->tracked, builder->tracked_count, value);
  for (int p = 0; p < subs.count; p++) {
    const Expression *sub = subs.items[p],
                     *level = moves(sub, sharp->along)
                                  ? level_of(builder->graph, sub, sharp->along.kind)
                                  : NULL;
    if (!level) continue;
    APPEND(builder->scratch, builder->tracked, builder->tracked_count, level);
    APPEND(builder->arena, factor.switches, factor.switch_count,
           (Switch){.node = sub, .jumps = is_jump(sub->op)});
  }
  sharp->reads |= value->reads;
  APPEND(builder->arena, sharp->factors, sharp->factor_count, factor);
}

static void find_factors(Builder *builder, const Expression *const *formulas, int count) {
  Inputs along = builder->sharp->along;
  Subexpressions subs = subexpressions_of(builder->scratch, formulas, count);
  bool *is_reached = NEW(builder->scratch, bool, subs.count);
  for (int k = 0; k < count; k++) is_reached[subexpression_place(subs, formulas[k])] = true;
  for (int p = subs.count - 1; p >= 0; p--) {
    const Expression *sub = subs.items[p];
    if (!is_reached[p] || !moves(sub, along)) continue;
    // Beyond 64 states the set of them is blurred.
    if (along.kind == INPUT_STATE && along.first >= 64 &&
        !expression_reads(sub, INPUT_STATE, along.first, 1))
      continue;
    if (!comes_apart(sub, along)) add_factor(builder, sub);
    for (int k = 0; comes_apart(sub, along) && k < MOST_OPERANDS && sub->operands[k]; k++)
      is_reached[subs.operands[p][k]] = true;
  }
}

static ValueAndSlopes find_places(const Builder *builder, const Expression *const *slopes,
                                  int number) {
  const SharpFactors *sharp = builder->sharp;
  ValueAndSlopes tracked = {subexpression_place(sharp->subs, builder->tracked[number]),
                            {-1, -1, -1}};
  for (int axis = 0; axis < sharp->along.count; axis++)
    if (slopes[number * sharp->along.count + axis])
      tracked.slopes[axis] =
          subexpression_place(sharp->subs, slopes[number * sharp->along.count + axis]);
  return tracked;
}

static void list_moving(const Builder *builder) {
  SharpFactors *sharp = builder->sharp;
  Subexpressions values =
      subexpressions_of(builder->scratch, builder->tracked, builder->tracked_count);
  sharp->moving = NEW(builder->arena, int, sharp->subs.count);
  for (int for_slopes = 0; for_slopes < 2; for_slopes++) {
    sharp->value_count = sharp->moving_count;
    for (int p = 0; p < sharp->subs.count; p++) {
      const Expression *sub = sharp->subs.items[p];
      if (moves(sub, sharp->along) &&
          (values.items[subexpression_place(values, sub)] != sub) == for_slopes)
        sharp->moving[sharp->moving_count++] = p;
    }
  }
}

const SharpFactors *sharp_factors_create(Arena *arena, Expressions *graph,
                                         const Expression *const *formulas, int count,
                                         Inputs along) {
  SCOPED_ARENA(scratch);
  SharpFactors found = {.along = along};
  Builder builder = {arena, scratch, graph, &found, 0, NULL};
  find_factors(&builder, formulas, count);
  if (!builder.tracked) return NULL;
  int tracked = builder.tracked_count, roots = tracked, next = 0;
  const Expression **all = NEW(scratch, const Expression *, tracked *(1 + along.count)),
                   **slopes = NEW(scratch, const Expression *, tracked *along.count);
  differentiate(graph, builder.tracked, tracked, along, INT_MAX, slopes);
  for (int k = 0; k < tracked; k++) all[k] = builder.tracked[k];
  for (int k = 0; k < tracked * along.count; k++)
    if (slopes[k]) all[roots++] = slopes[k];
  found.subs = subexpressions_of(arena, all, roots);
  for (Factor *factor = found.factors; factor < found.factors + found.factor_count; factor++) {
    factor->value = find_places(&builder, slopes, next++);
    for (int k = 0; k < factor->switch_count; k++)
      factor->switches[k].level = find_places(&builder, slopes, next++);
  }
  list_moving(&builder);
  return COPY(arena, SharpFactors, &found, 1);
}

bool has_moving_feature(const Expression *formula, int state) {
  SCOPED_ARENA(scratch);
  Subexpressions subs = subexpressions_of(scratch, &formula, 1);
  for (int p = 0; p < subs.count; p++) {
    const Expression *sub = subs.items[p];
    Op op = sub->op;
    bool is_sharp = is_jump(op) || op == OP_TABLE || op == OP_ABS || op == OP_COSH ||
                    op == OP_TANH || (op == OP_EXP && sub->operands[0]->degree == NONLINEAR);
    bool wanders =
        (sub->reads & ~(READS_PARAMETER | READS_STATE)) || (sub->states & (sub->states - 1));
    if (is_sharp && wanders && expression_reads_state(sub, state)) return true;
  }
  return false;
}
