// Locates point sources in the mesh, and assembles each as rate * phi_i(at).
#include "solver/fem/point_sources.h"

#include "solver/fem/interpolation.h"
#include "solver/mesh/locate.h"

PointSources point_sources_create(Arena *arena, const Physics *physics,
                                  const Environment *environment) {
  PointSources point_sources = {0};
  for (int s = 0; s < physics->states; s++)
    for (int k = 0; k < physics->equations[s].point_count; k++) {
      const PointSource *source = &physics->equations[s].points[k];
      const Expression *formulas[1 + MOST_PDE_STATES] = {source->rate.value};
      int count = 1;
      for (int other = 0; other < physics->states; other++)
        if (source->rate.slopes[other]) formulas[count++] = source->rate.slopes[other];
      APPEND(arena, point_sources.items, point_sources.count,
             (LocatedSource){s,
                             source,
                             point_eval_create(arena, environment, formulas, count),
                             {.cell = -1},
                             false});
    }
  return point_sources;
}

void point_sources_locate(const PointSources *point_sources) {
  for (int k = 0; k < point_sources->count; k++) {
    LocatedSource *located = &point_sources->items[k];
    const Environment *environment = located->rate.environment;
    Site site = {0};
    unsigned reads = 0;
    for (int axis = 0; axis < environment->mesh->dimension; axis++) {
      site.x[axis] = expression_value(located->source->place[axis], environment->parameters);
      reads |= located->source->place[axis]->reads;
    }
    if (!reads && located->site.cell >= 0) continue;
    located->is_outside = !(mesh_locate(environment->mesh, &site) <= 1);
    located->site = site;
  }
}

static void add_at_node(LocatedSource *located, Assembly *assembly, size_t node, double share) {
  static const double at_rest[MOST_PDE_STATES];
  const Coefficient *rate = &located->source->rate;
  int states = assembly->op->physics.states;
  located->site.t = assembly->t;
  double value = point_eval(located->rate, &located->site,
                            assembly->u ? assembly->u + node * states : at_rest);
  assembly_check(assembly, rate, value, false);
  if (assembly->sums.residual)
    assembly->sums.residual[node * states + located->state] -= share * value;
  for (int other = 0, next = 1; assembly->sums.matrix && other < states; other++)
    if (rate->slopes[other])
      assembly->sums.matrix[block_start(assembly->patch,
                                        operator_coupling(assembly->op, located->state, other)) +
                            node] -= share * point_eval_output(located->rate, next++);
}

// At higher orders the rate is read at the states of its own place.
static void add_in_cell(LocatedSource *located, Assembly *assembly, PatchCell at,
                        const double *shares) {
  const Physics *physics = &assembly->op->physics;
  const Coefficient *rate = &located->source->rate;
  size_t width = physics->space->width;
  double states[MOST_PDE_STATES] = {0}, trials[MOST_FUNCTIONS],
         turn = mesh_full_turn(physics->mesh);
  if (assembly->u && coefficient_states(rate))
    interpolate_in_cell(physics, at, &located->site, assembly->u, physics->states, states);
  located->site.t = assembly->t;
  double value =
      assembly_check(assembly, rate, point_eval(located->rate, &located->site, states), false);
  for (size_t k = 0; assembly->sums.residual && k < width; k++)
    assembly->sums.residual[(size_t)(at.base + at.corners[k]) * physics->states + located->state] -=
        shares[k] * value / turn;
  for (int other = 0, next = 1; assembly->sums.matrix && other < physics->states; other++) {
    if (!rate->slopes[other]) continue;
    double slope = point_eval_output(located->rate, next++) / turn,
           *block =
               assembly->sums.matrix +
               block_start(assembly->patch, operator_coupling(assembly->op, located->state, other));
    weights_in_cell(physics, &located->site, other, trials);
    for (size_t e = 0; e < width * width; e++)
      block[at.base + at.places[e]] -= shares[e / width] * slope * trials[e % width];
  }
}

void point_sources_assemble(const PointSources *point_sources, Assembly *assembly) {
  const Mesh *mesh = assembly->op->physics.mesh;
  for (int k = 0; k < point_sources->count; k++) {
    LocatedSource *located = &point_sources->items[k];
    if (located->is_outside && !assembly->fault.label)
      assembly->fault = (Fault){located->source->rate.label, "lies outside the domain"};
    int cell = located->is_outside ? -1 : patch_find_cell(assembly->patch, located->site.cell);
    if (cell < 0) continue;
    PatchCell at = patch_cell(assembly->patch, cell);
    double shares[MOST_FUNCTIONS];
    bool lumps = assembly->op->physics.space->order == 1;
    weights_in_cell(&assembly->op->physics, &located->site, located->state, shares);
    if (!lumps) add_in_cell(located, assembly, at, shares);
    for (int v = 0; lumps && v < mesh->vertices; v++)
      if (shares[v] != 0)
        add_at_node(located, assembly, at.base + at.corners[v], shares[v] / mesh_full_turn(mesh));
  }
}
