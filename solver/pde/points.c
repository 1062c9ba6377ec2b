#include "solver/pde/points.h"

#include "solver/mesh/locate.h"

Springs springs_create(Arena *arena, const Physics *physics, const Environment *environment) {
  Springs springs = {0};
  for (int s = 0; s < physics->states; s++)
    for (int k = 0; k < physics->equations[s].point_count; k++) {
      const PointSource *source = &physics->equations[s].points[k];
      const Expression *formulas[1 + MOST_PDE_STATES] = {source->rate.value};
      int count = 1;
      for (int other = 0; other < physics->states; other++)
        if (source->rate.slopes[other]) formulas[count++] = source->rate.slopes[other];
      APPEND(
          arena, springs.items, springs.count,
          (Spring){
              s, source, gauge_create(arena, environment, formulas, count), {.cell = -1}, false});
    }
  return springs;
}

void springs_locate(const Springs *springs) {
  for (int k = 0; k < springs->count; k++) {
    Spring *spring = &springs->items[k];
    const Environment *environment = spring->rate.environment;
    Site site = {0};
    unsigned reads = 0;
    for (int axis = 0; axis < environment->mesh->dimension; axis++) {
      site.x[axis] = expression_value(spring->source->place[axis], environment->parameters);
      reads |= spring->source->place[axis]->reads;
    }
    if (!reads && spring->site.cell >= 0) continue;
    spring->is_outside = !(mesh_locate(environment->mesh, &site) <= 1);
    spring->site = site;
  }
}

static void add_at_node(Spring *spring, Assembly *assembly, size_t node, double share) {
  static const double at_rest[MOST_PDE_STATES];
  const Coefficient *rate = &spring->source->rate;
  int states = assembly->op->physics.states;
  spring->site.t = assembly->t;
  double value =
      gauge_read(spring->rate, &spring->site, assembly->u ? assembly->u + node * states : at_rest);
  assembly_check(assembly, rate, value, false);
  if (assembly->sums.residual)
    assembly->sums.residual[node * states + spring->state] -= share * value;
  for (int other = 0, next = 1; assembly->sums.matrix && other < states; other++)
    if (rate->slopes[other])
      assembly->sums.matrix[block_start(assembly->patch,
                                        operator_coupling(assembly->op, spring->state, other)) +
                            node] -= share * gauge_value(spring->rate, next++);
}

void springs_assemble(const Springs *springs, Assembly *assembly) {
  const Mesh *mesh = assembly->op->physics.mesh;
  for (int k = 0; k < springs->count; k++) {
    Spring *spring = &springs->items[k];
    if (spring->is_outside && !assembly->fault.label)
      assembly->fault = (Fault){spring->source->rate.label, "lies outside the domain"};
    int cell = spring->is_outside ? -1 : patch_find_cell(assembly->patch, spring->site.cell);
    if (cell < 0) continue;
    PatchCell at = patch_cell(assembly->patch, cell);
    double shares[MOST_VERTICES];
    shape_values(mesh_shape(mesh, at.cell), spring->site.local, shares);
    for (int v = 0; v < mesh->vertices; v++)
      if (shares[v] != 0)
        add_at_node(spring, assembly, at.base + at.corners[v], shares[v] / mesh_full_turn(mesh));
  }
}
