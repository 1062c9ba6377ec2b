// Lists a formula's subexpressions in topological order, to query, rewrite or evaluate it.
#include "solver/formula/expression.h"

// The nodes still to visit, with the largest id on top. Copies of one node thus leave together.
typedef struct {
  Arena *arena;
  int count, room;
  const Expression **items;
} Heap;

static void push(Heap *heap, const Expression *node) {
  if (heap->count == heap->room) APPEND(heap->arena, heap->items, heap->room, node);
  int place = heap->count++;
  for (; place > 0 && heap->items[(place - 1) / 2]->id < node->id; place = (place - 1) / 2)
    heap->items[place] = heap->items[(place - 1) / 2];
  heap->items[place] = node;
}

static const Expression *pop(Heap *heap) {
  const Expression *top = heap->items[0], *last = heap->items[--heap->count];
  int place = 0;
  for (int child = 1; child < heap->count; place = child, child = 2 * child + 1) {
    if (child + 1 < heap->count && heap->items[child + 1]->id > heap->items[child]->id) child++;
    if (heap->items[child]->id <= last->id) break;
    heap->items[place] = heap->items[child];
  }
  heap->items[place] = last;
  return top;
}

Subexpressions subexpressions_of(Arena *arena, const Expression *const *roots, int count) {
  SCOPED_ARENA(scratch);
  Heap heap = {.arena = scratch};
  Subexpressions falling = {0};
  for (int k = 0; k < count; k++) push(&heap, roots[k]);
  while (heap.count) {
    const Expression *node = pop(&heap);
    if (falling.count && falling.items[falling.count - 1] == node) continue;
    APPEND(scratch, falling.items, falling.count, node);
    for (int k = 0; k < MOST_OPERANDS && node->operands[k]; k++) push(&heap, node->operands[k]);
  }
  Subexpressions subs = {falling.count, NEW(arena, const Expression *, falling.count),
                         arena_allocate(arena, falling.count, sizeof *subs.operands)};
  for (int k = 0; k < subs.count; k++) subs.items[k] = falling.items[subs.count - 1 - k];
  for (int p = 0; p < subs.count; p++)
    for (int k = 0; k < MOST_OPERANDS && subs.items[p]->operands[0]; k++)
      subs.operands[p][k] =
          subexpression_place(subs, subs.items[p]->operands[subs.items[p]->operands[k] ? k : 0]);
  return subs;
}

int subexpression_place(Subexpressions subs, const Expression *sub) {
  int low = 0, high = subs.count;
  while (high - low > 1) {
    int middle = (low + high) / 2;
    *(subs.items[middle]->id <= sub->id ? &low : &high) = middle;
  }
  return low;
}

bool expression_reads(const Expression *expression, InputKind kind, int first, int count) {
  if (!(expression->reads & 1U << (unsigned)kind)) return false;
  SCOPED_ARENA(scratch);
  Subexpressions subs = subexpressions_of(scratch, &expression, 1);
  for (int k = 0; k < subs.count; k++) {
    const Expression *sub = subs.items[k];
    if (expression_is_input(sub, kind) && sub->index >= first && sub->index < first + count)
      return true;
  }
  return false;
}

const Expression *expression_replace(Expressions *graph, const Expression *expression,
                                     const Expression *(*replace)(void *context,
                                                                  const Expression *input),
                                     void *context) {
  SCOPED_ARENA(scratch);
  Subexpressions subs = subexpressions_of(scratch, &expression, 1);
  const Expression **made = NEW(scratch, const Expression *, subs.count);
  for (int p = 0; p < subs.count; p++) {
    const Expression *sub = subs.items[p];
    const int *of = subs.operands[p];
    made[p] = sub->op == OP_NUMBER ? sub
              : sub->op == OP_INPUT
                  ? replace(context, sub)
                  : expression_rebuild(
                        graph, sub, (const Expression *[]){made[of[0]], made[of[1]], made[of[2]]});
    if (made[p]->op == OP_TABLE && sub->op == OP_TABLE) made[p] = replace(context, made[p]);
  }
  return made[subs.count - 1];
}

double expression_value(const Expression *expression, const double *parameters) {
  if (expression->op == OP_NUMBER) return expression->number;
  if (expression->op == OP_INPUT) return parameters[expression->index];
  SCOPED_ARENA(scratch);
  Subexpressions subs = subexpressions_of(scratch, &expression, 1);
  double *values = NEW(scratch, double, subs.count);
  for (int p = 0; p < subs.count; p++) {
    const Expression *sub = subs.items[p];
    const int *of = subs.operands[p];
    values[p] = sub->operands[0] ? operation_apply(sub->op, sub->table, values[of[0]],
                                                   values[of[1]], values[of[2]])
                                 : expression_value(sub, parameters);
  }
  return values[subs.count - 1];
}
