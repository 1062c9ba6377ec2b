#include "solver/formula/watch.h"

#include <limits.h>

static bool moves(const Expression *part, Inputs along) {
  return along.kind == INPUT_STATE ? expression_reads_state(part, along.first)
                                   : part->reads & 1U << (unsigned)along.kind;
}

// Whether a part is better watched through its operands.
static bool comes_apart(const Expression *part, Inputs along) {
  unsigned others = part->reads & ~(READS_PARAMETER | 1U << (unsigned)along.kind);
  if (others & ~(along.kind == INPUT_STATE ? 0U : READS_POSITION | READS_TIME)) return true;
  if (part->states & (part->states - 1)) return true;
  Op op = part->op;
  if (op == OP_ADD || op == OP_SUBTRACT || op == OP_NEGATE || op == OP_INPUT) return true;
  if (op == OP_MULTIPLY && part->operands[0] == part->operands[1]) return false;
  if (others &&
      (op == OP_MULTIPLY || op == OP_DIVIDE || op == OP_AND || op == OP_OR || op == OP_CHOOSE))
    return true;
  return (op == OP_MULTIPLY && !moves(part->operands[0], along)) ||
         ((op == OP_MULTIPLY || op == OP_DIVIDE) && !moves(part->operands[1], along));
}

const Expression *jump_level(Expressions *graph, const Expression *part) {
  if (part->op == OP_LESS)
    return expression_binary(graph, OP_SUBTRACT, part->operands[1], part->operands[0]);
  if (part->op == OP_AT_MOST)
    return expression_binary(graph, OP_SUBTRACT, part->operands[0], part->operands[1]);
  return part->op == OP_SIGN ? part->operands[0] : NULL;
}

static const Expression *level_of(Expressions *graph, const Expression *part, InputKind kind) {
  const Expression *a = part->operands[0], *b = part->operands[1];
  if (part->op == OP_MIN || part->op == OP_MAX) return expression_binary(graph, OP_SUBTRACT, a, b);
  if (part->op == OP_MOD) return expression_binary(graph, OP_DIVIDE, a, b);
  // Only time steps need to stop at a table's rows.
  if (part->op == OP_ABS || part->op == OP_FLOOR || (part->op == OP_TABLE && kind == INPUT_TIME))
    return a;
  return jump_level(graph, part);
}

static bool is_jump(Op op) {
  return op == OP_LESS || op == OP_AT_MOST || op == OP_SIGN || op == OP_FLOOR || op == OP_MOD;
}

