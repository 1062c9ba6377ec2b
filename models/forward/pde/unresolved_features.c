// Tests a solved model for narrow features that fall between its nodes or steps.
#include "models/forward/pde/unresolved_features.h"

#include "models/forward/pde/domain.h"
#include "solver/base/numbers.h"
#include "solver/breakpoints/moving_features.h"
#include "solver/breakpoints/subcell_quadrature.h"
#include "solver/mesh/locate.h"

// A point of the face whose value lies far outside those at its vertices; or NULL.
static const Site *find_lost_value(Scanner *scanner, PointEval eval, Facet facet, double t,
                                   Buffer *points) {
  const Mesh *mesh = eval.environment->mesh;
  double low = INFINITY, high = -INFINITY;
  int nodes[MOST_VERTICES];
  Cell cell;
  mesh_cell(mesh, facet.cell, &cell);
  subcell_points_if_cut(scanner, mesh, facet, points);
  if (!points->size) return NULL;
  mesh_cell_nodes(mesh, facet.cell, nodes);
  for (int v = 0; v < mesh->vertices; v++) {
    if (!shape_face_has(cell.shape, facet.face, v)) continue;
    Site site = site_at_node(mesh, nodes[v]);
    site.t = t;
    double value = point_eval(eval, &site, NULL);
    low = fmin(low, value);
    high = fmax(high, value);
  }
  for (int k = 0; k < sub_points_count(points); k++) {
    SubPoint *p = sub_points_at(points, k);
    p->site.t = t;
    double value = point_eval(eval, &p->site, NULL);
    if (fabs(value - clamp(value, low, high)) > high - low + 1e-9 * fabs(value)) return &p->site;
  }
  return NULL;
}

static void check_boundary(const PdeModel *solver, const Boundary *boundary, Warnings *warnings) {
  SCOPED_ARENA(scratch);
  const Forward *forward = &solver->base;
  double t = forward->timed ? (forward->start_time + solver->timing.end) / 2 : 0;
  Scanner *scanner = scanner_over_mesh(scratch, boundary->given.sharp, forward->environment, t);
  PointEval eval = coefficient_eval(scratch, forward->environment, &boundary->given);
  Buffer *points = buffer_create(scratch);
  const Site *lost = NULL;
  for (int k = 0; k < boundary->part->facet_count && !lost; k++)
    lost = find_lost_value(scanner, eval, boundary->part->facets[k], t, points);
  if (lost)
    warn(warnings,
         "%s has a feature near %s that falls between the nodes, and is lost. Put nodes on it, "
         "with `edges` or a mesh",
         boundary->given.label, point_text(scratch, forward->mesh, lost->x));
}

// Whether the value at a site lies far outside those half a cell to either side, along some axis.
static bool is_narrow_at(PointEval eval, const Site *site, Bounds cell) {
  const Mesh *mesh = eval.environment->mesh;
  double value = point_eval(eval, site, NULL);
  for (int axis = 0; axis < mesh->dimension; axis++) {
    double low = INFINITY, high = -INFINITY;
    for (int side = -1; side <= 1; side += 2) {
      Site beside = *site;
      beside.x[axis] += side * (cell.high[axis] - cell.low[axis]) / 2;
      if (beside.x[axis] < mesh->low[axis] || beside.x[axis] > mesh->high[axis]) continue;
      double other = point_eval(eval, &beside, NULL);
      low = fmin(low, other);
      high = fmax(high, other);
    }
    if (fmax(value - high, low - value) > high - low + 1e-3 * fabs(value)) return true;
  }
  return false;
}

// A node starts at the mean of the state, which holds the right amount only if the two are
// proportional.
static void check_initial(const PdeModel *solver, const Coefficient *initial, Warnings *warnings) {
  SCOPED_ARENA(scratch);
  const Forward *forward = &solver->base;
  Scanner *scanner =
      scanner_over_mesh(scratch, initial->sharp, forward->environment, forward->start_time);
  PointEval eval = coefficient_eval(scratch, forward->environment, initial);
  Buffer *points = buffer_create(scratch);
  for (int c = 0; c < forward->mesh->cell_count; c++) {
    Cell cell;
    mesh_cell(forward->mesh, c, &cell);
    subcell_points_if_cut(scanner, forward->mesh, (Facet){c, INTERIOR}, points);
    for (int k = 0; k < sub_points_count(points); k++) {
      SubPoint *point = sub_points_at(points, k);
      point->site.t = forward->start_time;
      if (!is_narrow_at(eval, &point->site, cell_bounds(&cell, INTERIOR))) continue;
      warn(warnings,
           "%s has a feature near %s that is narrower than a cell. What is stored there is not "
           "proportional to the state, so its amount comes out wrong. Put several cells across it, "
           "with `edges` or a mesh",
           initial->label, point_text(scratch, forward->mesh, point->site.x));
      return;
    }
  }
}

