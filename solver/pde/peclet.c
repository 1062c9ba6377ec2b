#include "solver/pde/peclet.h"

#include "solver/base/numbers.h"

static double cell_peclet(const Mesh *mesh, Gauge gauge, Site *site, const double *states) {
  if (!gauge.program) return 0;
  Cell cell;
  mesh_cell(mesh, site->cell, &cell);
  cell_centre(&cell, INTERIOR, site->x);
  cell_invert(&cell, site->x, site->local);
  return gauge_read(gauge, site, states);
}

PetscErrorCode peclet_largest(const System *system, double start, double end, double *largest,
                              int *state) {
  SCOPED_ARENA(scratch);
  const Physics *physics = &system->op->physics;
  const Patch *patch = &system->partition->patch;
  int times = end > start ? 8 : 1;
  double numbers[MOST_PDE_STATES] = {0};
  Gauge *gauges = NEW(scratch, Gauge, physics->states);
  for (int s = 0; s < physics->states; s++)
    gauges[s] = gauge_create(scratch, system->environment, &physics->equations[s].peclet, 1);
  for (int k = 0; k < times; k++) {
    Site site = {.t = start + (end - start) * (k + 0.5) / times};
    for (int c = 0; c < patch->cell_count; c++) {
      PatchCell at = patch_cell(patch, c);
      site.cell = at.cell;
      const double *states = system->u + (size_t)(at.base + at.corners[0]) * physics->states;
      for (int s = 0; s < physics->states; s++)
        numbers[s] = fmax(numbers[s], cell_peclet(physics->mesh, gauges[s], &site, states));
    }
  }
  PetscCall(partition_reduce(system->partition, numbers, physics->states, MPI_MAX));
  *state = 0;
  for (int s = 1; s < physics->states; s++)
    if (numbers[s] > numbers[*state]) *state = s;
  *largest = numbers[*state];
  return 0;
}
