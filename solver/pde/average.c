#include "solver/pde/average.h"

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
  if (!coefficient->watch || (term->part && op->physics.mesh->dimension == 1)) return NULL;
  Averager *averager = NEW(arena, Averager, 1);
  *averager =
      (Averager){term,
                 environment,
                 scanner_create(arena, coefficient->watch),
                 coefficient_program(arena, op, coefficient, BLOCK_POINTS),
                 term->kind == TERM_TRANSPORT && term->form.kind == FORM_DIFFUSION ? MEANS : 1,
                 NEW(arena, double, most_points),
                 NEW(arena, double *, states)};
  for (int s = 0; s < states; s++)
    if (coefficient->slopes[s]) averager->slopes[s] = NEW(arena, double, most_points);
  return averager;
}

// A sub-point's part in the average at each of the item's points, before they are scaled to sum
// to 1.
static void shares_of(const Averager *averager, const Samples *samples, const Item *item,
                      const SubPoint *point, double shares[MOST_VERTICES]) {
  if (averager->term->kind == TERM_TRANSPORT)
    fill_doubles(shares, 1, MOST_VERTICES);
  else if (samples->sampling == AT_VERTICES)
    shape_values(item->rule->shape, point->site.local, shares);
  else
    rule_cardinals(item->rule, point->site.local, shares);
  for (int q = 0; q < samples->per_item; q++) shares[q] *= point->weight;
}

// Weighted sums over an item's sub-points, for one of its points.
typedef struct {
  double weight, value;
  double moments[AXES][2]; // against Legendre's first two polynomials along each of the cell's axes
  double slopes[MOST_PDE_STATES];
} Tally;

static void add_point(const Averager *averager, const Sampled *sampled, int states,
                      const SubPoint *point, int k, double share, int mean, Tally *tally) {
  const Mesh *mesh = sampled->samples->mesh;
  double value = averager->detail.program->outputs[0][k],
         radial = radial_weight(mesh->geometry, point->site.x[0]), factor = 1;
  if (share == 0) return;
  if (mean == INVERSE) {
    value = 1 / fmax(value, 1e-140);
    factor = -square(value);
    if (averager->term->form.axis <= 0)
      share /= square(radial); // a shell's resistance falls with its area
  }
  tally->weight += share;
  tally->value += share * value;
  for (int s = 0; sampled->slopes && s < states; s++)
    if (averager->slopes[s]) tally->slopes[s] += share * factor * averager->detail.slopes[s][k];
  for (int axis = 0; averager->means == MEANS && axis < mesh->dimension; axis++) {
    double along = 2 * point->site.local[axis] - 1, flat = point->weight / radial * value;
    tally->moments[axis][0] += flat * along;
    tally->moments[axis][1] += flat * (1.5 * square(along) - 0.5);
  }
}

