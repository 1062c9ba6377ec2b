// Evaluates the finite element solution u(x) = sum of u_i phi_i(x), and its gradient, at a point.
//
// In a box the gradient is recovered to second order from three cells, with a minmod limiter.
#include "solver/fem/interpolation.h"

#include "solver/base/numbers.h"
#include "solver/mesh/quadrature_rule.h"

static void assign_to_nodes(const Partition *partition, int cell, const double *weights,
                            NodeWeight *node_weights) {
  int nodes[MOST_VERTICES];
  mesh_cell_nodes(partition->patch.mesh, cell, nodes);
  for (int v = 0; v < partition->patch.mesh->vertices; v++) {
    int unknown = (nodes[v] - partition->first_node) * partition->states;
    node_weights[v] = unknown >= 0 && unknown < partition->owned_count
                          ? (NodeWeight){unknown, weights[v]}
                          : (NodeWeight){0};
  }
}

void interpolation_weights(const Partition *partition, const Site *site, NodeWeight *node_weights) {
  double weights[MOST_VERTICES];
  shape_values(mesh_shape(partition->patch.mesh, site->cell), site->local, weights);
  assign_to_nodes(partition, site->cell, weights, node_weights);
}

static void find_gradients(const Mesh *mesh, int number, const double local[AXES],
                           double gradients[MOST_VERTICES][AXES]) {
  double slopes[MOST_VERTICES][AXES], inverse[AXES][AXES];
  Cell cell;
  mesh_cell(mesh, number, &cell);
  shape_slopes(cell.shape, local, slopes);
  cell_gradients(&cell, slopes, inverse, gradients);
}

static double slope_in_cell(const Partition *partition, int cell, const double local[AXES],
                            int axis, const double *u) {
  double gradients[MOST_VERTICES][AXES] = {{0}}, weights[MOST_VERTICES];
  NodeWeight node_weights[MOST_VERTICES] = {{0}};
  find_gradients(partition->patch.mesh, cell, local, gradients);
  for (int v = 0; v < MOST_VERTICES; v++) weights[v] = gradients[v][axis];
  assign_to_nodes(partition, cell, weights, node_weights);
  return interpolate_nodes(node_weights, partition->patch.mesh->vertices, u);
}

// A cell's slope is second order only at its middle. In a box, its neighbours tell how the slope
// changes. The smaller of their two answers is taken, so that a kink between materials stays sharp.
static PetscErrorCode slope_in_box(const Partition *partition, const Site *site, int axis,
                                   const double *u, double *value) {
  const Mesh *mesh = partition->patch.mesh;
  const double *edges = mesh->coordinates[axis];
  int stride = 1, count = mesh->cells[axis];
  for (int before = 0; before < axis; before++) stride *= mesh->cells[before];
  int own = site->cell / stride % count, first = PetscMax(0, PetscMin(own - 1, count - 3)),
      used = PetscMin(3, count);
  double slopes[3] = {0}, bends[2] = {0};
  for (int k = 0; k < used; k++)
    slopes[k] =
        slope_in_cell(partition, site->cell + (first + k - own) * stride, site->local, axis, u);
  PetscCall(partition_reduce(partition, slopes, used, MPI_SUM));
  for (int k = 0; used == 3 && k < 2; k++)
    bends[k] = 2 * (slopes[k + 1] - slopes[k]) / (edges[first + k + 2] - edges[first + k]);
  double bend = clamp(bends[0], fmin(0, bends[1]), fmax(0, bends[1]));
  *value = slopes[own - first] + bend * (site->local[axis] - 0.5) * (edges[own + 1] - edges[own]);
  return 0;
}

PetscErrorCode interpolate_at(const Partition *partition, const Physics *physics, const Site *site,
                              int input, const double *u, double *value) {
  NodeWeight node_weights[MOST_VERTICES] = {{0}};
  u += physics_state_of(physics, input);
  if (input < physics->states) {
    interpolation_weights(partition, site, node_weights);
    *value = interpolate_nodes(node_weights, physics->mesh->vertices, u);
  } else if (physics->mesh->is_box) {
    return slope_in_box(partition, site, physics_axis_of(physics, input), u, value);
  } else {
    *value = slope_in_cell(partition, site->cell, site->local, physics_axis_of(physics, input), u);
  }
  return partition_reduce(partition, value, 1, MPI_SUM);
}

void interpolate_in_cell(const Physics *physics, PatchCell at, const double local[AXES],
                         const double *u, double *inputs) {
  double values[MOST_VERTICES], gradients[MOST_VERTICES][AXES] = {{0}};
  shape_values(mesh_shape(physics->mesh, at.cell), local, values);
  find_gradients(physics->mesh, at.cell, local, gradients);
  for (int input = 0; input < physics_inputs(physics); input++) {
    inputs[input] = 0;
    for (int v = 0; v < physics->mesh->vertices; v++)
      inputs[input] +=
          u[(size_t)(at.base + at.corners[v]) * physics->states +
            physics_state_of(physics, input)] *
          (input < physics->states ? values[v] : gradients[v][physics_axis_of(physics, input)]);
  }
}

Site interpolate_at_centre(const Physics *physics, PatchCell at, const double *u, double *inputs) {
  Site centre = {.cell = at.cell};
  Cell cell;
  mesh_cell(physics->mesh, at.cell, &cell);
  cell_centre(&cell, INTERIOR, centre.x);
  cell_invert(&cell, centre.x, centre.local);
  interpolate_in_cell(physics, at, centre.local, u, inputs);
  return centre;
}
