// Builds the formula graph by hash consing, and folds constants.
#include "solver/formula/expression.h"

#include <string.h>

struct Expressions {
  Arena *arena;
  int count;
  size_t capacity;          // a power of two, and at least twice the count
  const Expression **table; // hashed, with linear probing
};

Expressions *expressions_create(Arena *arena) {
  return COPY(arena, Expressions,
              &((Expressions){arena, 0, 64, NEW(arena, const Expression *, 64)}), 1);
}

int expressions_count(const Expressions *graph) {
  return graph->count;
}

enum { KEY_WORDS = MOST_OPERANDS + 3 };

// What makes a node itself. Numbers go by their bits, which tell -0 from 0 and match a NaN.
typedef struct {
  uint64_t words[KEY_WORDS];
} Key;

static Key key_of(const Expression *node) {
  Key key = {{(uint64_t)node->op << 40U | (uint64_t)node->kind << 32U | (uint32_t)node->index,
              (uintptr_t)node->table}};
  memcpy(&key.words[2], &node->number, sizeof node->number);
  for (int k = 0; k < MOST_OPERANDS; k++) key.words[3 + k] = (uintptr_t)node->operands[k];
  return key;
}

static const Expression **slot_of(const Expressions *graph, const Expression *node) {
  Key key = key_of(node);
  uint64_t hash = 0;
  for (int k = 0; k < KEY_WORDS; k++) {
    hash = (hash ^ key.words[k]) * UINT64_C(0x9E3779B97F4A7C15);
    hash ^= hash >> 32U;
  }
  for (;; hash++) {
    const Expression **slot = &graph->table[hash & (graph->capacity - 1)];
    if (!*slot) return slot;
    Key other = key_of(*slot);
    if (memcmp(&key, &other, sizeof key) == 0) return slot;
  }
}

static void enlarge(Expressions *graph) {
  Expressions before = *graph;
  graph->capacity *= 2;
  graph->table = NEW(graph->arena, const Expression *, graph->capacity);
  for (size_t k = 0; k < before.capacity; k++)
    if (before.table[k]) *slot_of(graph, before.table[k]) = before.table[k];
}

static int degree_of(const Expression *node) {
  int of[MOST_OPERANDS] = {0};
  for (int k = 0; k < MOST_OPERANDS && node->operands[k]; k++) of[k] = node->operands[k]->degree;
  switch (node->op) {
  case OP_INPUT:
    return node->kind == INPUT_STATE || node->kind == INPUT_GLOBAL;
  case OP_ADD:
  case OP_SUBTRACT:
  case OP_NEGATE:
  case OP_COMPLEX:
    return PetscMax(of[0], of[1]);
  case OP_MULTIPLY:
    return PetscMin(of[0] + of[1], NONLINEAR);
  case OP_DIVIDE:
    return of[1] ? NONLINEAR : of[0];
  case OP_CHOOSE:
    return of[0] ? NONLINEAR : PetscMax(of[1], of[2]);
  default:
    return of[0] || of[1] || of[2] ? NONLINEAR : 0;
  }
}

static const Expression *find_or_add(Expressions *graph, Expression node) {
  if (2 * (size_t)graph->count >= graph->capacity) enlarge(graph);
  const Expression **slot = slot_of(graph, &node);
  if (*slot) return *slot;
  node.id = graph->count++;
  node.degree = degree_of(&node);
  node.may_be_missing |= node.table && node.table->has_missing;
  for (int k = 0; k < MOST_OPERANDS && node.operands[k]; k++) {
    node.reads |= node.operands[k]->reads;
    node.states |= node.operands[k]->states;
    node.may_be_missing |= node.operands[k]->may_be_missing;
  }
  return *slot = COPY(graph->arena, Expression, &node, 1);
}

const Expression *expression_number(Expressions *graph, double number) {
  return find_or_add(graph, (Expression){.op = OP_NUMBER, .number = number});
}

const Expression *expression_input(Expressions *graph, InputKind kind, int index) {
  uint64_t states = kind == INPUT_STATE ? UINT64_C(1) << ((unsigned)index % 64U) : 0;
  return find_or_add(graph, (Expression){.op = OP_INPUT,
                                         .kind = kind,
                                         .index = index,
                                         .reads = 1U << (unsigned)kind,
                                         .states = states});
}

// Its index tells it from any other NaN.
static const Expression *missing_number(Expressions *graph) {
  return find_or_add(
      graph, (Expression){.op = OP_NUMBER, .number = NAN, .index = 1, .may_be_missing = true});
}

