// Averages a coefficient over each cut cell, with the exact slopes of those averages.
//
// A load or a storage keeps its integral against each shape function. A diffusion k becomes
//   s / mean(1 / k) + (1 - s) mean(k),
// between the harmonic and arithmetic bounds of Wiener (1912). s is the share of k's variation that
// lies along the flux, so layers along the axes are exact.
#include "solver/fem/cut_cell_averages.h"

#include "solver/base/numbers.h"

// Of the coefficient, and of its reciprocal.
enum { PLAIN, INVERSE, MEANS };

struct Averager {
  const Term *term;
  const Environment *environment;
  Scanner *scanner;
  CoefficientProgram detail; // over a block of sub-points
  int means;                 // a diffusion has both
  double *values, **slopes;
};

Averager *averager_create(Arena *arena, const Operator *op, const Term *term,
                          const Environment *environment, int most_points) {
  const Coefficient *coefficient = term->coefficient;
  int states = op->inputs;
  if (!coefficient->sharp || (term->part && op->physics.mesh->dimension == 1)) return NULL;
  Averager *averager = NEW(arena, Averager, 1);
  *averager = (Averager){term,
                         environment,
                         scanner_create(arena, coefficient->sharp),
                         coefficient_program(arena, op, coefficient, BLOCK_POINTS),
                         term->role == ROLE_DIFFUSION ? MEANS : 1,
                         NEW(arena, double, most_points),
                         NEW(arena, double *, states)};
  for (int s = 0; s < states; s++)
    if (coefficient->slopes[s]) averager->slopes[s] = NEW(arena, double, most_points);
  return averager;
}

// A sub-point's weight in the average at each of the item's points, before they are scaled to sum
// to 1.
static void shares_of(const Averager *averager, const Quadrature *quadrature,
                      const MeshEntity *item, const SubPoint *point, double shares[MOST_VERTICES]) {
  if (role_is_transport(averager->term->role))
    fill_doubles(shares, 1, MOST_VERTICES);
  else if (quadrature->scheme == AT_VERTICES)
    shape_values(item->rule->shape, point->site.local, shares);
  else
    rule_cardinals(item->rule, point->site.local, shares);
  for (int q = 0; q < quadrature->per_item; q++) shares[q] *= point->weight;
}

// Weighted sums of one function over an item's sub-points.
typedef struct {
  double total;
  double moments[AXES][2]; // against Legendre's first two polynomials along each of the cell's axes
} Projection;

// For one of the item's points, and one of the means.
typedef struct {
  double weight;
  Projection value, slopes[MOST_PDE_STATES];
} Moments;

// Most of the slopes are never used, and clearing all would cost more than the sums.
static void clear(Moments *sums, int inputs) {
  sums->weight = 0;
  sums->value = (Projection){0};
  for (int s = 0; s < inputs; s++) sums->slopes[s] = (Projection){0};
}

static void add_moments(const Mesh *mesh, const SubPoint *point, double amount, Projection *to) {
  for (int axis = 0; axis < mesh->dimension; axis++) {
    double along = 2 * point->site.local[axis] - 1;
    to->moments[axis][0] += amount * along;
    to->moments[axis][1] += amount * (1.5 * square(along) - 0.5);
  }
}

static void add_point(const Averager *averager, const EvaluatedTerm *evaluated, int states,
                      const SubPoint *point, int k, double share, int mean, Moments *sums) {
  const Mesh *mesh = evaluated->quadrature->mesh;
  double value = averager->detail.program->outputs[0][k],
         radial = radial_weight(mesh->geometry, point->site.x[0]), factor = 1;
  if (share == 0) return;
  if (mean == INVERSE) {
    value = 1 / fmax(value, 1e-140);
    factor = -square(value);
    if (averager->term->form.axis <= 0)
      share /= square(radial); // a shell's resistance falls with its area
  }
  sums->weight += share;
  sums->value.total += share * value;
  bool has_moments = averager->means == MEANS;
  if (has_moments) add_moments(mesh, point, point->weight / radial * value, &sums->value);
  for (int s = 0; evaluated->slopes && s < states; s++) {
    if (!averager->slopes[s]) continue;
    double slope = averager->detail.slopes[s][k];
    sums->slopes[s].total += share * factor * slope;
    if (has_moments)
      add_moments(mesh, point, point->weight / radial * factor * slope, &sums->slopes[s]);
  }
}

