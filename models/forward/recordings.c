#include "models/forward/recordings.h"

#include "solver/base/numbers.h"
#include "solver/formula/cuts.h"

static bool is_straight(const Expression *argument) {
  SCOPED_ARENA(scratch);
  Parts parts = parts_of(scratch, &argument, 1);
  for (int p = 0; p < parts.count; p++) {
    const Expression *part = parts.items[p];
    if (!(part->reads & READS_TIME) || part->op == OP_INPUT) continue;
    bool second = part->operands[1] && (part->operands[1]->reads & READS_TIME),
         both = second && (part->operands[0]->reads & READS_TIME);
    if (part->op != OP_ADD && part->op != OP_SUBTRACT && part->op != OP_NEGATE &&
        (part->op != OP_MULTIPLY || both) && (part->op != OP_DIVIDE || second))
      return false;
  }
  return (argument->reads & READS_TIME) &&
         !(argument->reads & ~(unsigned)(READS_TIME | READS_PARAMETER));
}

// Between a table's rows, sums and products of it have no narrow bumps. A function of it may.
static bool passes_plainly(const Expression *part, int operand) {
  return part->op == OP_ADD || part->op == OP_SUBTRACT || part->op == OP_NEGATE ||
         part->op == OP_MULTIPLY || (part->op == OP_DIVIDE && operand == 0) ||
         (part->op == OP_CHOOSE && operand > 0);
}

typedef struct {
  Expressions *graph;
  const Recordings *recordings;
} Masking;

static const Expression *mask(void *context, const Expression *part) {
  const Masking *masking = context;
  for (int k = 0; k < masking->recordings->count; k++)
    if (part == masking->recordings->tables[k])
      return expression_input(masking->graph, INPUT_COLUMN, k);
  return part;
}

Recordings recordings_extract(Arena *arena, Expressions *graph, const Expression **formulas,
                              int count) {
  SCOPED_ARENA(scratch);
  Parts parts = parts_of(scratch, formulas, count);
  bool *is_bent = NEW(scratch, bool, parts.count);
  Recordings recordings = {0};
  for (int p = parts.count - 1, found = 0; p >= 0; p--) {
    const Expression *part = parts.items[p];
    for (int k = 0; k < MOST_OPERANDS && part->operands[k]; k++)
      is_bent[parts.operands[p][k]] |= is_bent[p] || !passes_plainly(part, k);
    if (part->op != OP_TABLE || is_bent[p] || !is_straight(part->operands[0])) continue;
    APPEND(arena, recordings.tables, found, part);
    APPEND(arena, recordings.arguments, recordings.count, part->operands[0]);
  }
  for (int k = 0; recordings.count && k < count; k++)
    formulas[k] = expression_replace(graph, formulas[k], mask, &(Masking){graph, &recordings});
  return recordings;
}

void recordings_cut(const Recordings *recordings, Gauge gauge, double start, double end,
                    Buffer *cuts) {
  for (int k = 0; k < recordings->count; k++) {
    const Curve *curve = recordings->tables[k]->curve;
    gauge_read(gauge, &(Site){.t = start}, NULL);
    double first = gauge_value(gauge, k);
    gauge_read(gauge, &(Site){.t = end}, NULL);
    double pace = (end - start) / (gauge_value(gauge, k) - first);
    for (int n = 0; n < curve->kink_count; n++) {
      double t = start + pace * (curve->kinks[pace > 0 ? n : curve->kink_count - 1 - n] - first);
      if (t > start && t < end) buffer_append(cuts, &(Cut){t, CUT_KINK}, sizeof(Cut));
    }
  }
}
