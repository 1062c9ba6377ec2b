// Classifies subexpressions as sharp or gentle, for each search for switches and narrow features.
#include "solver/breakpoints/sharpness.h"

const Expression *jump_level(Expressions *graph, const Expression *sub) {
  const Expression *a = sub->operands[0], *b = sub->operands[1];
  if (!operation_has(sub->op, TRAIT_THRESHOLD)) return NULL;
  if (!b) return a;
  // At a level of exactly 0, each comparison has the value that it has below.
  return sub->op == OP_LESS ? expression_binary(graph, OP_SUBTRACT, b, a)
                            : expression_binary(graph, OP_SUBTRACT, a, b);
}

const Expression *switch_level(Expressions *graph, const Expression *sub) {
  const Expression *a = sub->operands[0], *b = sub->operands[1];
  if (operation_has(sub->op, TRAIT_THRESHOLD)) return jump_level(graph, sub);
  if (operation_has(sub->op, TRAIT_CLAMPS)) return expression_binary(graph, OP_SUBTRACT, a, b);
  if (operation_has(sub->op, TRAIT_JUMPS)) return b ? expression_binary(graph, OP_DIVIDE, a, b) : a;
  return operation_has(sub->op, TRAIT_KINKS) ? a : NULL;
}

// Time steps must stop at every kink. A cut cell is split at those of a raster, which is often
// much finer than the mesh.
bool table_kinks_matter(const Expression *sub, InputKind kind) {
  return operation_has(sub->op, TRAIT_TABULATED) &&
         (kind == INPUT_TIME ||
          (kind == INPUT_POSITION && (sub->table->rank > 1 || sub->table->has_missing)));
}

// Polynomials, simple ratios and one clamp change gently enough.
bool can_hide_along_state(Subexpressions subs, Inputs along) {
  int clamps = 0;
  for (int p = 0; p < subs.count; p++) {
    const Expression *sub = subs.items[p], *const *of = sub->operands;
    Op op = sub->op;
    if (!varies_along(sub, along)) continue;
    if (operation_has(op, TRAIT_CLAMPS))
      clamps += PetscMax(of[0]->degree, of[1]->degree);
    else if (!operation_has(op, TRAIT_GENTLE) || (op == OP_DIVIDE && of[1]->degree == NONLINEAR) ||
             (op == OP_POWER && (of[0]->degree == NONLINEAR || of[1]->degree)))
      return true;
  }
  return clamps > 1;
}

bool moves_along_state(const Expression *sub) {
  return (sub->reads & ~(READS_PARAMETER | READS_STATE)) || (sub->states & (sub->states - 1));
}

static bool has_curved_operand(const Expression *sub) {
  for (int k = 0; k < MOST_OPERANDS && sub->operands[k]; k++)
    if (sub->operands[k]->degree == NONLINEAR) return true;
  return false;
}

bool has_moving_feature(const Expression *formula, int state) {
  SCOPED_ARENA(scratch);
  Subexpressions subs = subexpressions_of(scratch, &formula, 1);
  for (int p = 0; p < subs.count; p++) {
    const Expression *sub = subs.items[p];
    bool is_sharp =
        operation_has(sub->op, TRAIT_JUMPS | TRAIT_TABULATED | TRAIT_TROUGH | TRAIT_SIGMOID) ||
        (operation_has(sub->op, TRAIT_EXPONENTIAL) && has_curved_operand(sub));
    if (is_sharp && moves_along_state(sub) && expression_reads_state(sub, state)) return true;
  }
  return false;
}

// A straight line passes a linear level only once, but two such levels can make a window.
bool can_peak_within_step(const Expression *sub) {
  const Expression *a = sub->operands[0], *b = sub->operands[1];
  Op op = sub->op;
  if (operation_has(op, TRAIT_EXPONENTIAL | TRAIT_CLAMPS)) return has_curved_operand(sub);
  if (operation_has(op, TRAIT_THRESHOLD))
    return has_curved_operand(sub) || (sub->reads & READS_TIME);
  if (op == OP_DIVIDE) return a->degree == 0 && has_curved_operand(sub);
  if (op == OP_MULTIPLY || op == OP_SUBTRACT)
    return operation_has(a->op, TRAIT_THRESHOLD) && operation_has(b->op, TRAIT_THRESHOLD);
  return operation_has(op, TRAIT_TABULATED | TRAIT_CONNECTIVE | TRAIT_PERIODIC);
}

// Degrees count states, not the position, so here any argument may be curved.
bool can_peak_within_cell(const Expression *sub) {
  if (sub->op == OP_MULTIPLY) return operation_has(sub->operands[0]->op, TRAIT_BOOLEAN);
  if (sub->op == OP_DIVIDE) return !(sub->operands[0]->reads & READS_POSITION);
  return operation_has(sub->op, TRAIT_BOOLEAN | TRAIT_EXPONENTIAL | TRAIT_CLAMPS | TRAIT_TABULATED);
}
