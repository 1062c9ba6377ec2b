// Reads a box's axes and places its cell edges, also for the coarse and the finer copy.
#include "models/forward/pde/box.h"

#include "models/forward/pde/interface_edges.h"
#include "solver/base/numbers.h"

#include <math.h>

static const char *const AXIS_NAMES[AXES] = {"x", "y", "z"};

static const char *const INIT_ADVICE = ". Give its parameters `init` values at which it is right";

// A stretch of an axis, whose cells grow by a constant factor.
typedef struct {
  double low, high;
  int cells;
  double growth; // the logarithm of that factor, times the cells
} Stretch;

typedef struct {
  int count;
  Stretch *stretches;
  const Expression **edges; // one more than the stretches
  bool moves;    // some edge uses parameters, and the stretches are those of their defaults
  bool is_plain; // a range, whose cells the domain's `cells` gives
} AxisPlan;

static PetscErrorCode read_edges(Context *context, const Node *edges, const char *name,
                                 AxisPlan *plan) {
  plan->count = edges->count - 1;
  plan->stretches = NEW(context->arena, Stretch, plan->count);
  plan->edges = NEW(context->arena, const Expression *, edges->count);
  for (int k = 0; k < edges->count; k++) {
    const Formula *formula = NULL;
    PetscCall(formula_compile(context->scope, edges->items[k],
                              k ? "the range's end" : "the range's start", OF_PARAMETERS,
                              &formula));
    plan->edges[k] = formula->expression;
    plan->moves |= formula->expression->reads != 0;
  }
  for (int k = 0; k < plan->count; k++) {
    Stretch *stretch = &plan->stretches[k];
    stretch->low = expression_value(plan->edges[k], context->parameters->defaults);
    stretch->high = expression_value(plan->edges[k + 1], context->parameters->defaults);
    if (!(stretch->low < stretch->high && isfinite(stretch->high - stretch->low)))
      return fail_at(edges, "the range of %s is the wrong way round: %g is not below %g%s", name,
                     stretch->low, stretch->high, plan->moves ? INIT_ADVICE : "");
  }
  return 0;
}

static PetscErrorCode read_stretches(Context *context, const Node *node, const char *name,
                                     AxisPlan *plan) {
  const Node *edges = NULL, *cells = NULL, *ratio = node_get(node, "ratio");
  PetscCall(node_expect_map(node, "an axis", "edges, cells, ratio"));
  PetscCall(node_require(node, "edges", "an axis in stretches", &edges));
  PetscCall(node_require(node, "cells", "an axis in stretches", &cells));
  if (edges->kind != NODE_LIST || edges->count < 2)
    return fail_at(edges, "edges must list at least two places, such as [0, 1, 10]");
  PetscCall(read_edges(context, edges, name, plan));
  for (const Node *const *list = (const Node *const[]){cells, ratio, NULL}; *list; list++)
    if ((*list)->kind == NODE_LIST && (*list)->count != plan->count)
      return fail_at(*list, "this list has %d entries, but the edges of %s make %d stretches",
                     (*list)->count, name, plan->count);
  for (int k = 0; k < plan->count; k++) {
    Stretch *stretch = &plan->stretches[k];
    double last_over_first = 1;
    PetscCall(read_integer(context->scope, node_item(cells, k), "cells", 1, MOST_MESH_UNKNOWNS,
                           &stretch->cells));
    if (ratio)
      PetscCall(read_positive(context->scope, node_item(ratio, k), "ratio", &last_over_first));
    stretch->growth =
        stretch->cells > 1 ? log(last_over_first) * stretch->cells / (stretch->cells - 1) : 0;
  }
  return 0;
}

static PetscErrorCode read_axes(Context *context, const Node *domain, Mesh *mesh, AxisPlan *plans) {
  for (int axis = 0; axis < AXES; axis++) {
    const Node *node = node_get(domain, AXIS_NAMES[axis]);
    if (!node) continue;
    if (axis != mesh->dimension++)
      return fail_at(node, "the domain has %s but no %s", AXIS_NAMES[axis],
                     AXIS_NAMES[mesh->dimension - 1]);
    plans[axis].is_plain = node->kind != NODE_MAP;
    if (plans[axis].is_plain && (node->kind != NODE_LIST || node->count != 2))
      return fail_at(node, "%s must be a range, such as [0, 1], or {edges, cells, ratio}",
                     AXIS_NAMES[axis]);
    PetscCall((plans[axis].is_plain ? read_edges : read_stretches)(context, node, AXIS_NAMES[axis],
                                                                   &plans[axis]));
  }
  return mesh->dimension
             ? 0
             : fail_at(domain, "the domain needs a range for 'x', such as [0, 1], or a `mesh`");
}

