// Finds the largest Péclet number of any cell, and of any layer within one.
#include "solver/pde/peclet.h"

#include "solver/base/numbers.h"
#include "solver/breakpoints/subcell_quadrature.h"
#include "solver/fem/interpolation.h"

// Of one state, at one time.
typedef struct {
  const System *system;
  int state;
  double t;
  PointEval eval;
  Buffer *points;
} Probe;

static double layer_peclet(const Probe *probe, Scanner *scanner, int cell, const double *states) {
  double sum = 0, size = 0, most = 0;
  subcell_points_if_cut(scanner, probe->system->op->physics.mesh, (Facet){cell, INTERIOR},
                        probe->points);
  for (int k = 0; k < sub_points_count(probe->points); k++) {
    SubPoint *point = sub_points_at(probe->points, k);
    point->site.t = probe->t;
    double number = point_eval(probe->eval, &point->site, states);
    if (!isfinite(number)) continue;
    sum += point->weight * number;
    size += point->weight;
    most = fmax(most, number);
  }
  return most * size > 4 * sum ? sum / size : 0;
}

// Of the layers that a scanner finds; or of whole cells, if that is NULL.
static void raise_over_cells(const Probe *probe, Scanner *scanner, Peclet *largest) {
  const Physics *physics = &probe->system->op->physics;
  const Patch *patch = &probe->system->partition->patch;
  for (int c = 0; c < patch->cell_count; c++) {
    PatchCell at = patch_cell(patch, c);
    double states[MOST_PDE_STATES];
    Site centre = interpolate_at_centre(physics, at, probe->system->u, states);
    centre.t = probe->t;
    double number = scanner ? layer_peclet(probe, scanner, at.cell, states)
                            : point_eval(probe->eval, &centre, states);
    if (number > largest->number)
      *largest = (Peclet){number, probe->state, {centre.x[0], centre.x[1], centre.x[2]}};
  }
}

static void raise_over_layers(const Probe *probe, const Coefficient *coefficient, Peclet *largest) {
  SCOPED_ARENA(scratch);
  if (!coefficient->sharp) return;
  raise_over_cells(
      probe, scanner_over_mesh(scratch, coefficient->sharp, probe->system->environment, probe->t),
      largest);
}

static PetscErrorCode reduce(const System *system, Peclet *peclet) {
  double own = peclet->number, rest[1 + AXES] = {peclet->state};
  PetscCall(partition_reduce(system->partition, &peclet->number, 1, MPI_MAX));
  copy_doubles(rest + 1, peclet->x, AXES);
  if (own < peclet->number) fill_doubles(rest, -INFINITY, COUNT_OF(rest));
  PetscCall(partition_reduce(system->partition, rest, COUNT_OF(rest), MPI_MAX));
  peclet->state = (int)rest[0];
  copy_doubles(peclet->x, rest + 1, AXES);
  return 0;
}

PetscErrorCode peclet_largest(const System *system, double start, double end, Peclet *of_cell,
                              Peclet *of_layer) {
  SCOPED_ARENA(scratch);
  const Physics *physics = &system->op->physics;
  int times = end > start ? 8 : 1;
  *of_cell = *of_layer = (Peclet){0};
  for (int s = 0; s < physics->states; s++) {
    const Equation *equation = &physics->equations[s];
    if (!equation->peclet) continue;
    Probe probe = {system, s, 0,
                   point_eval_create(scratch, system->environment, &equation->peclet, 1),
                   buffer_create(scratch)};
    for (int k = 0; k < times; k++) {
      probe.t = start + (end - start) * (k + 0.5) / times;
      raise_over_cells(&probe, NULL, of_cell);
      for (int axis = 0; axis < physics->mesh->dimension; axis++) {
        raise_over_layers(&probe, &equation->diffusion[axis], of_layer);
        raise_over_layers(&probe, &equation->velocity[axis], of_layer);
      }
    }
  }
  PetscCall(reduce(system, of_cell));
  return reduce(system, of_layer);
}
