#include "solver/pde/rough.h"

#include "solver/base/numbers.h"
#include "solver/field/subcell.h"

enum { ITEMS_PER_LEAF = 4 };

struct Averager {
  const Term *term;
  const Environment *environment;
  Scanner *scanner;
  CoefficientProgram detail; // over a block of sub-points
  bool is_harmonic;
  double *values, **slopes;
};

// Some items that lie near each other.
typedef struct {
  Bounds bounds;
  double lengths[AXES]; // of the longest
} Cluster;

typedef struct {
  int item, first, end; // of its points
  bool is_complete;
} RoughItem;

struct Rough {
  const Samples *samples;
  int leaves;        // a power of two
  Cluster *clusters; // a binary tree: k has the children 2 k and 2 k + 1
  long generation;   // of the scanner, when these were found
  Buffer *items, *points;
};

Averager *averager_create(Arena *arena, const Operator *op, const Term *term,
                          const Environment *environment, int most_points) {
  const Coefficient *coefficient = term->coefficient;
  int states = op->physics.states, dimension = op->physics.mesh->dimension;
  if (!coefficient->watch || (term->part && dimension == 1)) return NULL;
  Averager *averager = NEW(arena, Averager, 1);
  *averager = (Averager){term,
                         environment,
                         scanner_create(arena, coefficient->watch),
                         coefficient_program(arena, op, coefficient, BLOCK_POINTS),
                         term->kind == TERM_TRANSPORT && term->form.kind == FORM_DIFFUSION &&
                             (dimension == 1 || op->physics.takes_resistances),
                         NEW(arena, double, most_points),
                         NEW(arena, double *, states)};
  for (int s = 0; s < states; s++)
    if (coefficient->slopes[s]) averager->slopes[s] = NEW(arena, double, most_points);
  return averager;
}

static Cluster cluster_of(const Samples *samples, int item) {
  Cell cell;
  mesh_cell(samples->mesh, samples->items[item].at.cell, &cell);
  Cluster cluster = {bounds_within(cell_bounds(&cell, samples->items[item].rule->face)), {0}};
  for (int axis = 0; axis < AXES; axis++)
    cluster.lengths[axis] = cluster.bounds.high[axis] - cluster.bounds.low[axis];
  return cluster;
}

static void absorb(Cluster *cluster, Cluster other) {
  for (int axis = 0; axis < AXES; axis++) {
    cluster->bounds.low[axis] = PetscMin(cluster->bounds.low[axis], other.bounds.low[axis]);
    cluster->bounds.high[axis] = PetscMax(cluster->bounds.high[axis], other.bounds.high[axis]);
    cluster->lengths[axis] = PetscMax(cluster->lengths[axis], other.lengths[axis]);
  }
}

Rough *rough_create(Arena *arena, const Samples *samples) {
  Rough rough = {.samples = samples,
                 .leaves = 1,
                 .items = buffer_create(arena),
                 .points = buffer_create(arena)};
  while (rough.leaves * ITEMS_PER_LEAF < samples->count) rough.leaves *= 2;
  rough.clusters = NEW(arena, Cluster, 2 * rough.leaves);
  for (int k = 0; k < 2 * rough.leaves; k++)
    rough.clusters[k].bounds =
        (Bounds){{INFINITY, INFINITY, INFINITY}, {-INFINITY, -INFINITY, -INFINITY}};
  for (int k = 0; k < samples->count; k++)
    absorb(&rough.clusters[rough.leaves + k / ITEMS_PER_LEAF], cluster_of(samples, k));
  for (int k = 2 * rough.leaves - 1; k > 1; k--) absorb(&rough.clusters[k / 2], rough.clusters[k]);
  return COPY(arena, Rough, &rough, 1);
}

static bool is_smooth(Scanner *scanner, Cluster cluster) {
  Window window = window_of(cluster.bounds);
  return cluster.bounds.low[0] > cluster.bounds.high[0] ||
         scanner_is_smooth(scanner, &window, cluster.lengths);
}

static void find_rough(Scanner *scanner, Rough *rough, int branch) {
  const Samples *samples = rough->samples;
  if (is_smooth(scanner, rough->clusters[branch])) return;
  for (int k = 0; k < 2 && branch < rough->leaves; k++) find_rough(scanner, rough, 2 * branch + k);
  for (int k = 0; k < ITEMS_PER_LEAF && branch >= rough->leaves; k++) {
    RoughItem found = {(branch - rough->leaves) * ITEMS_PER_LEAF + k,
                       (int)(rough->points->size / sizeof(SubPoint)), 0, true};
    if (found.item >= samples->count || is_smooth(scanner, cluster_of(samples, found.item)))
      continue;
    const Item *item = &samples->items[found.item];
    found.is_complete = subcell_points(scanner, samples->mesh,
                                       (Facet){item->at.cell, item->rule->face}, rough->points);
    found.end = (int)(rough->points->size / sizeof(SubPoint));
    buffer_append(rough->items, &found, sizeof found);
  }
}

// A sub-point's part in the average at each of the item's points, before they are scaled to sum
// to 1.
static void shares_of(const Averager *averager, const Samples *samples, const Item *item,
                      const SubPoint *point, double shares[MOST_VERTICES]) {
  double weight = point->weight;
  if (averager->term->kind == TERM_TRANSPORT) {
    fill_doubles(shares, 1, MOST_VERTICES);
    // A shell's resistance falls with its area.
    if (samples->mesh->dimension == 1 && averager->is_harmonic)
      weight /= square(radial_weight(samples->mesh->geometry, point->site.x[0]));
  } else if (samples->sampling == AT_VERTICES) {
    shape_values(item->rule->shape, point->site.local, shares);
  } else {
    rule_cardinals(item->rule, point->site.local, shares);
  }
  for (int q = 0; q < samples->per_item; q++) shares[q] *= weight;
}

