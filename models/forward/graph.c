// type: graph. Adds the sum over edges of energy(xi, xj, w) to f.
#include "models/forward/adjacency.h"

typedef struct {
  Forward base;
  Adjacency edges;
  int edge_count;
  const Formula *energy;
  const double *values;
  double xi, xj, w;
} Graph;

static double edge_energy(Graph *graph, int i, double value, const Link *link) {
  double other = link->other == i ? value : graph->values[link->other];
  graph->xi = link->outgoing ? value : other;
  graph->xj = link->outgoing ? other : value;
  graph->w = link->weight;
  return formula_value(graph->energy);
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
  const Context *context = graph->base.context;
  Scope *scope = scope_create(context->arena, context->scope);
  const Node *node = NULL;
  PetscCall(node_require(graph->base.section, "energy", "the model", &node));
  PetscCall(
      scope_define(scope, (Symbol){.name = "xi", .kind = SYMBOL_ROW, .value = &graph->xi}, NULL));
  PetscCall(
      scope_define(scope, (Symbol){.name = "xj", .kind = SYMBOL_ROW, .value = &graph->xj}, NULL));
  PetscCall(
      scope_define(scope, (Symbol){.name = "w", .kind = SYMBOL_ROW, .value = &graph->w}, NULL));
  PetscCall(formula_compile(scope, node, "energy", OF_PARAMETERS | SYMBOL_ROW, &graph->energy));
  if (!formula_mentions(graph->energy, graph->base.variable->symbol)) return 0;
  return fail_at(node, "energy reaches '%s' through xi and xj only", graph->base.variable->name);
}

extern const ForwardType forward_graph;

static PetscErrorCode read_graph(Context *context, const Node *section, Forward **forward) {
  Graph *graph = NEW(context->arena, Graph, 1);
  const Table *table = NULL;
  graph->base = (Forward){.type = &forward_graph, .context = context, .section = section};
  *forward = &graph->base;
  PetscCall(adjacency_read(*forward, "edges",
                           (Column){.name = "w", .header = "w", .is_optional = true}, &table,
                           &graph->edges));
  graph->edge_count = table->rows;
  graph->values = context->parameters->values + graph->base.variable->first;
  return read_energy(graph);
}

static void describe(const Forward *forward, Buffer *text) {
  buffer_format(text, "a graph on '%s', with %d nodes and %d edges", forward->variable->name,
                forward->variable->size, ((const Graph *)forward)->edge_count);
}

const ForwardType forward_graph = {.name = "graph",
                                   .keys = "type, variable, edges, energy",
                                   .read = read_graph,
                                   .describe = describe,
                                   .energy = energy,
                                   .energy_change = energy_change};