// One that moves with the parameters may have left the domain only for now.
static void check_regions(const Forward *forward, Warnings *warnings) {
  for (int k = 0; k < forward->region_count; k++) {
    const Region *region = &forward->regions[k];
    if (!region->part && (region->inside->reads & READS_PLACE) &&
        !(region->inside->reads & READS_PARAMETER) &&
        !(region_size(region, forward->environment) > 0))
      warn(warnings, "the region '%s' holds no part of the domain. Check its condition and units",
           region->name);
  }
}

static void check_moving(const PdeModel *model, const Coefficient *coefficient,
                         Warnings *warnings) {
  if (moving_feature_is_lost(coefficient->value, model->base.environment, model->timing.end))
    warn(warnings,
         "%s has a feature that follows a lumped state or a measure, and falls between the nodes. "
         "It is lost there: widen it, or put several cells across it",
         coefficient->label);
}

static void check_moving_features(const PdeModel *model, Warnings *warnings) {
  for (int k = 0; k < model->op->term_count; k++)
    check_moving(model, model->op->terms[k].coefficient, warnings);
  for (int s = 0; s < model->physics.states; s++)
    FOR_BOUNDARIES(boundary, &model->physics.equations[s])
  check_moving(model, &boundary->given, warnings);
  for (int k = 0; k < model->physics.globals.count; k++) {
    const Global *global = &model->physics.globals.items[k];
    if (global->kind == GLOBAL_INTEGRAL && !global->open)
      check_moving(model, &global->formula, warnings);
  }
}

// Returns false unless the measure reads a gradient of this state, at a place that stays put.
static bool locate_gradient(const PdeModel *solver, const Global *global, int state, Site *site) {
  const Mesh *mesh = solver->base.mesh;
  bool reads = false;
  if (global->kind != GLOBAL_VALUE || global->open ||
      !physics_reads_gradient(&solver->physics, global->formula.value))
    return false;
  *site = (Site){0};
  for (int axis = 0; axis < mesh->dimension; axis++) {
    if (global->place[axis]->reads & ~(unsigned)READS_PARAMETER) return false;
    site->x[axis] = expression_value(global->place[axis], solver->base.environment->parameters);
    reads = reads || expression_reads_state(global->formula.value,
                                            physics_gradient(&solver->physics, state, axis));
  }
  return reads && mesh_locate(mesh, site) <= 1;
}

// The harmonic mean gives a cut cell the right flux, but its slope is that of neither material.
static bool check_gradients(const PdeModel *solver, int state, const Coefficient *diffusion,
                            Warnings *warnings) {
  SCOPED_ARENA(scratch);
  const Forward *forward = &solver->base;
  if (!sharp_factors_have_jumps(diffusion->sharp)) return true;
  Scanner *scanner =
      scanner_over_mesh(scratch, diffusion->sharp, forward->environment, solver->timing.end);
  Buffer *points = buffer_create(scratch);
  for (int k = 0; k < solver->physics.globals.count; k++) {
    Site site;
    if (!locate_gradient(solver, &solver->physics.globals.items[k], state, &site)) continue;
    subcell_points_if_cut(scanner, forward->mesh, (Facet){site.cell, INTERIOR}, points);
    if (!points->size) continue;
    warn(warnings,
         "a gradient or a flux at %s is measured in a cell that holds a jump of %s, and comes out "
         "wrong. "
         "Put a cell edge on the jump, with `edges` or a mesh",
         point_text(scratch, forward->mesh, site.x), diffusion->label);
    return false;
  }
  return true;
}

void warn_of_unresolved_features(const PdeModel *solver, Warnings *warnings) {
  check_regions(&solver->base, warnings);
  for (int s = 0; s < solver->physics.states; s++) {
    const Equation *equation = &solver->physics.equations[s];
    const Coefficient *storage = &equation->storage;
    for (int axis = 0; axis < AXES &&
                       check_gradients(solver, s, &equation->diffusion[axis], warnings) &&
                       check_gradients(solver, s, &equation->flux[axis], warnings);)
      axis++;
    bool is_curved = coefficient_states(storage) ||
                     (equation->content.value && equation->content.value->degree == NONLINEAR);
    if (solver->base.timed && is_curved && equation->initial.sharp)
      check_initial(solver, &equation->initial, warnings);
    if (storage->value && has_moving_feature(storage->value, s))
      warn(warnings,
           "%s may have a narrow peak, whose place varies so that a step could pass over it. Write "
           "its integral as `content`, which no step can pass over",
           storage->label);
  }
  for (int s = 0; solver->base.mesh->dimension > 1 && s < solver->physics.states; s++)
    FOR_BOUNDARIES(boundary, &solver->physics.equations[s]) {
      if (boundary->kind == BOUNDARY_DIRICHLET && boundary->given.sharp &&
          !coefficient_states(&boundary->given))
        check_boundary(solver, boundary, warnings);
    }
  check_moving_features(solver, warnings);
}
