#include "solver/pde/peclet.h"

#include "solver/base/numbers.h"

typedef struct {
  Gauge velocity[AXES], diffusion[AXES];
} Transport;

static Transport transport_of(Arena *arena, const System *system, const Equation *equation) {
  Transport transport;
  for (int axis = 0; axis < AXES; axis++) {
    transport.velocity[axis] =
        coefficient_gauge(arena, system->environment, &equation->velocity[axis]);
    transport.diffusion[axis] = coefficient_gauge(
        arena, system->environment, &equation->diffusion[equation->isotropic ? 0 : axis]);
  }
  return transport;
}

static double cell_peclet(const Mesh *mesh, const Transport *transport, Site *site,
                          const double *states) {
  if (!transport->velocity[0].program && !transport->velocity[1].program &&
      !transport->velocity[2].program)
    return 0;
  Cell cell;
  mesh_cell(mesh, site->cell, &cell);
  cell_centre(&cell, INTERIOR, site->x);
  cell_invert(&cell, site->x, site->local);
  Bounds bounds = cell_bounds(&cell, INTERIOR);
  double largest = 0;
  for (int axis = 0; axis < mesh->dimension; axis++) {
    double speed = fabs(gauge_read(transport->velocity[axis], site, states));
    if (speed == 0) continue;
    double diffusion = gauge_read(transport->diffusion[axis], site, states);
    largest = fmax(largest, speed * (bounds.high[axis] - bounds.low[axis]) / (2 * fabs(diffusion)));
  }
  return largest;
}

PetscErrorCode peclet_largest(const System *system, double start, double end, double *largest,
                              int *state) {
  SCOPED_ARENA(scratch);
  const Physics *physics = &system->op->physics;
  const Patch *patch = &system->partition->patch;
  int times = end > start ? 8 : 1;
  double numbers[MOST_PDE_STATES] = {0};
  Transport *transports = NEW(scratch, Transport, physics->states);
  for (int s = 0; s < physics->states; s++)
    transports[s] = transport_of(scratch, system, &physics->equations[s]);
  for (int k = 0; k < times; k++) {
    Site site = {.t = start + (end - start) * (k + 0.5) / times};
    for (int c = 0; c < patch->cell_count; c++) {
      PatchCell at = patch_cell(patch, c);
      site.cell = at.cell;
      const double *states = system->u + (size_t)(at.base + at.corners[0]) * physics->states;
      for (int s = 0; s < physics->states; s++)
        numbers[s] = fmax(numbers[s], cell_peclet(physics->mesh, &transports[s], &site, states));
    }
  }
  PetscCall(partition_reduce(system->partition, numbers, physics->states, MPI_MAX));
  *state = 0;
  for (int s = 1; s < physics->states; s++)
    if (numbers[s] > numbers[*state]) *state = s;
  *largest = numbers[*state];
  return 0;
}
