// `type: graph`: adds the sum over edges of energy(xi, xj, w) to f.
#include "models/forward/adjacency.h"

typedef struct {
  Forward base;
  Adjacency edges;
  int edge_count;
  const Formula *energy;
  // In a solver.
  const double *values;
  PointEval eval;
} Graph;

static double edge_energy(Graph *graph, int i, double value, const Link *link) {
  double other = link->other == i ? value : graph->values[link->other];
  double edge[] = {link->outgoing ? value : other, link->outgoing ? other : value, link->weight};
  return point_eval(graph->eval, &(Site){0}, edge);
}

static PetscErrorCode start(Forward *forward) {
  Graph *graph = (Graph *)forward;
  graph->values = forward_variable_values(forward);
  graph->eval = point_eval_create(forward->solve_context->arena, forward->environment,
                                  &graph->energy->expression, 1);
  return 0;
}

static double energy(Forward *forward) {
  Graph *graph = (Graph *)forward;
  double sum = 0;
  for (int i = 0; i < forward->variable->size; i++)
    for (size_t k = graph->edges.starts[i]; k < graph->edges.starts[i + 1]; k++)
      if (graph->edges.links[k].outgoing)
        sum += edge_energy(graph, i, graph->values[i], &graph->edges.links[k]);
  return sum;
}

static double energy_change(Forward *forward, int i, double value) {
  Graph *graph = (Graph *)forward;
  double change = 0;
  for (size_t k = graph->edges.starts[i]; k < graph->edges.starts[i + 1]; k++)
    change += edge_energy(graph, i, value, &graph->edges.links[k]) -
              edge_energy(graph, i, graph->values[i], &graph->edges.links[k]);
  return change;
}

static PetscErrorCode read_energy(Graph *graph) {
  static const char *const names[] = {"xi", "xj", "w"};
  const Context *context = graph->base.context;
  Scope *scope = scope_create(context->arena, context->scope);
  const Node *node = NULL;
  PetscCall(node_require(graph->base.section, "energy", "the model", &node));
  for (int k = 0; k < COUNT_OF(names); k++)
    PetscCall(
        scope_define_input(scope, (Symbol){.name = names[k], .kind = SYMBOL_ROW}, INPUT_STATE, k));
  PetscCall(formula_compile(scope, node, "energy", OF_PARAMETERS | SYMBOL_ROW, &graph->energy));
  parameters_note_users(context->parameters, &graph->energy->expression, 1, BY_MODEL);
  if (!reads_element_of(graph->energy->expression, graph->base.variable)) return 0;
  return fail_at(node, "energy reaches '%s' through xi and xj only", graph->base.variable->name);
}

static PetscErrorCode read_graph(Forward *forward) {
  Graph *graph = (Graph *)forward;
  const Table *table = NULL;
  PetscCall(adjacency_read(forward, "edges",
                           (Column){.name = "w", .header = "w", .is_optional = true}, &table,
                           &graph->edges));
  graph->edge_count = table->rows;
  return read_energy(graph);
}

static void describe(const Forward *forward, Buffer *text) {
  buffer_format(text, "a graph on '%s', with %d nodes and %d edges", forward->variable->name,
                forward->variable->size, ((const Graph *)forward)->edge_count);
}

const ForwardType forward_graph = {.name = "graph",
                                   .keys = "type, variable, edges, energy",
                                   .size = sizeof(Graph),
                                   .read = read_graph,
                                   .describe = describe,
                                   .start = start,
                                   .energy = energy,
                                   .energy_change = energy_change};