// Sums over an item's sub-points, for each of its points.
typedef struct {
  double shares[MOST_VERTICES], values[MOST_VERTICES], inverses[MOST_VERTICES];
  double slopes[MOST_PDE_STATES][MOST_VERTICES];
} Tally;

// With the states of the item's point `only`, or for all of them if that is negative.
static void tally_block(const Averager *averager, const Sampled *sampled, Assembly *assembly,
                        const Item *item, const SubPoint *points, int count, int only,
                        Tally *tally) {
  Program *program = averager->detail.program;
  for (int k = 0; k < count; k++) {
    program_put_position(program, averager->environment, k, &points[k].site);
    program_put_fields(program, averager->environment, k, &points[k].site);
  }
  program->changed |= READS_ALL & ~READS_PARAMETER & ~READS_TIME;
  program_run(program, count);
  for (int k = 0; k < count; k++) {
    double shares[MOST_VERTICES],
        value = assembly_check(assembly, averager->term->coefficient, program->outputs[0][k],
                               averager->term->never_negative);
    shares_of(averager, sampled->samples, item, &points[k], shares);
    for (int q = PetscMax(only, 0); q < (only < 0 ? sampled->samples->per_item : only + 1); q++) {
      tally->shares[q] += shares[q];
      tally->values[q] += shares[q] * value;
      if (shares[q] != 0) tally->inverses[q] += shares[q] / fmax(value, 0);
      for (int s = 0; sampled->slopes && s < assembly->op->physics.states; s++)
        if (averager->slopes[s])
          tally->slopes[s][q] += shares[q] * averager->detail.slopes[s][k] /
                                 (averager->is_harmonic ? square(value) : 1);
    }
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

static void note_blemish(const Averager *averager, Assembly *assembly, const RoughItem *rough,
                         const SubPoint *points, const Tally *tally) {
  const Term *term = averager->term;
  bool is_guessed = term->kind == TERM_TRANSPORT && term->form.kind == FORM_DIFFUSION &&
                    assembly->op->physics.mesh->dimension > 1;
  double contrast =
      !rough->is_complete ? INFINITY
      : is_guessed ? fmin(1e300, tally->values[0] * tally->inverses[0] / square(tally->shares[0]))
                   : 0;
  if (!(contrast > fmax(1.5, assembly->blemish.contrast)) ||
      (rough->is_complete && tally->values[0] == 0))
    return;
  assembly->blemish = (Blemish){term->coefficient->label, {0}, contrast};
  copy_doubles(assembly->blemish.x, points[(rough->first + rough->end) / 2].site.x, AXES);
}

static void average_item(const Averager *averager, const Rough *rough, const RoughItem *found,
                         const Program *program, Assembly *assembly, const Sampled *sampled) {
  const SubPoint *points = (const void *)rough->points->data;
  const Samples *samples = sampled->samples;
  int n = samples->per_item, states = assembly->op->physics.states;
  bool has_states = coefficient_states(averager->term->coefficient);
  size_t first_point = (size_t)found->item * n;
  Tally tally;
  memset(&tally, 0, offsetof(Tally, slopes) + states * sizeof tally.slopes[0]);
  for (int pass = 0; pass < (has_states ? n : 1); pass++) {
    hold_states(averager->detail.program, program, first_point + pass);
    for (int k = found->first; k < found->end; k += BLOCK_POINTS)
      tally_block(averager, sampled, assembly, &samples->items[found->item], points + k,
                  PetscMin(BLOCK_POINTS, found->end - k), has_states ? pass : -1, &tally);
  }
  for (int q = 0; q < n; q++) {
    double total = tally.shares[q];
    if (!(total > 0) ||
        (averager->term->kind != TERM_TRANSPORT && samples->weights[first_point + q] == 0))
      continue;
    double value = averager->values[first_point + q] =
        averager->is_harmonic ? total / tally.inverses[q] : tally.values[q] / total;
    for (int s = 0; sampled->slopes && s < states; s++) {
      double slope = tally.slopes[s][q] / total * (averager->is_harmonic ? square(value) : 1);
      if (averager->slopes[s]) averager->slopes[s][first_point + q] = isfinite(slope) ? slope : 0;
    }
  }
  note_blemish(averager, assembly, found, points, &tally);
}

void averager_apply(Averager *averager, Rough *rough, const Program *program, Assembly *assembly,
                    Sampled *sampled) {
  const Environment *environment = averager->environment;
  Window whole = mesh_window(environment->mesh);
  scanner_prepare(averager->scanner, environment->parameters,
                  &(Window){{interval_of(assembly->t, assembly->t)}}, &whole);
  if (rough->generation != averager->scanner->generation) {
    rough->generation = averager->scanner->generation;
    buffer_clear(rough->items);
    buffer_clear(rough->points);
    find_rough(averager->scanner, rough, 1);
  }
  if (!rough->items->size) return;
  size_t points = (size_t)sampled->samples->count * sampled->samples->per_item;
  copy_doubles(averager->values, sampled->values, points);
  for (int s = 0; sampled->slopes && s < assembly->op->physics.states; s++)
    if (averager->slopes[s]) copy_doubles(averager->slopes[s], sampled->slopes[s], points);
  program_load(averager->detail.program, INPUT_PARAMETER, environment->parameters);
  program_load(averager->detail.program, INPUT_TIME, &assembly->t);
  const RoughItem *items = (const void *)rough->items->data;
  for (size_t k = 0; k < rough->items->size / sizeof *items; k++)
    average_item(averager, rough, &items[k], program, assembly, sampled);
  sampled->values = averager->values;
  if (sampled->slopes) sampled->slopes = (const double *const *)averager->slopes;
}