static const Expression *fold_or_add(Expressions *graph, Expression node) {
  bool is_missing = node.table && node.table->has_missing;
  double numbers[MOST_OPERANDS] = {0};
  for (int k = 0; k < MOST_OPERANDS && node.operands[k]; k++) {
    if (node.operands[k]->op != OP_NUMBER || node.op == OP_COMPLEX) return find_or_add(graph, node);
    numbers[k] = node.operands[k]->number;
    is_missing |= node.operands[k]->may_be_missing;
  }
  double number = operation_apply(node.op, node.table, numbers[0], numbers[1], numbers[2]);
  return is_missing && isnan(number) ? missing_number(graph) : expression_number(graph, number);
}

const Expression *expression_unary(Expressions *graph, Op op, const Expression *a) {
  return fold_or_add(graph, (Expression){.op = op, .operands = {a}});
}

// A general power costs as much as fifty products. NULL if there is no cheaper way.
static const Expression *simple_power(Expressions *graph, const Expression *base, double exponent) {
  if (exponent == 1) return base;
  if (exponent == -1) return expression_binary(graph, OP_DIVIDE, expression_number(graph, 1), base);
  if (exponent != 2 && exponent != 3 && exponent != 4) return NULL;
  const Expression *square = expression_binary(graph, OP_MULTIPLY, base, base);
  return exponent == 2
             ? square
             : expression_binary(graph, OP_MULTIPLY, square, exponent == 3 ? base : square);
}

static const Expression *plain_binary(Expressions *graph, Op op, const Expression *a,
                                      const Expression *b) {
  const Expression *simpler = op == OP_POWER && a->op != OP_NUMBER && b->op == OP_NUMBER
                                  ? simple_power(graph, a, b->number)
                                  : NULL;
  if (simpler) return simpler;
  bool swaps = (op == OP_ADD || op == OP_MULTIPLY) && b->id < a->id;
  return fold_or_add(graph, (Expression){.op = op, .operands = {swaps ? b : a, swaps ? a : b}});
}

static const Expression *plain_choose(Expressions *graph, const Expression *condition,
                                      const Expression *then, const Expression *otherwise) {
  if (condition->op == OP_NUMBER) return condition->number != 0 ? then : otherwise;
  return find_or_add(graph,
                     (Expression){.op = OP_CHOOSE, .operands = {condition, then, otherwise}});
}

// The result, or NaN where the operand is.
static const Expression *unless_missing(Expressions *graph, const Expression *operand,
                                        const Expression *result) {
  return operand->may_be_missing
             ? plain_choose(graph, plain_binary(graph, OP_EQUAL, operand, operand), result,
                            missing_number(graph))
             : result;
}

const Expression *expression_binary(Expressions *graph, Op op, const Expression *a,
                                    const Expression *b) {
  const Expression *plain = plain_binary(graph, op, a, b);
  if (!operation_has(op, TRAIT_BOOLEAN)) return plain;
  const Expression *result = unless_missing(graph, b, plain);
  // The second condition is not read where the first decides.
  if (operation_has(op, TRAIT_CONNECTIVE) && b->may_be_missing)
    result = op == OP_AND ? plain_choose(graph, a, result, plain)
                          : plain_choose(graph, a, plain, result);
  return unless_missing(graph, a, result);
}

const Expression *expression_choose(Expressions *graph, const Expression *condition,
                                    const Expression *then, const Expression *otherwise) {
  return unless_missing(graph, condition, plain_choose(graph, condition, then, otherwise));
}

const Expression *expression_table(Expressions *graph, const LookupTable *table,
                                   const Expression *const *arguments) {
  Expression node = {.op = table->differentiated ? OP_TABLE_SLOPE : OP_TABLE, .table = table};
  for (int k = 0; k < table->rank; k++) node.operands[k] = arguments[k];
  return fold_or_add(graph, node);
}

const Expression *expression_rebuild(Expressions *graph, const Expression *node,
                                     const Expression *const operands[MOST_OPERANDS]) {
  if (node->op == OP_CHOOSE) return plain_choose(graph, operands[0], operands[1], operands[2]);
  if (node->table) return expression_table(graph, node->table, operands);
  return node->operands[1] ? plain_binary(graph, node->op, operands[0], operands[1])
                           : expression_unary(graph, node->op, operands[0]);
}
