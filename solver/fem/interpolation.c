// Evaluates the finite element solution u(x) = sum of u_i phi_i(x), and its gradient, at a point.
//
// In a box of order 1 the gradient is recovered to second order from three cells, with a minmod
// limiter.
#include "solver/fem/interpolation.h"

#include "solver/base/numbers.h"
#include "solver/mesh/cell_map.h"

void weights_in_cell(const Physics *physics, const Site *site, int input, double *weights) {
  Lagrange basis = {mesh_shape(physics->mesh, site->cell),
                    physics->equations[physics_state_of(physics, input)].order};
  const short *slots = space_slots(physics->space, basis.order, site->cell);
  double values[MOST_FUNCTIONS], slopes[MOST_FUNCTIONS][AXES], inverse[AXES][AXES];
  bool is_gradient = input >= physics->states;
  lagrange_evaluate(basis, site->local, values, is_gradient ? slopes : NULL);
  if (is_gradient) {
    Cell cell;
    mesh_cell(physics->mesh, site->cell, &cell);
    cell_map(&cell, site->local, inverse);
  }
  fill_doubles(weights, 0, physics->space->width);
  for (int k = 0, count = lagrange_count(basis); k < count; k++) {
    if (!is_gradient) weights[slots[k]] = values[k];
    for (int a = 0; is_gradient && a < AXES; a++)
      weights[slots[k]] += slopes[k][a] * inverse[a][physics_axis_of(physics, input)];
  }
}

void interpolation_weights(const Partition *partition, const Physics *physics, const Site *site,
                           int input, NodeWeight *node_weights) {
  double weights[MOST_FUNCTIONS];
  int nodes[MOST_FUNCTIONS];
  weights_in_cell(physics, site, input, weights);
  space_cell_nodes(physics->space, site->cell, nodes);
  for (int k = 0; k < physics->space->width; k++) {
    int unknown = (nodes[k] - partition->first_node) * partition->states;
    node_weights[k] = unknown >= 0 && unknown < partition->owned_count
                          ? (NodeWeight){unknown, weights[k]}
                          : (NodeWeight){0};
  }
}

// This rank's share.
static double input_in_cell(const Partition *partition, const Physics *physics, const Site *site,
                            int input, const double *u) {
  NodeWeight node_weights[MOST_FUNCTIONS];
  interpolation_weights(partition, physics, site, input, node_weights);
  return interpolate_nodes(node_weights, physics->space->width,
                           u + physics_state_of(physics, input));
}

// A cell's slope is second order only at its middle. In a box, its neighbours tell how the slope
// changes. The smaller of their two answers is taken, so that a kink between materials stays sharp.
static PetscErrorCode slope_in_box(const Partition *partition, const Physics *physics,
                                   const Site *site, int input, const double *u, double *value) {
  const Mesh *mesh = partition->patch.mesh;
  int axis = physics_axis_of(physics, input);
  const double *edges = mesh->coordinates[axis];
  int stride = 1, count = mesh->cells[axis];
  for (int before = 0; before < axis; before++) stride *= mesh->cells[before];
  int own = site->cell / stride % count, first = PetscMax(0, PetscMin(own - 1, count - 3)),
      used = PetscMin(3, count);
  double slopes[3] = {0}, bends[2] = {0};
  for (int k = 0; k < used; k++) {
    Site beside = *site;
    beside.cell += (first + k - own) * stride;
    slopes[k] = input_in_cell(partition, physics, &beside, input, u);
  }
  PetscCall(partition_reduce(partition, slopes, used, MPI_SUM));
  for (int k = 0; used == 3 && k < 2; k++)
    bends[k] = 2 * (slopes[k + 1] - slopes[k]) / (edges[first + k + 2] - edges[first + k]);
  double bend = clamp(bends[0], fmin(0, bends[1]), fmax(0, bends[1]));
  *value = slopes[own - first] + bend * (site->local[axis] - 0.5) * (edges[own + 1] - edges[own]);
  return 0;
}

PetscErrorCode interpolate_at(const Partition *partition, const Physics *physics, const Site *site,
                              int input, const double *u, double *value) {
  if (input >= physics->states && physics->mesh->is_box &&
      physics->equations[physics_state_of(physics, input)].order == 1)
    return slope_in_box(partition, physics, site, input, u, value);
  *value = input_in_cell(partition, physics, site, input, u);
  return partition_reduce(partition, value, 1, MPI_SUM);
}

void interpolate_in_cell(const Physics *physics, PatchCell at, const Site *site, const double *u,
                         int count, double *inputs) {
  double weights[MOST_FUNCTIONS];
  for (int input = 0; input < count; input++) {
    weights_in_cell(physics, site, input, weights);
    inputs[input] = 0;
    for (int k = 0; k < physics->space->width; k++)
      inputs[input] +=
          weights[k] *
          u[(size_t)(at.base + at.corners[k]) * physics->states + physics_state_of(physics, input)];
  }
}

Site interpolate_at_centre(const Physics *physics, PatchCell at, const double *u, double *inputs) {
  Site centre = {.cell = at.cell};
  Cell cell;
  mesh_cell(physics->mesh, at.cell, &cell);
  for (int axis = 0; axis < physics->mesh->dimension; axis++)
    centre.local[axis] = shape_is_simplex(cell.shape) ? 1.0 / shape_vertices(cell.shape) : 0.5;
  cell_position(&cell, centre.local, centre.x);
  interpolate_in_cell(physics, at, &centre, u, physics_inputs(physics), inputs);
  return centre;
}