static int cells_of(const AxisPlan *plan) {
  double cells = 0;
  for (int k = 0; k < plan->count; k++) cells += plan->stretches[k].cells;
  return (int)fmin(cells, 1e9);
}

// A list has an entry for each axis, or for each that is a plain range.
static PetscErrorCode read_cells(Context *context, const Node *domain, int dimension,
                                 AxisPlan *plans) {
  const Node *cells = node_get(domain, "cells");
  int plain = 0;
  for (int axis = 0; axis < dimension; axis++) plain += plans[axis].is_plain;
  if (!plain)
    return cells ? fail_at(cells, "every axis has its own cells, so the domain takes none") : 0;
  PetscCall(node_require(domain, "cells", "the domain", &cells));
  bool for_all = cells->kind == NODE_LIST && cells->count == dimension;
  if (cells->kind == NODE_LIST && !for_all && cells->count != plain)
    return fail_at(cells, "cells has %d entries, but the domain has %d axes", cells->count,
                   dimension);
  for (int axis = 0, next = 0; axis < dimension; axis++) {
    int count = 0;
    if (!plans[axis].is_plain && !for_all) continue;
    PetscCall(read_integer(context->scope, node_item(cells, next++), "cells", 1, MOST_MESH_UNKNOWNS,
                           &count));
    if (plans[axis].is_plain) plans[axis].stretches->cells = count;
    if (count != cells_of(&plans[axis]))
      return fail_at(cells, "%s has %d cells in its stretches, not %d", AXIS_NAMES[axis],
                     cells_of(&plans[axis]), count);
  }
  return 0;
}

static PetscErrorCode read_spacing(const Node *spacing, AxisPlan *plan) {
  int logarithmic = 0;
  PetscCall(node_choice(spacing, "spacing", "uniform, log", &logarithmic));
  if (!logarithmic) return 0;
  if (!plan->is_plain)
    return fail_at(spacing, "x is given in stretches, which `ratio` grades; leave spacing out");
  if (plan->stretches->low <= 0)
    return fail_at(spacing, "log spacing needs a range of x that starts above 0; to grade towards "
                            "a wall, write x as {edges, cells, ratio}");
  plan->stretches->growth = log(plan->stretches->high / plan->stretches->low);
  return 0;
}

static PetscErrorCode read_periodic(const Node *periodic, Mesh *mesh) {
  for (int k = 0; k < node_length(periodic); k++) {
    int axis = 0;
    PetscCall(node_choice(node_item(periodic, k), "a periodic axis",
                          (const char *[]){"x", "x, y", "x, y, z"}[mesh->dimension - 1], &axis));
    mesh->is_periodic[axis] = true;
  }
  return 0;
}

// `index` counts cells from the stretch's start, and need not be whole.
static double place_in(const Stretch *s, double index) {
  double length = s->high - s->low;
  return s->low + (s->growth != 0
                       ? length * (expm1(s->growth * index / s->cells) / expm1(s->growth))
                       : length * index / s->cells);
}

// With interfaces, the n cells between two of them become 2 n + 1, so that no other node stays in
// place.
static int place_edges(const AxisPlan *plan, const bool *is_interface, double *x) {
  int count = 0, first = 0;
  for (const Stretch *s = plan->stretches; s && s < plan->stretches + plan->count;
       first += s++->cells)
    for (int from = 0, to = 1; from < s->cells; from = to++) {
      while (to < s->cells && !(is_interface && is_interface[first + to])) to++;
      int cells = !is_interface ? to - from : to - from == 1 ? 2 : 2 * (to - from) + 1;
      for (int i = 0; i < cells; i++)
        x[count++] = place_in(s, from + (double)i * (to - from) / cells);
      x[count] = s->high; // until the next cell begins there
    }
  return count;
}

