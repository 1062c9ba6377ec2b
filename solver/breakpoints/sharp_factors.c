// Splits formulas into their sharp factors, and derives the switching functions and slopes of
// those.
#include "solver/breakpoints/sharp_factors.h"

#include <limits.h>

// Whether a subexpression is better scanned through its operands.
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
  return (op == OP_MULTIPLY && !varies_along(sub->operands[0], along)) ||
         ((op == OP_MULTIPLY || op == OP_DIVIDE) && !varies_along(sub->operands[1], along));
}

typedef struct {
  Arena *arena, *scratch;
  Expressions *graph;
  SharpFactors *sharp;
  int tracked_count;
  const Expression **tracked; // each factor's value, and then its switches' levels
} Builder;

static void add_switch(Builder *builder, Factor *factor, const Expression *level, Switch which) {
  if (!level) return;
  APPEND(builder->scratch, builder->tracked, builder->tracked_count, level);
  APPEND(builder->arena, factor->switches, factor->switch_count, which);
}

static void add_factor(Builder *builder, const Expression *value) {
  SCOPED_ARENA(scratch);
  SharpFactors *sharp = builder->sharp;
  Subexpressions subs = subexpressions_of(scratch, &value, 1);
  Factor factor = {0};
  if (sharp->along.kind == INPUT_STATE && !can_hide_along_state(subs, sharp->along)) return;
  APPEND(builder->scratch, builder->tracked, builder->tracked_count, value);
  for (int p = 0; p < subs.count; p++) {
    const Expression *sub = subs.items[p];
    if (!varies_along(sub, sharp->along)) continue;
    add_switch(builder, &factor, switch_level(builder->graph, sub),
               (Switch){.node = sub, .jumps = operation_has(sub->op, TRAIT_JUMPS)});
    for (int k = 0; table_kinks_matter(sub, sharp->along.kind) && k < sub->table->rank; k++)
      if (varies_along(sub->operands[k], sharp->along))
        add_switch(builder, &factor, sub->operands[k],
                   (Switch){.node = sub, .knots = &sub->table->axes[k]});
  }
  factor.may_be_missing = value->may_be_missing;
  sharp->reads |= value->reads;
  APPEND(builder->arena, sharp->factors, sharp->factor_count, factor);
}

static bool reads_raster(const Expression *value, InputKind along) {
  SCOPED_ARENA(scratch);
  Subexpressions subs = subexpressions_of(scratch, &value, 1);
  for (int p = 0; along == INPUT_POSITION && p < subs.count; p++)
    if (table_kinks_matter(subs.items[p], along)) return true;
  return false;
}

// 1 / (k g) has the features of 1 / g, which need not be sought again when k changes. For a raster,
// that search would cost more than the solve.
static const Expression *unscaled(const Builder *builder, const Expression *value) {
  Inputs along = builder->sharp->along;
  if (value->op != OP_DIVIDE || varies_along(value->operands[0], along) ||
      !reads_raster(value, along.kind))
    return value;
  const Expression *rest = value->operands[1];
  for (;;) {
    if ((rest->op == OP_MULTIPLY || rest->op == OP_DIVIDE) &&
        !varies_along(rest->operands[1], along))
      rest = rest->operands[0];
    else if (rest->op == OP_MULTIPLY && !varies_along(rest->operands[0], along))
      rest = rest->operands[1];
    else
      return expression_binary(builder->graph, OP_DIVIDE, expression_number(builder->graph, 1),
                               rest);
  }
}

// Where some of a table's arguments cannot be scanned, as a state cannot, it lies between its
// sections at their knots. Those are scanned instead: all, or else some that are evenly spread.
static void add_sections(Builder *builder, const LookupTable *table,
                         const Expression *const given[MOST_OPERANDS]) {
  enum { MOST_SECTIONS = 8, SCANNABLE = READS_PARAMETER | READS_POSITION | READS_TIME };
  const Expression *arguments[MOST_OPERANDS] = {given[0], given[1], given[2]};
  int axis = 0;
  while (axis < MOST_OPERANDS && !(given[axis] && (given[axis]->reads & ~(unsigned)SCANNABLE)))
    axis++;
  if (axis == MOST_OPERANDS) {
    const Expression *section = expression_table(builder->graph, table, arguments);
    if (varies_along(section, builder->sharp->along)) add_factor(builder, section);
    return;
  }
  const Knots *own = &table->axes[axis];
  for (long k = 0, count = PetscMin(own->count, MOST_SECTIONS); k < count; k++) {
    arguments[axis] = expression_number(builder->graph,
                                        own->knots[k * (own->count - 1) / PetscMax(count - 1, 1)]);
    add_sections(builder, table, arguments);
  }
}

static void find_factors(Builder *builder, const Expression *const *formulas, int count) {
  Inputs along = builder->sharp->along;
  Subexpressions subs = subexpressions_of(builder->scratch, formulas, count);
  bool *is_reached = NEW(builder->scratch, bool, subs.count);
  for (int k = 0; k < count; k++) is_reached[subexpression_place(subs, formulas[k])] = true;
  for (int p = subs.count - 1; p >= 0; p--) {
    const Expression *sub = subs.items[p];
    if (!is_reached[p] || !varies_along(sub, along)) continue;
    // Beyond 64 states the set of them is blurred.
    if (along.kind == INPUT_STATE && along.first >= 64 &&
        !expression_reads(sub, INPUT_STATE, along.first, 1))
      continue;
    if (!comes_apart(sub, along)) add_factor(builder, unscaled(builder, sub));
    if (comes_apart(sub, along) && table_kinks_matter(sub, along.kind) && sub->table->rank > 1)
      add_sections(builder, sub->table, sub->operands);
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

static int find_table_slope(const SharpFactors *sharp, const Switch *which) {
  const Expression *node = which->node;
  for (int p = 0; which->knots && p < sharp->subs.count; p++) {
    const Expression *sub = sharp->subs.items[p];
    if (sub->table == node->table->slopes[which->knots - node->table->axes] &&
        memcmp((const void *)sub->operands, (const void *)node->operands, sizeof node->operands) ==
            0)
      return p;
  }
  return -1;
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
      if (varies_along(sub, sharp->along) &&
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
    for (int k = 0; k < factor->switch_count; k++) {
      factor->switches[k].level = find_places(&builder, slopes, next++);
      factor->switches[k].table_slope = find_table_slope(&found, &factor->switches[k]);
    }
  }
  list_moving(&builder);
  return COPY(arena, SharpFactors, &found, 1);
}
