// Finds a formula's largest value: at the nodes, where a linear element's own values have theirs,
// and at higher orders also between them, by a compass search (Hooke and Jeeves 1961).
#include "solver/pde/maximum.h"

#include "solver/base/numbers.h"
#include "solver/fem/interpolation.h"
#include "solver/mesh/cell_map.h"

// In a cell's own coordinates. Near a smooth peak, the value then errs by its square.
static const double SHORTEST_STEP = 1e-6;

typedef struct {
  int cell, node; // in the patch
  int face;       // that it may move on
  Site site;
} Sample;

struct Maximum {
  System *system;
  const Coefficient *formula;
  PointEval eval;
  bool may_jump; // between cells, so that it is read from each side
  int inputs;    // that must be interpolated; 0 if the node's own states serve
  bool searches; // between the nodes
  int count;
  Sample *samples; // those of a cell or a face are together
  double *values;
};

static void place_sample(const Maximum *maximum, Sample *sample) {
  const Mesh *mesh = maximum->system->op->physics.mesh;
  Cell cell;
  mesh_cell(mesh, sample->site.cell, &cell);
  cell_position(&cell, sample->site.local, sample->site.x);
  if (maximum->may_jump) sample->site = site_just_inside(mesh, sample->site);
}

static void add_samples(Arena *arena, Maximum *maximum, int number, int face, bool *is_wanted) {
  const Patch *patch = &maximum->system->partition->patch;
  PatchCell at = patch_cell(patch, number);
  Lagrange basis = {mesh_shape(patch->mesh, at.cell), maximum->system->op->physics.space->order};
  for (int k = 0; k < lagrange_count(basis); k++) {
    Sample sample = {number, at.base + at.corners[k], face, {.cell = at.cell}};
    if (!is_wanted[patch->nodes[sample.node]] || !lagrange_is_on_face(basis, k, face)) continue;
    lagrange_node(basis, k, sample.site.local);
    place_sample(maximum, &sample);
    APPEND(arena, maximum->samples, maximum->count, sample);
    is_wanted[patch->nodes[sample.node]] = maximum->may_jump || basis.order > 1;
  }
}

Maximum *maximum_create(Arena *arena, System *system, const Global *global) {
  SCOPED_ARENA(scratch);
  const Physics *physics = &system->op->physics;
  const Space *space = physics->space;
  const Patch *patch = &system->partition->patch;
  const Part *part = global->part;
  bool reads_gradient = physics_reads_gradient(physics, global->formula.value),
       by_faces = part && part->facet_count && space->order > 1,
       *is_wanted = NEW(scratch, bool, space->node_count);
  Maximum maximum = {.system = system,
                     .formula = &global->formula,
                     .eval = coefficient_eval(arena, system->environment, &global->formula),
                     .may_jump = reads_gradient || (global->formula.value->reads & READS_PLACE),
                     .inputs = reads_gradient     ? physics_inputs(physics)
                               : space->order > 1 ? physics->states
                                                  : 0};
  int count = space->node_count;
  const int *nodes = part ? space_part_nodes(scratch, space, space->order, part, &count) : NULL;
  for (int k = 0; k < count; k++) is_wanted[nodes ? nodes[k] : k] = true;
  for (int k = 0; k < (by_faces ? part->facet_count : patch->cell_count); k++) {
    int number = by_faces ? patch_find_cell(patch, part->facets[k].cell) : k;
    if (number >= 0)
      add_samples(arena, &maximum, number, by_faces ? part->facets[k].face : INTERIOR, is_wanted);
  }
  maximum.values = NEW(arena, double, maximum.count);
  maximum.searches = space->order > 1 && (!part || by_faces);
  return COPY(arena, Maximum, &maximum, 1);
}

// What is no number counts as infinite.
static double value_at(const Maximum *maximum, Sample sample, double t) {
  const System *system = maximum->system;
  const Physics *physics = &system->op->physics;
  double inputs[MOST_PDE_STATES];
  sample.site.t = t;
  if (maximum->inputs)
    interpolate_in_cell(physics, patch_cell(&system->partition->patch, sample.cell), &sample.site,
                        system->u, maximum->inputs, inputs);
  double value =
      point_eval(maximum->eval, &sample.site,
                 maximum->inputs ? inputs : system->u + (size_t)sample.node * physics->states);
  return isnan(value) ? INFINITY : value;
}

// Moves a sample along the edge between two vertices, as far as its cell allows.
static Sample moved_along(const Maximum *maximum, Sample sample, CellShape shape, int from, int to,
                          double step) {
  double start[AXES], end[AXES], shares[MOST_VERTICES];
  shape_vertex(shape, from, start);
  shape_vertex(shape, to, end);
  shape_values(shape, sample.site.local, shares);
  if (shape_is_simplex(shape)) step = fmin(step, shares[from]);
  for (int axis = 0; axis < AXES; axis++)
    sample.site.local[axis] =
        clamp(sample.site.local[axis] + step * (end[axis] - start[axis]), 0, 1);
  place_sample(maximum, &sample);
  return sample;
}

static double search_from(const Maximum *maximum, Sample sample, double value, double t) {
  CellShape shape = mesh_shape(maximum->system->op->physics.mesh, sample.site.cell);
  int first = 0, vertices = shape_vertices(shape);
  while (!shape_face_has(shape, sample.face, first)) first++;
  for (double step = 0.25; step > SHORTEST_STEP && isfinite(value);) {
    double before = value;
    for (int k = 0; k < vertices * vertices; k++) {
      int from = k / vertices, to = k % vertices;
      bool is_direction =
          shape_is_simplex(shape)
              ? from != to
              : (from == first || to == first) && __builtin_popcount((unsigned)(from ^ to)) == 1;
      if (!is_direction || !shape_face_has(shape, sample.face, from) ||
          !shape_face_has(shape, sample.face, to))
        continue;
      Sample trial = moved_along(maximum, sample, shape, from, to, step);
      double there = value_at(maximum, trial, t);
      if (there > value) sample = trial, value = there;
    }
    if (value - before <= 1e-14 * fabs(value)) step /= 4;
  }
  return value;
}

// A cell is searched if its values' range could carry it above the best so far.
static double search_cells(const Maximum *maximum, double best, double t) {
  const Sample *samples = maximum->samples;
  const double *values = maximum->values;
  for (int first = 0, end = 0; first < maximum->count; first = end) {
    int top = first;
    double least = INFINITY;
    for (; end < maximum->count && samples[end].cell == samples[first].cell &&
           samples[end].face == samples[first].face;
         end++) {
      if (values[end] > values[top]) top = end;
      if (isfinite(values[end])) least = fmin(least, values[end]);
    }
    if (values[top] + (values[top] - least) / 2 > best + 1e-12 * fabs(best))
      best = fmax(best, search_from(maximum, samples[top], values[top], t));
  }
  return best;
}

// Outside its region the formula is minus infinity.
PetscErrorCode maximum_read(const Maximum *maximum, double t, double *value, bool *ok) {
  *value = -INFINITY;
  for (int k = 0; k < maximum->count; k++)
    *value = fmax(*value, maximum->values[k] = value_at(maximum, maximum->samples[k], t));
  if (maximum->searches) *value = search_cells(maximum, *value, t);
  PetscCall(partition_reduce(maximum->system->partition, value, 1, MPI_MAX));
  if (isfinite(*value)) return 0;
  maximum->system->fault = (Fault){
      maximum->formula->label, *value > 0 ? "is not a finite number" : "has no node in its region"};
  *ok = false;
  return 0;
}
