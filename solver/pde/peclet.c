#include "solver/pde/peclet.h"

#include "solver/base/numbers.h"

static double value_or_zero(const Coefficient *coefficient, const Site *site) {
  return coefficient->value ? coefficient->value(coefficient->context, site) : 0;
}

static double cell_peclet(const Mesh *mesh, const Equation *equation, Site *site) {
  double largest = 0, length[AXES] = {0};
  for (int axis = 0; axis < mesh->dimension; axis++) {
    const double *ends = mesh->coordinates[axis] + site->cell[axis];
    site->x[axis] = (ends[0] + ends[1]) / 2;
    length[axis] = ends[1] - ends[0];
  }
  for (int axis = 0; axis < mesh->dimension; axis++) {
    double speed = fabs(value_or_zero(&equation->velocity[axis], site));
    if (speed == 0) continue;
    double diffusion = value_or_zero(&equation->diffusion[equation->isotropic ? 0 : axis], site);
    largest = fmax(largest, speed * length[axis] / (2 * fabs(diffusion)));
  }
  return largest;
}

PetscErrorCode peclet_largest(const System *system, double start, double end, double *largest,
                              int *state) {
  const Physics *physics = &system->op->physics;
  const Patch *patch = &system->partition->patch;
  int times = end > start ? 8 : 1;
  double numbers[MOST_PDE_STATES] = {0};
  for (int k = 0; k < times; k++) {
    Site site = {.t = start + (end - start) * (k + 0.5) / times};
    FOR_BOX(site.cell, patch->cells) {
      site.states = system->u + (size_t)box_place(patch->nodes, site.cell) * physics->states;
      for (int s = 0; s < physics->states; s++)
        numbers[s] = fmax(numbers[s], cell_peclet(physics->mesh, &physics->equations[s], &site));
    }
  }
  PetscCall(partition_reduce(system->partition, numbers, physics->states, MPI_MAX));
  *state = 0;
  for (int s = 1; s < physics->states; s++)
    if (numbers[s] > numbers[*state]) *state = s;
  *largest = numbers[*state];
  return 0;
}
