// The report's figure of the domain, with its regions, named boundaries and sensors.
#include "app/report/report.h"

#include "app/report/slice.h"
#include "models/forward/pde/domain.h"
#include "models/forward/pde/part_names.h"
#include "models/problem/evaluator.h"
#include "models/problem/places.h"
#include "solver/base/index.h"
#include "solver/base/numbers.h"

enum { MOST_REGIONS = 6, MOST_BOUNDARIES = 7, MOST_SENSORS = 1000, MOST_FACES = 3000 };

// The first is for what is in no region.
static const char *const TINTS[MOST_REGIONS + 1] = {"#e4e4e4", "#cfe3f1", "#f7dcc8", "#c9ebdf",
                                                    "#f0d9e6", "#f8edc0", "#d9d4f0"};

typedef struct {
  int count;
  const Region *regions[MOST_REGIONS]; // largest first, so that one within another shows
  PointEval eval;
} RegionTints;

static RegionTints region_tints_of(Arena *arena, const Forward *forward,
                                   const Environment *environment) {
  RegionTints tints = {PetscMin(forward->region_count, MOST_REGIONS), {0}, {0}};
  const Expression *insides[MOST_REGIONS] = {0};
  double sizes[MOST_REGIONS];
  for (int k = 0; k < tints.count; k++) {
    double size = region_size(&forward->regions[k], environment);
    int place = k;
    for (; place > 0 && sizes[place - 1] < size; place--)
      sizes[place] = sizes[place - 1], tints.regions[place] = tints.regions[place - 1];
    sizes[place] = size;
    tints.regions[place] = &forward->regions[k];
  }
  for (int k = 0; k < tints.count; k++) insides[k] = tints.regions[k]->inside;
  tints.eval = point_eval_create(arena, environment, insides, tints.count);
  return tints;
}

static double tint_at(const void *context, const Site *site) {
  const RegionTints *tints = context;
  int tint = tints->count;
  point_eval(tints->eval, site, NULL);
  while (tint > 0 && point_eval_output(tints->eval, tint - 1) == 0) tint--;
  return tint;
}

// In 3-D, where the plane cuts the face.
static void trace_face(Page *page, Slice slice, Facet facet) {
  int normal = AXES - slice.across - slice.up;
  Cell cell;
  mesh_cell(slice.mesh, facet.cell, &cell);
  for (int pair = 0; pair < MOST_VERTICES * MOST_VERTICES; pair++) {
    int a = pair / MOST_VERTICES, b = pair % MOST_VERTICES;
    if (!shape_face_has(cell.shape, facet.face, a) || !shape_face_has(cell.shape, facet.face, b))
      continue;
    const double *p = cell.corners[a], *q = cell.corners[b];
    bool is_flat = slice.mesh->dimension < AXES;
    if (is_flat ? a != b : !(p[normal] <= slice.depth && slice.depth < q[normal])) continue;
    double share = is_flat ? 0 : (slice.depth - p[normal]) / (q[normal] - p[normal]);
    plot(page, "%.9g %.9g\n", p[slice.across] + share * (q[slice.across] - p[slice.across]),
         p[slice.up] + share * (q[slice.up] - p[slice.up]));
  }
  plot(page, "\n");
}

static void trace_boundaries(Page *page, Slice slice, Buffer *layers) {
  const Mesh *mesh = slice.mesh;
  int shown = 0;
  for (const Part *part = mesh->parts;
       part < mesh->parts + mesh->part_count && shown < MOST_BOUNDARIES; part++) {
    if (mesh->is_box || !part->facet_count) continue;
    plot(page, "$edge%d << END\nNaN NaN\n\n", shown);
    for (int k = 0; k < part->facet_count;
         k += mesh->dimension == AXES ? 1 : 1 + part->facet_count / MOST_FACES)
      trace_face(page, slice, part->facets[k]);
    plot(page, "END\n");
    buffer_format(layers, ", $edge%d u 1:2 w l lw 3 lc '%s' t '%s'", shown, COLOURS[shown],
                  plot_text(page, part_label(page->arena, part)));
    shown++;
  }
}

