// Finds a formula's largest value at the nodes, where a linear element's own values have theirs.
#include "solver/pde/maximum.h"

#include "solver/base/numbers.h"
#include "solver/fem/interpolation.h"

// A formula that may jump between cells is read from each side, this share of the way to the
// centre.
static const double INWARD = 1e-9;

typedef struct {
  int cell, node; // in the patch
  Site site;
} Sample;

struct Maximum {
  System *system;
  const Coefficient *formula;
  PointEval eval;
  bool reads_gradient;
  int count;
  Sample *samples;
};

// The points of one cell at which formulas are read. Returns their count.
static int cell_samples(const Patch *patch, int number, double inward,
                        Sample samples[MOST_VERTICES]) {
  PatchCell at = patch_cell(patch, number);
  Cell cell;
  double centre[AXES];
  mesh_cell(patch->mesh, at.cell, &cell);
  cell_centre(&cell, INTERIOR, centre);
  for (int v = 0; v < shape_vertices(cell.shape); v++) {
    samples[v] = (Sample){number, at.base + at.corners[v], {.cell = at.cell}};
    shape_vertex(cell.shape, v, samples[v].site.local);
    for (int axis = 0; axis < AXES; axis++)
      samples[v].site.x[axis] =
          cell.corners[v][axis] + inward * (centre[axis] - cell.corners[v][axis]);
  }
  return shape_vertices(cell.shape);
}

Maximum *maximum_create(Arena *arena, System *system, const Global *global) {
  SCOPED_ARENA(scratch);
  const Patch *patch = &system->partition->patch;
  const Part *part = global->part;
  Maximum maximum = {
      .system = system,
      .formula = &global->formula,
      .eval = point_eval_create(arena, system->environment, &global->formula.value, 1),
      .reads_gradient = physics_reads_gradient(&system->op->physics, global->formula.value)};
  bool may_jump = maximum.reads_gradient || (global->formula.value->reads & READS_PLACE),
       *is_wanted = NEW(scratch, bool, patch->mesh->node_count);
  for (int k = 0; k < (part ? part->node_count : patch->mesh->node_count); k++)
    is_wanted[part ? part->nodes[k] : k] = true;
  for (int c = 0; c < patch->cell_count; c++) {
    Sample samples[MOST_VERTICES];
    for (int k = cell_samples(patch, c, may_jump ? INWARD : 0, samples) - 1; k >= 0; k--) {
      if (!is_wanted[patch->nodes[samples[k].node]]) continue;
      APPEND(arena, maximum.samples, maximum.count, samples[k]);
      is_wanted[patch->nodes[samples[k].node]] = may_jump;
    }
  }
  return COPY(arena, Maximum, &maximum, 1);
}

static double value_at(const Maximum *maximum, Sample sample, double t) {
  const System *system = maximum->system;
  const Physics *physics = &system->op->physics;
  double inputs[MOST_PDE_STATES];
  sample.site.t = t;
  if (!maximum->reads_gradient)
    return point_eval(maximum->eval, &sample.site,
                      system->u + (size_t)sample.node * physics->states);
  interpolate_in_cell(physics, patch_cell(&system->partition->patch, sample.cell),
                      sample.site.local, system->u, inputs);
  return point_eval(maximum->eval, &sample.site, inputs);
}

// Outside its region the formula is minus infinity.
PetscErrorCode maximum_read(const Maximum *maximum, double t, double *value, bool *ok) {
  *value = -INFINITY;
  for (int k = 0; k < maximum->count; k++) {
    double here = value_at(maximum, maximum->samples[k], t);
    *value = isnan(here) ? INFINITY : fmax(*value, here);
  }
  PetscCall(partition_reduce(maximum->system->partition, value, 1, MPI_MAX));
  if (isfinite(*value)) return 0;
  maximum->system->fault = (Fault){
      maximum->formula->label, *value > 0 ? "is not a finite number" : "has no node in its region"};
  *ok = false;
  return 0;
}