// With the states of the item's point `only`, or for all of them if that is negative.
static void add_block(const Averager *averager, const EvaluatedTerm *evaluated, Assembly *assembly,
                      const MeshEntity *item, const SubPoint *points, int count, int only,
                      Moments (*all_sums)[MEANS]) {
  Program *program = averager->detail.program;
  for (int k = 0; k < count; k++) {
    program_put_position(program, averager->environment, k, &points[k].site);
    program_put_fields(program, averager->environment, k, &points[k].site);
  }
  program->changed |= READS_ALL & ~READS_PARAMETER & ~READS_TIME;
  program_run(program, count);
  for (int k = 0; k < count; k++) {
    double shares[MOST_VERTICES];
    assembly_check(assembly, averager->term->coefficient, program->outputs[0][k],
                   averager->term->never_negative);
    shares_of(averager, evaluated->quadrature, item, &points[k], shares);
    for (int q = PetscMax(only, 0); q < (only < 0 ? evaluated->quadrature->per_item : only + 1);
         q++)
      for (int mean = 0; mean < averager->means; mean++)
        add_point(averager, evaluated, assembly->op->inputs, &points[k], k, shares[q], mean,
                  &all_sums[q][mean]);
  }
}

static void hold_states(Program *detail, const Program *program, size_t point) {
  FOR_PORTS(port, detail, INPUT_STATE) {
    FOR_PORTS(source, program, INPUT_STATE) {
      if (source->index == port->index)
        fill_doubles(port->values, source->values[point], BLOCK_POINTS);
    }
  }
}

static double variation(const Projection *of, int axis) {
  return square(of->moments[axis][0] / of->total) + square(of->moments[axis][1] / of->total);
}

// The share of a diffusion's variation that lies along its own axis: 1 across layers, which then
// add as resistances in series, and 0 along them. Negative where the cell's axes are not the
// term's.
static double share_in_series(const Term *term, const Mesh *mesh, const Moments sums[MEANS]) {
  double along = 0, all = 0;
  if (mesh->dimension == 1) return 1;
  if (!mesh->is_box || term->form.axis == ALL_AXES) return -1;
  for (int k = 0; k < MEANS * AXES; k++) {
    double own = variation(&sums[k / AXES].value, k % AXES);
    all += own;
    along += k % AXES == term->form.axis ? own : 0;
  }
  return all > 0 && isfinite(all) ? round(1e9 * along / all) / 1e9 : 0;
}

// The slope of that share in one input.
static double share_slope(const Term *term, const Moments sums[MEANS], double share, int input) {
  double all = 0, change = 0;
  if (share <= 0 || share >= 1) return 0;
  for (int k = 0; k < MEANS * AXES; k++) {
    const Projection *value = &sums[k / AXES].value, *slope = &sums[k / AXES].slopes[input];
    int axis = k % AXES;
    double own = variation(value, axis),
           cross = dot(value->moments[axis], slope->moments[axis], 2) / value->total;
    all += own;
    change += ((axis == term->form.axis) - share) * 2 * (cross - own * slope->total) / value->total;
  }
  return change / all;
}

// A mixture of the two means, with its slopes in them and in the share.
typedef struct {
  double value, slopes[MEANS], by_share;
} Blend;

// The plain blend errs high, and the one of resistances low. They agree for layers along the axes.
static Blend blend(const Moments sums[MEANS], double in_series, bool of_resistances) {
  double mean = sums[PLAIN].value.total / sums[PLAIN].weight,
         harmonic = sums[INVERSE].weight / sums[INVERSE].value.total;
  double share = in_series < 0 ? of_resistances : in_series;
  if (!of_resistances || share == 0 || !(mean > 0))
    return (Blend){share * harmonic + (1 - share) * mean,
                   {1 - share, -share * square(harmonic)},
                   harmonic - mean};
  double value = 1 / (share / harmonic + (1 - share) / mean);
  return (Blend){value,
                 {(1 - share) * square(value / mean), -share * square(value)},
                 square(value) * (1 / mean - 1 / harmonic)};
}

