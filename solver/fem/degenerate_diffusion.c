// Lets a front of degenerate diffusion enter a dry cell.
//
// The diffusion k at Gauss point q becomes k_q + max(0, k_v - 8 k_q) / 20, with k_v
// that at the states of the nearest vertex.
#include "solver/fem/degenerate_diffusion.h"

#include "solver/base/numbers.h"

enum { CELLS_AT_ONCE = 16, POINTS = CELLS_AT_ONCE * MOST_VERTICES };

static const double SHARE = 0.05, MANY_TIMES = 8;
static const double STEEP = 0.1; // of the state's span, across one cell

struct DegenerateDiffusion {
  const Environment *environment;
  CoefficientProgram at_vertices;
  int count, numbers[CELLS_AT_ONCE]; // of the steep cells in hand, among the term's items
  MeshEntity items[CELLS_AT_ONCE];
  double values[POINTS], **slopes;
};

DegenerateDiffusion *degenerate_diffusion_create(Arena *arena, const Operator *op, const Term *term,
                                                 const Environment *environment) {
  const Coefficient *coefficient = term->coefficient;
  if (term->role != ROLE_DIFFUSION || !expression_reads_state(coefficient->value, term->state) ||
      physics_reads_gradient(&op->physics, coefficient->value))
    return NULL;
  DegenerateDiffusion *degenerate = NEW(arena, DegenerateDiffusion, 1);
  *degenerate =
      (DegenerateDiffusion){.environment = environment,
                            .at_vertices = coefficient_program(arena, op, coefficient, POINTS),
                            .slopes = NEW(arena, double *, op->inputs)};
  for (int s = 0; s < op->inputs; s++)
    if (coefficient->slopes[s]) degenerate->slopes[s] = NEW(arena, double, POINTS);
  return degenerate;
}

// The share has one term from the vertices and one from the Gauss points, each with its own slopes.
static void add_contribution(DegenerateDiffusion *degenerate, Assembly *assembly,
                             const EvaluatedTerm *evaluated, Quadrature *steep,
                             const bool *is_active, bool from_vertices) {
  size_t n = steep->per_item;
  for (size_t p = 0; p < degenerate->count * n; p++) {
    size_t point = from_vertices ? p : degenerate->numbers[p / n] * n + p % n;
    double factor = from_vertices ? SHARE : -SHARE * MANY_TIMES;
    degenerate->values[p] =
        is_active[p] ? factor * (from_vertices ? degenerate->at_vertices.program->outputs[0]
                                               : evaluated->values)[point]
                     : 0;
    for (int s = 0; evaluated->slopes && s < assembly->op->inputs; s++)
      if (degenerate->slopes[s])
        degenerate->slopes[s][p] = is_active[p]
                                       ? factor * (from_vertices ? degenerate->at_vertices.slopes[s]
                                                                 : evaluated->slopes[s])[point]
                                       : 0;
  }
  steep->scheme = from_vertices ? AT_VERTICES : AT_GAUSS_POINTS;
  assemble_transport(assembly,
                     &(EvaluatedTerm){evaluated->term, steep, evaluated->forms, degenerate->values,
                                      (const double *const *)degenerate->slopes});
}

static void add_steep_cells(DegenerateDiffusion *degenerate, Assembly *assembly,
                            const EvaluatedTerm *evaluated) {
  Program *program = degenerate->at_vertices.program;
  Quadrature steep = *evaluated->quadrature;
  int n = steep.per_item;
  bool is_active[POINTS] = {false}, any = false;
  steep.items = degenerate->items;
  steep.count = degenerate->count;
  program_load(program, INPUT_PARAMETER, degenerate->environment->parameters);
  program_put_instant(program, degenerate->environment, assembly->t);
  quadrature_put_positions(&steep, program);
  quadrature_put_fields(&steep, degenerate->environment, program);
  // Only the states are the vertices', so that a change of material is not taken for a front.
  steep.scheme = AT_VERTICES;
  quadrature_put_states(&steep, assembly, program);
  program_run(program, steep.count * n);
  for (int p = 0; p < steep.count * n; p++) {
    double vertex = program->outputs[0][p];
    is_active[p] =
        isfinite(vertex) &&
        vertex > MANY_TIMES * fabs(evaluated->values[degenerate->numbers[p / n] * n + p % n]);
    any = any || is_active[p];
  }
  for (int pass = 0; any && pass < 2; pass++)
    add_contribution(degenerate, assembly, evaluated, &steep, is_active, pass);
  degenerate->count = 0;
}

// Other cells are passed over, for speed. The span alone would not do: the share would switch off
// while it mattered, and the front would rest on that switch.
static bool may_hold_a_front(const Assembly *assembly, const EvaluatedTerm *evaluated, int item,
                             double span) {
  size_t states = assembly->op->physics.states, n = evaluated->quadrature->per_item;
  const double *u = assembly->u + evaluated->term->state, *values = evaluated->values + item * n;
  PatchCell at = evaluated->quadrature->items[item].at;
  double first = u[(at.base + at.corners[0]) * states];
  for (size_t v = 1; v < n; v++)
    if (fabs(u[(at.base + at.corners[v]) * states] - first) > STEEP * span ||
        values[v] > 2 * values[0] || values[0] > 2 * values[v])
      return true;
  return false;
}

void degenerate_diffusion_assemble(DegenerateDiffusion *degenerate, Assembly *assembly,
                                   const EvaluatedTerm *evaluated) {
  const Quadrature *quadrature = evaluated->quadrature;
  size_t states = assembly->op->physics.states;
  const double *u = assembly->u + evaluated->term->state;
  double low = u[0], high = u[0];
  for (int node = 1; node < assembly->patch->node_count; node++) {
    low = PetscMin(low, u[node * states]);
    high = PetscMax(high, u[node * states]);
  }
  for (int k = 0; k < quadrature->count; k++) {
    if (!may_hold_a_front(assembly, evaluated, k, high - low)) continue;
    degenerate->items[degenerate->count] = quadrature->items[k];
    degenerate->numbers[degenerate->count++] = k;
    if (degenerate->count == CELLS_AT_ONCE) add_steep_cells(degenerate, assembly, evaluated);
  }
  if (degenerate->count) add_steep_cells(degenerate, assembly, evaluated);
}