// Polynomials, simple ratios and one clamp change gently enough for a step's error estimate to
// notice.
static bool can_hide(Parts parts, Inputs along) {
  int clamps = 0;
  for (int p = 0; p < parts.count; p++) {
    const Expression *part = parts.items[p], *const *of = part->operands;
    Op op = part->op;
    if (!moves(part, along) || op == OP_SQRT || op == OP_LOG) continue;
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
  Watch *watch;
  int traced_count;
  const Expression **traced; // each factor's value, and then its switches' levels
} Builder;

static void add_factor(Builder *builder, const Expression *value) {
  SCOPED_ARENA(scratch);
  Watch *watch = builder->watch;
  Parts parts = parts_of(scratch, &value, 1);
  Factor factor = {0};
  if (watch->along.kind == INPUT_STATE && !can_hide(parts, watch->along)) return;
  APPEND(builder->scratch, builder->traced, builder->traced_count, value);
  for (int p = 0; p < parts.count; p++) {
    const Expression *part = parts.items[p],
                     *level = moves(part, watch->along)
                                  ? level_of(builder->graph, part, watch->along.kind)
                                  : NULL;
    if (!level) continue;
    APPEND(builder->scratch, builder->traced, builder->traced_count, level);
    APPEND(builder->arena, factor.switches, factor.switch_count,
           (Switch){.node = part, .jumps = is_jump(part->op)});
  }
  watch->reads |= value->reads;
  APPEND(builder->arena, watch->factors, watch->factor_count, factor);
}

static void find_factors(Builder *builder, const Expression *const *formulas, int count) {
  Inputs along = builder->watch->along;
  Parts parts = parts_of(builder->scratch, formulas, count);
  bool *is_reached = NEW(builder->scratch, bool, parts.count);
  for (int k = 0; k < count; k++) is_reached[parts_place(parts, formulas[k])] = true;
  for (int p = parts.count - 1; p >= 0; p--) {
    const Expression *part = parts.items[p];
    if (!is_reached[p] || !moves(part, along)) continue;
    // Beyond 64 states the set of them is blurred.
    if (along.kind == INPUT_STATE && along.first >= 64 &&
        !expression_reads(part, INPUT_STATE, along.first, 1))
      continue;
    if (!comes_apart(part, along)) add_factor(builder, part);
    for (int k = 0; comes_apart(part, along) && k < MOST_OPERANDS && part->operands[k]; k++)
      is_reached[parts.operands[p][k]] = true;
  }
}

static Traced trace(const Builder *builder, const Expression *const *slopes, int number) {
  const Watch *watch = builder->watch;
  Traced traced = {parts_place(watch->parts, builder->traced[number]), {-1, -1, -1}};
  for (int axis = 0; axis < watch->along.count; axis++)
    if (slopes[number * watch->along.count + axis])
      traced.slopes[axis] = parts_place(watch->parts, slopes[number * watch->along.count + axis]);
  return traced;
}

static void list_moving(const Builder *builder) {
  Watch *watch = builder->watch;
  Parts values = parts_of(builder->scratch, builder->traced, builder->traced_count);
  watch->moving = NEW(builder->arena, int, watch->parts.count);
  for (int for_slopes = 0; for_slopes < 2; for_slopes++) {
    watch->value_count = watch->moving_count;
    for (int p = 0; p < watch->parts.count; p++) {
      const Expression *part = watch->parts.items[p];
      if (moves(part, watch->along) &&
          (values.items[parts_place(values, part)] != part) == for_slopes)
        watch->moving[watch->moving_count++] = p;
    }
  }
}

const Watch *watch_create(Arena *arena, Expressions *graph, const Expression *const *formulas,
                          int count, Inputs along) {
  SCOPED_ARENA(scratch);
  Watch found = {.along = along};
  Builder builder = {arena, scratch, graph, &found, 0, NULL};
  find_factors(&builder, formulas, count);
  if (!builder.traced) return NULL;
  int traced = builder.traced_count, roots = traced, next = 0;
  const Expression **all = NEW(scratch, const Expression *, traced *(1 + along.count)),
                   **slopes = NEW(scratch, const Expression *, traced *along.count);
  differentiate(graph, builder.traced, traced, along, INT_MAX, slopes);
  for (int k = 0; k < traced; k++) all[k] = builder.traced[k];
  for (int k = 0; k < traced * along.count; k++)
    if (slopes[k]) all[roots++] = slopes[k];
  found.parts = parts_of(arena, all, roots);
  for (Factor *factor = found.factors; factor < found.factors + found.factor_count; factor++) {
    factor->value = trace(&builder, slopes, next++);
    for (int k = 0; k < factor->switch_count; k++)
      factor->switches[k].level = trace(&builder, slopes, next++);
  }
  list_moving(&builder);
  return COPY(arena, Watch, &found, 1);
}

bool has_wandering_feature(const Expression *formula, int state) {
  SCOPED_ARENA(scratch);
  Parts parts = parts_of(scratch, &formula, 1);
  for (int p = 0; p < parts.count; p++) {
    const Expression *part = parts.items[p];
    Op op = part->op;
    bool is_sharp = is_jump(op) || op == OP_TABLE || op == OP_ABS || op == OP_COSH ||
                    op == OP_TANH || (op == OP_EXP && part->operands[0]->degree == NONLINEAR);
    bool wanders =
        (part->reads & ~(READS_PARAMETER | READS_STATE)) || (part->states & (part->states - 1));
    if (is_sharp && wanders && expression_reads_state(part, state)) return true;
  }
  return false;
}