static PetscErrorCode lay_axis(Context *context, const Node *node, const AxisPlan *plan, int axis,
                               Mesh *mesh) {
  SCOPED_ARENA(scratch);
  const PdeModel *coarser = (const PdeModel *)context->variation.coarser;
  double *x = mesh->coordinates[axis] =
      NEW(context->arena, double, (coarser ? 3 : 1) * cells_of(plan) + 1);
  mesh->cells[axis] =
      place_edges(plan, coarser ? find_interface_edges(scratch, coarser, axis) : NULL, x);
  for (int i = 0; i < mesh->cells[axis]; i++)
    if (!(x[i + 1] - x[i] > 1e-14 * fabs(x[i])))
      return fail_at(node, "the cells near %g are too small for numbers of that size", x[i]);
  return 0;
}

// A quarter of the cells, but not too few to show anything. Returns the share that is kept.
static double coarsen(AxisPlan *plan, int dimension, bool applies) {
  int before = cells_of(plan), after = 0;
  double share = clamp((dimension == 1 ? 24.0 : dimension == 2 ? 16.0 : 8.0) / before, 0.25, 1);
  for (Stretch *s = plan->stretches; s < plan->stretches + plan->count; s++) {
    int cells = (int)ceil(share * s->cells - 1e-9);
    after += cells;
    if (applies) s->cells = cells;
  }
  return (double)after / before;
}

PetscErrorCode box_read(Context *context, const Node *domain, int states, Mesh *mesh,
                        double *coarse_share) {
  AxisPlan plans[AXES] = {{0}};
  double unknowns = states;
  if (node_get(domain, "refine"))
    return fail_at(node_get(domain, "refine"), "refine is for a `mesh`; give a box more `cells`");
  PetscCall(read_axes(context, domain, mesh, plans));
  PetscCall(read_cells(context, domain, mesh->dimension, plans));
  PetscCall(read_spacing(node_get(domain, "spacing"), plans));
  PetscCall(read_periodic(node_get(domain, "periodic"), mesh));
  *coarse_share = 1;
  for (int axis = 0; axis < mesh->dimension; axis++)
    *coarse_share *= coarsen(&plans[axis], mesh->dimension, context->variation.is_coarse);
  for (int axis = 0; axis < mesh->dimension; axis++) unknowns *= cells_of(&plans[axis]) + 1;
  if (unknowns > MOST_MESH_UNKNOWNS)
    return fail_at(node_get(domain, "cells") ? node_get(domain, "cells") : domain,
                   "the mesh has %.3g unknowns, more than the limit of %d", unknowns,
                   MOST_MESH_UNKNOWNS);
  for (int axis = 0; axis < mesh->dimension; axis++)
    PetscCall(lay_axis(context, node_get(domain, AXIS_NAMES[axis]), &plans[axis], axis, mesh));
  mesh_finish_box(context->arena, mesh);
  return 0;
}

static MovingAxis moving_axis(Arena *arena, const AxisPlan *plan, const double *x, int cells) {
  MovingAxis axis = {plan->count + 1, plan->edges, NEW(arena, int, plan->count + 1), false};
  for (int k = 1; k < plan->count; k++)
    axis.nodes[k] = find_interval(x, cells + 1, plan->stretches[k].low);
  axis.nodes[plan->count] = cells;
  return axis;
}

PetscErrorCode box_follow_parameters(Forward *forward) {
  Context *context = forward->context;
  const Node *domain = node_get(forward->section, "domain"), *moving = NULL;
  const Mesh *mesh = forward->mesh;
  AxisPlan plans[AXES] = {{0}};
  MovingBox box = {.initial = mesh};
  if (!mesh->is_box) return 0;
  PetscCall(read_axes(context, domain, &(Mesh){0}, plans));
  for (int axis = 0; axis < AXES; axis++) {
    if (!plans[axis].moves) continue;
    moving = node_get(domain, AXIS_NAMES[axis]);
    box.axes[axis] =
        moving_axis(context->arena, &plans[axis], mesh->coordinates[axis], mesh->cells[axis]);
  }
  if (!moving) return 0;
  box.axes->is_logarithmic = node_is(node_get(domain, "spacing"), "log");
  for (int k = 0; k < context->parameters->count; k++)
    if (context->parameters->items[k].field)
      return fail_at(moving,
                     "the box cannot use parameters, since the field '%s' is laid over it, and its "
                     "blocks or lengths would move too. Keep the box fixed, and put the unknown "
                     "depth in a region or a formula",
                     context->parameters->items[k].name);
  if (moving_box_lay(context->arena, &box, context->parameters->defaults, &mesh))
    return fail_at(moving, "%s%s", error_message(), INIT_ADVICE);
  forward->moving_box = COPY(context->arena, MovingBox, &box, 1);
  return 0;
}
