// Generates random formulas, for tests that compare two ways to evaluate one.
#include "tests/unit/random_formulas.h"

Scope *scope_with_names(Arena *arena) {
  static const double knots[] = {0, 1, 3}, values[] = {1, 3, 2};
  const LookupTable *table = lookup_table_create(
      arena, (LookupTable){
                 .name = "f", .rank = 1, .axes = {{.count = 3, .knots = knots}}, .values = values});
  static const double grid[] = {1, 3, 2, -1, 0, 4, 2, 2, 5, 0, 1, -3, 2, 1, 0, 7, -2, NAN};
  const LookupTable *with_gap =
      lookup_table_create(arena, (LookupTable){.name = "g",
                                               .rank = 3,
                                               .axes = {{.count = 3, .knots = knots},
                                                        {.count = 2, .knots = knots},
                                                        {.count = 3, .knots = knots}},
                                               .values = grid});
  Scope *scope = scope_create(arena, NULL);
  Expressions *graph = scope->graph;
  const Symbol symbols[] = {
      {.name = "a", .kind = SYMBOL_PARAMETER, .value = expression_input(graph, INPUT_PARAMETER, 0)},
      {.name = "β", .kind = SYMBOL_CONSTANT, .value = expression_number(graph, 0.5)},
      {.name = "u", .kind = SYMBOL_STATE, .value = expression_input(graph, INPUT_STATE, 0)},
      {.name = "w", .kind = SYMBOL_STATE, .value = expression_input(graph, INPUT_STATE, 1)},
      {.name = "x", .kind = SYMBOL_POSITION, .value = expression_input(graph, INPUT_POSITION, 0)},
      {.name = "t", .kind = SYMBOL_TIME, .value = expression_input(graph, INPUT_TIME, 0)},
      {.name = "q", .kind = SYMBOL_PARAMETER, .first = 1, .size = 2},
      {.name = "f", .kind = SYMBOL_TABLE, .table = table},
      {.name = "g", .kind = SYMBOL_TABLE, .table = with_gap}};
  for (int k = 0; k < COUNT_OF(symbols); k++) expect_ok(scope_define(scope, symbols[k], NULL));
  return scope;
}

PetscErrorCode compile_text(Scope *scope, const char *text, const Formula **formula) {
  const Node *node = node_with_text(scope->arena, &(Node){.source = "file", .line = 7}, text);
  return formula_compile(scope, node, "a formula", OF_STATES, formula);
}

double value_at(const Expression *expression, const double inputs[4]) {
  SCOPED_ARENA(scratch);
  Environment environment = {.parameters = (double[]){3, 10, 20}};
  return point_eval(point_eval_create(scratch, &environment, &expression, 1),
                    &(Site){.x = {inputs[2]}, .t = inputs[3]}, inputs);
}

typedef struct {
  Buffer *text;
  Stream *stream;
} Writer;

static void write_any(const Writer *writer, const char *const *words, int count) {
  buffer_text(writer->text, words[stream_below(writer->stream, count)]);
}

static void write_formula(const Writer *writer, int depth);

static void write_operand(const Writer *writer, int depth) {
  static const char *const signs[] = {"", "", "", "", "-", "+"}, *const leaves[] = {
                                                                     "a",   "u",   "u",   "w", "x",
                                                                     "t",   "0",   "1",   "2", "3",
                                                                     "0.5", "1.7", "2e-1"};
  write_any(writer, signs, COUNT_OF(signs));
  int kind = depth ? stream_below(writer->stream, 8) : 0;
  if (kind < 4) {
    write_any(writer, leaves, COUNT_OF(leaves));
    return;
  }
  Op op = OP_TABLE + stream_below(writer->stream, LAST_FUNCTION - OP_TABLE + 1);
  bool is_grid = kind == 5 && !stream_below(writer->stream, 4);
  int count = kind == 4                      ? 1
              : is_grid                      ? 3
              : op == OP_MIN || op == OP_MAX ? 1 + stream_below(writer->stream, 3)
                                             : operations[op].operands;
  buffer_format(writer->text, "%s(",
                kind == 4        ? ""
                : is_grid        ? "g"
                : op == OP_TABLE ? "f"
                                 : operations[op].name);
  for (int k = 0; k < count; k++) {
    write_formula(writer, depth - 1);
    buffer_text(writer->text, k + 1 < count ? ", " : ")");
  }
}

static void write_formula(const Writer *writer, int depth) {
  static const char *const arithmetic[] = {" + ", " - ", " * ", " / ", "^"},
                           *const tests[] = {" == ", " != ", " && ", " || ",
                                             " < ",  " <= ", " > ",  " >= "};
  int allowed = COUNT_OF(tests); // a second inequality might be refused
  write_operand(writer, depth);
  for (int more = stream_below(writer->stream, 4); more > 0; more--) {
    int test = stream_below(writer->stream, 6) ? -1 : stream_below(writer->stream, allowed);
    if (test >= 4) allowed = 4;
    if (test < 0) write_any(writer, arithmetic, COUNT_OF(arithmetic));
    if (test >= 0) buffer_text(writer->text, tests[test]);
    write_operand(writer, depth);
  }
  if (depth == 0 || stream_below(writer->stream, 8)) return;
  for (int branch = 0; branch < 2; branch++) {
    buffer_text(writer->text, branch ? " : " : " ? ");
    write_formula(writer, depth - 1);
  }
}

const char *random_formula(Arena *arena, Stream *stream) {
  Writer writer = {buffer_create(arena), stream};
  write_formula(&writer, stream_below(stream, 3));
  return writer.text->data;
}

double random_input(Stream *stream) {
  return stream_below(stream, 4) ? 2 * stream_normal(stream) : stream_below(stream, 5) - 2;
}