// With the states of the item's point `only`, or for all of them if that is negative.
static void tally_block(const Averager *averager, const Sampled *sampled, Assembly *assembly,
                        const Item *item, const SubPoint *points, int count, int only,
                        Tally (*tallies)[MEANS]) {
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
    shares_of(averager, sampled->samples, item, &points[k], shares);
    for (int q = PetscMax(only, 0); q < (only < 0 ? sampled->samples->per_item : only + 1); q++)
      for (int mean = 0; mean < averager->means; mean++)
        add_point(averager, sampled, assembly->op->inputs, &points[k], k, shares[q], mean,
                  &tallies[q][mean]);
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

// The share of a diffusion's variation that lies along its own axis: 1 across layers, which then
// add as resistances in series, and 0 along them. Negative where the cell's axes are not the
// term's.
static double share_in_series(const Term *term, const Mesh *mesh, const Tally tally[MEANS]) {
  double along = 0, all = 0;
  if (mesh->dimension == 1) return 1;
  if (!mesh->is_box || term->form.axis == ALL_AXES) return -1;
  for (int k = 0; k < MEANS * AXES; k++) {
    const double *moments = tally[k / AXES].moments[k % AXES];
    double variation =
        (square(moments[0] / tally[k / AXES].value) + square(moments[1] / tally[k / AXES].value));
    all += variation;
    along += k % AXES == term->form.axis ? variation : 0;
  }
  return all > 0 && isfinite(all) ? round(1e9 * along / all) / 1e9 : 0;
}

// A mixture of the two means, with its slopes in them.
typedef struct {
  double value, slopes[MEANS];
} Blend;

// The plain blend errs high, and the one of resistances low. They agree for layers along the axes.
static Blend blend(const Tally tally[MEANS], double in_series, bool of_resistances) {
  double mean = tally[PLAIN].value / tally[PLAIN].weight,
         harmonic = tally[INVERSE].weight / tally[INVERSE].value;
  double share = in_series < 0 ? of_resistances : in_series;
  if (!of_resistances || share == 0 || !(mean > 0))
    return (Blend){share * harmonic + (1 - share) * mean, {1 - share, -share * square(harmonic)}};
  double value = 1 / (share / harmonic + (1 - share) / mean);
  return (Blend){value, {(1 - share) * square(value / mean), -share * square(value)}};
}

// Returns how many times the blends differ.
static double set_average(const Averager *averager, const Assembly *assembly,
                          const Tally tally[MEANS], size_t point) {
  const Physics *physics = &assembly->op->physics;
  Blend average = {tally->value / tally->weight, {1, 0}};
  double contrast = 1;
  if (averager->means == MEANS) {
    double in_series = share_in_series(averager->term, physics->mesh, tally);
    average = blend(tally, in_series, physics->takes_resistances);
    contrast = blend(tally, in_series, false).value / blend(tally, in_series, true).value;
  }
  averager->values[point] = average.value;
  for (int s = 0; s < assembly->op->inputs; s++) {
    double slope = 0;
    for (int mean = 0; mean < averager->means; mean++)
      if (average.slopes[mean] != 0)
        slope += average.slopes[mean] * tally[mean].slopes[s] / tally[mean].weight;
    if (averager->slopes[s]) averager->slopes[s][point] = isfinite(slope) ? slope : 0;
  }
  return contrast;
}

static void average_item(const Averager *averager, const SubPoint *points, const RoughItem *found,
                         const Program *program, Assembly *assembly, const Sampled *sampled) {
  const Samples *samples = sampled->samples;
  int n = samples->per_item;
  bool has_states = coefficient_states(averager->term->coefficient);
  size_t first_point = (size_t)found->item * n;
  double contrast = found->is_complete ? 1 : INFINITY;
  Tally tallies[MOST_VERTICES][MEANS];
  memset(tallies, 0, n * sizeof *tallies);
  for (int pass = 0; pass < (has_states ? n : 1); pass++) {
    hold_states(averager->detail.program, program, first_point + pass);
    for (int k = found->first; k < found->end; k += BLOCK_POINTS)
      tally_block(averager, sampled, assembly, &samples->items[found->item], points + k,
                  PetscMin(BLOCK_POINTS, found->end - k), has_states ? pass : -1, tallies);
  }
  for (int q = 0; q < n; q++)
    if (tallies[q]->weight > 0 &&
        (averager->term->kind == TERM_TRANSPORT || samples->weights[first_point + q] != 0))
      contrast = fmax(contrast, set_average(averager, assembly, tallies[q], first_point + q));
  if (!(contrast > fmax(1.1, assembly->blemish.contrast)) || found->first == found->end) return;
  assembly->blemish = (Blemish){averager->term->coefficient->label, {0}, contrast};
  copy_doubles(assembly->blemish.x, points[(found->first + found->end) / 2].site.x, AXES);
}

void averager_apply(Averager *averager, Rough *rough, const Program *program, Assembly *assembly,
                    Sampled *sampled) {
  const Environment *environment = averager->environment;
  Window whole = mesh_window(environment->mesh);
  scanner_prepare(averager->scanner, environment->parameters,
                  &(Window){{interval_of(assembly->t, assembly->t)}}, &whole);
  rough_update(rough, averager->scanner);
  if (!rough->items->size) return;
  size_t points = (size_t)sampled->samples->count * sampled->samples->per_item;
  copy_doubles(averager->values, sampled->values, points);
  for (int s = 0; sampled->slopes && s < assembly->op->inputs; s++)
    if (averager->slopes[s]) copy_doubles(averager->slopes[s], sampled->slopes[s], points);
  program_load(averager->detail.program, INPUT_PARAMETER, environment->parameters);
  program_put_instant(averager->detail.program, environment, assembly->t);
  const RoughItem *items = (const void *)rough->items->data;
  for (size_t k = 0; k < rough->items->size / sizeof *items; k++)
    average_item(averager, (const void *)rough->points->data, &items[k], program, assembly,
                 sampled);
  sampled->values = averager->values;
  if (sampled->slopes) sampled->slopes = (const double *const *)averager->slopes;
}
