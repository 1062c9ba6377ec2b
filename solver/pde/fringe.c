#include "solver/pde/fringe.h"

#include "solver/base/numbers.h"

enum { CELLS_AT_ONCE = 16, POINTS = CELLS_AT_ONCE * MOST_VERTICES };

static const double SHARE = 0.05, MANY_TIMES = 8;
static const double STEEP = 0.1; // of the state's span, across one cell

struct Fringe {
  const Environment *environment;
  CoefficientProgram at_vertices;
  int count, numbers[CELLS_AT_ONCE]; // of the steep cells in hand, among the term's items
  Item items[CELLS_AT_ONCE];
  double values[POINTS], **slopes;
};

Fringe *fringe_create(Arena *arena, const Operator *op, const Term *term,
                      const Environment *environment) {
  const Coefficient *coefficient = term->coefficient;
  const Equation *equation = &op->physics.equations[term->state];
  if (coefficient < equation->diffusion || coefficient >= equation->diffusion + AXES ||
      !coefficient_states(coefficient))
    return NULL;
  if (!expression_reads_state(coefficient->value, term->state) ||
      physics_reads_gradient(&op->physics, coefficient->value))
    return NULL;
  Fringe *fringe = NEW(arena, Fringe, 1);
  *fringe = (Fringe){.environment = environment,
                     .at_vertices = coefficient_program(arena, op, coefficient, POINTS),
                     .slopes = NEW(arena, double *, op->inputs)};
  for (int s = 0; s < op->inputs; s++)
    if (coefficient->slopes[s]) fringe->slopes[s] = NEW(arena, double, POINTS);
  return fringe;
}

// The share has a part from the vertices and one from the Gauss points, each with its own slopes.
static void add_part(Fringe *fringe, Assembly *assembly, const Sampled *sampled, Samples *steep,
                     const bool *is_active, bool from_vertices) {
  size_t n = steep->per_item;
  for (size_t p = 0; p < fringe->count * n; p++) {
    size_t point = from_vertices ? p : fringe->numbers[p / n] * n + p % n;
    double factor = from_vertices ? SHARE : -SHARE * MANY_TIMES;
    fringe->values[p] = is_active[p]
                            ? factor * (from_vertices ? fringe->at_vertices.program->outputs[0]
                                                      : sampled->values)[point]
                            : 0;
    for (int s = 0; sampled->slopes && s < assembly->op->inputs; s++)
      if (fringe->slopes[s])
        fringe->slopes[s][p] = is_active[p]
                                   ? factor * (from_vertices ? fringe->at_vertices.slopes[s]
                                                             : sampled->slopes[s])[point]
                                   : 0;
  }
  steep->sampling = from_vertices ? AT_VERTICES : AT_GAUSS_POINTS;
  assemble_transport(assembly, &(Sampled){sampled->term, steep, sampled->forms, fringe->values,
                                          (const double *const *)fringe->slopes});
}

static void add_steep_cells(Fringe *fringe, Assembly *assembly, const Sampled *sampled) {
  Program *program = fringe->at_vertices.program;
  Samples steep = *sampled->samples;
  int n = steep.per_item;
  bool is_active[POINTS] = {false}, any = false;
  steep.items = fringe->items;
  steep.count = fringe->count;
  program_load(program, INPUT_PARAMETER, fringe->environment->parameters);
  program_put_instant(program, fringe->environment, assembly->t);
  samples_put_positions(&steep, program);
  samples_put_fields(&steep, fringe->environment, program);
  // Only the states are the vertices', so that a change of material is not taken for a front.
  steep.sampling = AT_VERTICES;
  samples_put_states(&steep, assembly, program);
  program_run(program, steep.count * n);
  for (int p = 0; p < steep.count * n; p++) {
    double vertex = program->outputs[0][p];
    is_active[p] = isfinite(vertex) &&
                   vertex > MANY_TIMES * fabs(sampled->values[fringe->numbers[p / n] * n + p % n]);
    any = any || is_active[p];
  }
  for (int part = 0; any && part < 2; part++)
    add_part(fringe, assembly, sampled, &steep, is_active, part);
  fringe->count = 0;
}

// Other cells are passed over, for speed. The span alone would not do: the share would switch off
// while it mattered, and the front would rest on that switch.
static bool may_hold_a_front(const Assembly *assembly, const Sampled *sampled, int item,
                             double span) {
  size_t states = assembly->op->physics.states, n = sampled->samples->per_item;
  const double *u = assembly->u + sampled->term->state, *values = sampled->values + item * n;
  PatchCell at = sampled->samples->items[item].at;
  double first = u[(at.base + at.corners[0]) * states];
  for (size_t v = 1; v < n; v++)
    if (fabs(u[(at.base + at.corners[v]) * states] - first) > STEEP * span ||
        values[v] > 2 * values[0] || values[0] > 2 * values[v])
      return true;
  return false;
}

void fringe_assemble(Fringe *fringe, Assembly *assembly, const Sampled *sampled) {
  const Samples *samples = sampled->samples;
  size_t states = assembly->op->physics.states;
  const double *u = assembly->u + sampled->term->state;
  double low = u[0], high = u[0];
  for (int node = 1; node < assembly->patch->node_count; node++) {
    low = PetscMin(low, u[node * states]);
    high = PetscMax(high, u[node * states]);
  }
  for (int k = 0; k < samples->count; k++) {
    if (!may_hold_a_front(assembly, sampled, k, high - low)) continue;
    fringe->items[fringe->count] = samples->items[k];
    fringe->numbers[fringe->count++] = k;
    if (fringe->count == CELLS_AT_ONCE) add_steep_cells(fringe, assembly, sampled);
  }
  if (fringe->count) add_steep_cells(fringe, assembly, sampled);
}