static bool is_measured_in(const Forward *shown, const Group *group, int row) {
  const Forward *forward = group->cohorts[group->cohort_of[row]].experiment->forward;
  return forward == shown ||
         (forward && forward->mesh && !forward->moving_box && !shown->moving_box &&
          same_doubles(forward->mesh->low, shown->mesh->low, AXES) &&
          same_doubles(forward->mesh->high, shown->mesh->high, AXES));
}

static double coordinate_of(const Group *group, int row, int axis, const double *values) {
  const Variable *variable = group_variable(
      group,
      place_coordinate_name(group->cohorts[group->cohort_of[row]].experiment->forward, axis));
  return variable->moving ? variable_at(variable, row, values) : group->sites[row].x[axis];
}

static void mark_sensors(Page *page, Slice slice, const Problem *problem, const double *values,
                         Buffer *layers) {
  Index *seen = index_create(page->arena);
  plot(page, "$sensors << END\nNaN NaN\n");
  int count = 0;
  FOR_GROUPS(group, problem)
  for (int row = 0; group->has_places && row < group->rows && count < MOST_SENSORS; row++) {
    char line[64];
    (void)snprintf(line, sizeof line, "%.9g %.9g\n",
                   coordinate_of(group, row, slice.across, values),
                   coordinate_of(group, row, slice.up, values));
    if (!is_measured_in(problem->forward, group, row) || index_find(seen, line)) continue;
    index_put(seen, arena_format(page->arena, "%s", line), seen);
    plot(page, "%s", line);
    count++;
  }
  plot(page, "END\n");
  buffer_text(layers, ", $sensors u 1:2 w p pt 7 ps 0.6 lc '#000000' t 'sensors'");
}

static void draw_domain(Page *page, Slice slice, const Problem *problem, const RegionTints *tints) {
  Buffer *layers = buffer_create(page->arena);
  slice_figure(page, slice, 260);
  plot(page,
       "set key outside right top Left reverse samplen 1.5\nunset colorbox\nset cbrange "
       "[0:%d]\nset palette defined (",
       MOST_REGIONS);
  for (int k = 0; k <= MOST_REGIONS; k++)
    plot(page, "%d '%s'%s", k, TINTS[k], k < MOST_REGIONS ? ", " : ")\n");
  slice_pixels(page, slice, tint_at, tints);
  for (int k = 0; k < tints->count; k++)
    buffer_format(layers, ", NaN w p pt 5 ps 1.5 lc '%s' t '%s'", TINTS[k + 1],
                  plot_text(page, tints->regions[k]->name));
  trace_boundaries(page, slice, layers);
  mark_sensors(page, slice, problem, tints->eval.environment->parameters, layers);
  plot(page, "plot $map u 1:2:3 w image notitle%s\n", layers->data);
}

void report_domain(Page *page, const Results *results) {
  const Problem *problem = results->problem;
  const Mesh *mesh = problem->forward ? problem->forward->mesh : NULL;
  if (!mesh || mesh->dimension == 1) return;
  Evaluator *evaluator = evaluator_create(page->arena, problem);
  for (int i = 0; results->ledger.draws && i < problem->parameters->dimension; i++)
    evaluator->values[i] = results->summaries[i].q50;
  const MovingBox *box = problem->forward->moving_box;
  if (box && moving_box_lay(page->arena, box, evaluator->values, &mesh)) return;
  evaluator->environment.mesh = mesh;
  RegionTints tints = region_tints_of(page->arena, problem->forward, &evaluator->environment);
  html(page, "<h2>The domain</h2>\n<div class=\"figures\">\n");
  for (int up = 1; up < mesh->dimension; up++) {
    int normal = AXES - up;
    draw_domain(page, (Slice){mesh, 0, up, (mesh->low[normal] + mesh->high[normal]) / 2}, problem,
                &tints);
  }
  html(page, "</div>\n%s",
       mesh->dimension == AXES ? "<p class=\"aside\">Sensors at every depth are shown.</p>\n" : "");
  if (results->ledger.draws && (box || problem->forward->moving_row_count))
    html(page, "<p class=\"aside\">What follows the parameters is drawn at their medians.</p>\n");
  if (problem->experiments.count > 1)
    html(page,
         "<p class=\"aside\">As in experiment %s, with the sensors of all that have the same "
         "extent.</p>\n",
         escaped(page, problem->experiments.items->name));
}
