// Lists the kinks in time of tables whose argument is linear in t.
#include "solver/breakpoints/time_tables.h"

#include "solver/base/numbers.h"
#include "solver/breakpoints/bisection.h"

static bool is_straight(const Expression *argument) {
  SCOPED_ARENA(scratch);
  Subexpressions subs = subexpressions_of(scratch, &argument, 1);
  for (int p = 0; p < subs.count; p++) {
    const Expression *sub = subs.items[p];
    if (!(sub->reads & READS_TIME) || sub->op == OP_INPUT) continue;
    bool second = sub->operands[1] && (sub->operands[1]->reads & READS_TIME),
         both = second && (sub->operands[0]->reads & READS_TIME);
    if (sub->op != OP_ADD && sub->op != OP_SUBTRACT && sub->op != OP_NEGATE &&
        (sub->op != OP_MULTIPLY || both) && (sub->op != OP_DIVIDE || second))
      return false;
  }
  return (argument->reads & READS_TIME) &&
         !(argument->reads & ~(unsigned)(READS_TIME | READS_PARAMETER));
}

// Between a table's rows, sums and products of it have no narrow features. A function of it may.
static bool passes_plainly(const Expression *sub, int operand) {
  return sub->op == OP_ADD || sub->op == OP_SUBTRACT || sub->op == OP_NEGATE ||
         sub->op == OP_MULTIPLY || (sub->op == OP_DIVIDE && operand == 0) ||
         (sub->op == OP_CHOOSE && operand > 0);
}

typedef struct {
  Expressions *graph;
  const TimeTables *time_tables;
} Masking;

static const Expression *mask(void *context, const Expression *sub) {
  const Masking *masking = context;
  for (int k = 0; k < masking->time_tables->count; k++)
    if (sub == masking->time_tables->tables[k])
      return expression_input(masking->graph, INPUT_COLUMN, k);
  return sub;
}

TimeTables time_tables_extract(Arena *arena, Expressions *graph, const Expression **formulas,
                               int count) {
  SCOPED_ARENA(scratch);
  Subexpressions subs = subexpressions_of(scratch, formulas, count);
  bool *is_bent = NEW(scratch, bool, subs.count);
  TimeTables time_tables = {0};
  for (int p = subs.count - 1, found = 0; p >= 0; p--) {
    const Expression *sub = subs.items[p];
    for (int k = 0; k < MOST_OPERANDS && sub->operands[k]; k++)
      is_bent[subs.operands[p][k]] |= is_bent[p] || !passes_plainly(sub, k);
    if (sub->op != OP_TABLE || sub->table->rank > 1 || is_bent[p] || !is_straight(sub->operands[0]))
      continue;
    APPEND(arena, time_tables.tables, found, sub);
    APPEND(arena, time_tables.arguments, time_tables.count, sub->operands[0]);
  }
  for (int k = 0; time_tables.count && k < count; k++)
    formulas[k] = expression_replace(graph, formulas[k], mask, &(Masking){graph, &time_tables});
  return time_tables;
}

void time_tables_find_kinks(const TimeTables *time_tables, PointEval eval, double start, double end,
                            Buffer *breakpoints) {
  for (int k = 0; k < time_tables->count; k++) {
    const Knots *knots = time_tables->tables[k]->table->axes;
    point_eval(eval, &(Site){.t = start}, NULL);
    double first = point_eval_output(eval, k);
    point_eval(eval, &(Site){.t = end}, NULL);
    double pace = (end - start) / (point_eval_output(eval, k) - first);
    for (int n = 0; n < knots->kink_count; n++) {
      double t = start + pace * (knots->kinks[pace > 0 ? n : knots->kink_count - 1 - n] - first);
      if (t > start && t < end)
        buffer_append(breakpoints, &(Breakpoint){t, BREAK_KINK}, sizeof(Breakpoint));
    }
  }
}