// Returns how many times the blends differ.
static double set_average(const Averager *averager, const Assembly *assembly,
                          const Moments sums[MEANS], size_t point) {
  const Physics *physics = &assembly->op->physics;
  Blend average = {sums->value.total / sums->weight, {1, 0}, 0};
  double contrast = 1, in_series = 0;
  if (averager->means == MEANS) {
    in_series = share_in_series(averager->term, physics->mesh, sums);
    average = blend(sums, in_series, physics->takes_resistances);
    contrast = blend(sums, in_series, false).value / blend(sums, in_series, true).value;
  }
  averager->values[point] = average.value;
  for (int s = 0; s < assembly->op->inputs; s++) {
    if (!averager->slopes[s]) continue;
    double slope = average.by_share * share_slope(averager->term, sums, in_series, s);
    for (int mean = 0; mean < averager->means; mean++)
      if (average.slopes[mean] != 0)
        slope += average.slopes[mean] * sums[mean].slopes[s].total / sums[mean].weight;
    averager->slopes[s][point] = isfinite(slope) ? slope : 0;
  }
  return contrast;
}

static void average_item(const Averager *averager, const SubPoint *points, const CutCell *found,
                         const Program *program, Assembly *assembly,
                         const EvaluatedTerm *evaluated) {
  const Quadrature *quadrature = evaluated->quadrature;
  int n = quadrature->per_item;
  bool has_states = coefficient_states(averager->term->coefficient);
  size_t first_point = (size_t)found->item * n;
  double contrast = found->is_complete ? 1 : INFINITY;
  Moments all_sums[MOST_VERTICES][MEANS];
  for (int q = 0; q < n; q++)
    for (int mean = 0; mean < MEANS; mean++) clear(&all_sums[q][mean], assembly->op->inputs);
  for (int pass = 0; pass < (has_states ? n : 1); pass++) {
    hold_states(averager->detail.program, program, first_point + pass);
    for (int k = found->first; k < found->end; k += BLOCK_POINTS)
      add_block(averager, evaluated, assembly, &quadrature->items[found->item], points + k,
                PetscMin(BLOCK_POINTS, found->end - k), has_states ? pass : -1, all_sums);
  }
  for (int q = 0; q < n; q++)
    if (all_sums[q]->weight > 0 &&
        (role_is_transport(averager->term->role) || quadrature->weights[first_point + q] != 0))
      contrast = fmax(contrast, set_average(averager, assembly, all_sums[q], first_point + q));
  if (!(contrast > fmax(1.1, assembly->unresolved.contrast)) || found->first == found->end) return;
  assembly->unresolved = (UnresolvedCell){averager->term->coefficient->label, {0}, contrast, false};
  copy_doubles(assembly->unresolved.x, points[(found->first + found->end) / 2].site.x, AXES);
}

void averager_apply(Averager *averager, CutCells *cut_cells, const Program *program,
                    Assembly *assembly, EvaluatedTerm *evaluated) {
  const Environment *environment = averager->environment;
  Window whole = mesh_window(environment->mesh);
  scanner_prepare(averager->scanner, environment->parameters,
                  &(Window){{interval_of(assembly->t, assembly->t)}}, &whole);
  cut_cells_update(cut_cells, averager->scanner);
  if (!cut_cells->items->size) return;
  size_t points = (size_t)evaluated->quadrature->count * evaluated->quadrature->per_item;
  copy_doubles(averager->values, evaluated->values, points);
  for (int s = 0; evaluated->slopes && s < assembly->op->inputs; s++)
    if (averager->slopes[s]) copy_doubles(averager->slopes[s], evaluated->slopes[s], points);
  program_load(averager->detail.program, INPUT_PARAMETER, environment->parameters);
  program_put_instant(averager->detail.program, environment, assembly->t);
  const CutCell *items = (const void *)cut_cells->items->data;
  for (size_t k = 0; k < cut_cells->items->size / sizeof *items; k++)
    average_item(averager, (const void *)cut_cells->points->data, &items[k], program, assembly,
                 evaluated);
  evaluated->values = averager->values;
  if (evaluated->slopes) evaluated->slopes = (const double *const *)averager->slopes;
}
