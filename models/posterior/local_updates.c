// Decides whether the tree sweep applies to a problem, and gives it the data as linear residuals.
//
// With predictions linear in the state u and normal noise, row i has the residual
//   r[i] = gain[i] * u(x[i]) + offset[i],
// and the log-likelihood is a constant less sum r^2 / 2. solver/pde/tree/tree.h updates that sum.
#include "models/posterior/local_updates.h"

#include "models/forward/pde/pde_type.h"
#include "models/unknowns/field.h"
#include "solver/base/numbers.h"

// The tree's Schur complements are dense over a cut through the mesh; this bounds them to a few
// hundred megabytes.
enum { LARGEST_CUT = 1200, MOST_NODES = 300000 };

struct LocalUpdater {
  const Problem *problem;
  Evaluator *evaluator;
  double *probes, *constants, *slopes; // readings, and by row the predictions from two sets of them
  Tree *tree;
  int layout_count;
  Datum **data; // by row
  int field_count;
  const Parameter **fields; // those that the tree sweeps, all of one shape
  double *built_for;        // the values that the tree's matrices were built for
  double log_constant;      // of the noise's densities, at those values
  int tried;                // the coordinate of the latest try
  double tried_value;
  Visitor visit;
  void *context;
};

// A field can be swept if a change in one block changes only that block's cells.
static bool acts_locally(const PdeModel *model, const Parameter *parameter) {
  FOR_BOUNDARIES(boundary, model->physics.equations) {
    const Expression *given = boundary->given.value;
    if (boundary->kind == BOUNDARY_DIRICHLET &&
        (reads_element_of(given, parameter) ||
         expression_reads(given, INPUT_BLOCKS, parameter->symbol->value->index, 1)))
      return false;
  }
  for (int k = 0; k < model->op->term_count; k++)
    if (reads_element_of(model->op->terms[k].coefficient->value, parameter)) return false;
  for (int k = 0; k < model->physics.equations->point_count; k++) {
    const PointSource *point = &model->physics.equations->points[k];
    for (int axis = 0; axis < model->base.mesh->dimension; axis++)
      if (reads_element_of(point->place[axis], parameter)) return false;
    if (reads_element_of(point->rate.value, parameter)) return false;
  }
  return true;
}

static bool is_sweepable(const Problem *problem, const Parameter *parameter) {
  if (!parameter->field || parameter->field->kind != FIELD_CELLS ||
      parameter_users(parameter) != BY_MODEL)
    return false;
  FOR_EXPERIMENTS(experiment, &problem->experiments)
  if (!acts_locally((const PdeModel *)experiment->forward, parameter)) return false;
  return true;
}

static const Parameter *largest_sweepable(const Problem *problem) {
  const Parameters *parameters = problem->parameters;
  const Parameter *largest = NULL;
  for (const Parameter *p = parameters->items; p < parameters->items + parameters->count; p++)
    if (is_sweepable(problem, p) && (!largest || p->size > largest->size)) largest = p;
  return largest;
}

static const char *obstacle_in_model(const Forward *forward) {
  if (!forward || forward->type != &forward_pde) return "the model is not a PDE";
  const PdeModel *model = (const PdeModel *)forward;
  const Mesh *mesh = model->base.mesh;
  if (forward->moving_box) return "the box follows the parameters";
  if (forward->moving_row_count) return "a place or time under `at` is no fixed number";
  if (!mesh_is_lattice(mesh)) return "the domain is a mesh, or periodic";
  if (forward->highest_mode) return "the rows read natural modes";
  if (model->op->transient) return "the PDE is time-dependent";
  if (model->physics.states > 1) return "the PDE has several states";
  if (model->op->has_galerkin_terms)
    return "the PDE has a `flux`, a diffusion tensor or an order above 1";
  if (!model->op->linear) return "the PDE is nonlinear";
  if (!model->op->symmetric)
    return "the PDE is not symmetric: it has a velocity, or a boundary value that depends on the "
           "state";
  if (model->op->physics.globals.count)
    return "the problem has a measure, a lumped state or a `mean`";
  for (int k = 0; k < model->physics.equations->point_count; k++)
    if (coefficient_states(&model->physics.equations->points[k].rate))
      return "a point source depends on the state";
  size_t nodes = mesh->node_count,
         longest = PetscMax(mesh->cells[0], PetscMax(mesh->cells[1], mesh->cells[2])) + 1;
  return nodes / longest > LARGEST_CUT || nodes > MOST_NODES
             ? "the mesh is too large for the tree's dense matrices"
             : NULL;
}

static const char *obstacle_in_data(const Problem *problem) {
  if (!problem->has_likelihood) return "there are no data to fit";
  for (const Group *group = problem->groups; group < problem->groups + problem->group_count;
       group++) {
    if (group->noise != noises) return "the noise is not normal";
    if (group->sides || group->series)
      return "some values are censored, or the noise is correlated";
    if (group->noise_reads & READS_STATE) return "the noise level depends on the prediction";
    FOR_COHORTS(cohort, group)
    if (cohort->prediction->degree == NONLINEAR) return "a prediction is not linear in the state";
  }
  return NULL;
}

const char *local_updates_obstacle(const Problem *problem) {
  FOR_EXPERIMENTS(experiment, &problem->experiments)
  if (obstacle_in_model(experiment->forward)) return obstacle_in_model(experiment->forward);
  if (!largest_sweepable(problem))
    return "no `cells` field enters only the diffusion, source and fluxes, by its local value";
  if (obstacle_in_data(problem)) return obstacle_in_data(problem);
  if (problem->sampler.local_updates == LOCAL_NEVER) return "sampler.local_updates is false";
  if (problem->sampler.ranks_per_chain > 1) return "each solve is shared by several ranks";
  return settings_allow_local_sweep(&problem->sampler)
             ? NULL
             : "they need the secant integrator, `selection: "
               "auto` and a basis that is not whitened";
}

// Each experiment has a tree of its own, but they may share a solve's factors.
static double solve_share(const LocalUpdater *updater) {
  return updater->problem->forward->cost * (0.2 + 0.8 / updater->layout_count);
}

static double refresh_in_solves(const LocalUpdater *updater) {
  return tree_plan_of(updater->tree)->refresh_seconds / solve_share(updater);
}

bool local_updater_beats_a_solve(const LocalUpdater *updater, int rebuilds) {
  return rebuilds * refresh_in_solves(updater) < 1;
}

// A kept draw's full solve is shared among at least three sweeps.
static double estimate_gain(const LocalUpdater *updater) {
  const TreePlan *plan = tree_plan_of(updater->tree);
  double d = updater->problem->parameters->dimension,
         others = d - updater->field_count * updater->fields[0]->size;
  double tree =
      plan->sweep_seconds + (updater->field_count - 1 + (others > 0)) * plan->refresh_seconds;
  return d / (tree / solve_share(updater) + others * fmin(1, refresh_in_solves(updater)) + 0.3);
}

static TreeLayout lay_out(LocalUpdater *updater, const Experiment *experiment) {
  const Problem *problem = updater->problem;
  int count = 0;
  FOR_GROUPS(group, problem)
  FOR_COHORTS(cohort, group) count += cohort->experiment == experiment ? cohort->count : 0;
  Datum *data = NEW(updater->evaluator->arena, Datum, count), *next = data;
  FOR_GROUPS(group, problem) FOR_COHORTS(cohort, group) {
    for (int k = 0; cohort->experiment == experiment && k < cohort->count; k++) {
      next->site = group->sites[cohort->rows[k]];
      updater->data[group->first + cohort->rows[k]] = next++;
    }
  }
  return (TreeLayout){((const PdeModel *)experiment->forward)->op,
                      &updater->evaluator->environments[experiment - problem->experiments.items],
                      &updater->fields[0]->field->blocks, data, count};
}

LocalUpdater *local_updater_create(Evaluator *evaluator, const Eliminator *eliminator,
                                   double *gain) {
  const Problem *problem = evaluator->problem;
  Arena *arena = evaluator->arena;
  const Parameters *parameters = problem->parameters;
  const Field *field = largest_sweepable(problem)->field;
  LocalUpdater *updater = NEW(arena, LocalUpdater, 1);
  *updater = (LocalUpdater){.problem = problem,
                            .evaluator = evaluator,
                            .probes = NEW(arena, double, problem->experiments.reading_count),
                            .constants = NEW(arena, double, problem->rows),
                            .slopes = NEW(arena, double, problem->rows),
                            .data = NEW(arena, Datum *, problem->rows),
                            .built_for = NEW(arena, double, parameters->dimension),
                            .fields = NEW(arena, const Parameter *, parameters->count)};
  updater->built_for[0] = NAN;
  for (const Parameter *p = parameters->items; p < parameters->items + parameters->count; p++)
    if (is_sweepable(problem, p) &&
        memcmp(p->field->blocks.shape, field->blocks.shape, sizeof field->blocks.shape) == 0)
      updater->fields[updater->field_count++] = p;
  TreeLayout *layouts = NEW(arena, TreeLayout, problem->experiments.count);
  FOR_EXPERIMENTS(experiment, &problem->experiments) {
    layouts[updater->layout_count] = lay_out(updater, experiment);
    updater->layout_count += layouts[updater->layout_count].count > 0;
  }
  updater->tree = tree_create(arena, layouts, updater->layout_count, eliminator);
  *gain = estimate_gain(updater);
  return updater;
}

bool local_updater_covers(const LocalUpdater *updater, int coordinate) {
  for (int k = 0; k < updater->field_count; k++)
    if (coordinate >= updater->fields[k]->first &&
        coordinate < updater->fields[k]->first + updater->fields[k]->size)
      return true;
  return false;
}

static void read_data(LocalUpdater *updater) {
  const Problem *problem = updater->problem;
  const double huge = 0x1p200; // beside this state the constant rounds away, leaving the slope
  fill_doubles(updater->probes, 0, problem->experiments.reading_count);
  evaluator_predict(updater->evaluator, updater->probes, updater->constants);
  fill_doubles(updater->probes, huge, problem->experiments.reading_count);
  evaluator_predict(updater->evaluator, updater->probes, updater->slopes);
  updater->log_constant = 0;
  FOR_GROUPS(group, problem) for (int row = 0, k = group->first; row < group->rows; row++, k++) {
    double sd[MOST_ARGUMENTS] = {0};
    updater->log_constant += evaluator_noise(updater->evaluator, group, row, 0, sd)
                                 ? group->noise->log_constant(sd)
                                 : NAN;
    updater->data[k]->gain = (updater->slopes[k] - updater->constants[k]) / huge / sd[0];
    updater->data[k]->offset = (updater->constants[k] - group->measured[row]) / sd[0];
  }
}

static void refresh(LocalUpdater *updater) {
  const Problem *problem = updater->problem;
  if (same_doubles(updater->built_for, updater->evaluator->values, problem->parameters->dimension))
    return;
  read_data(updater);
  tree_refresh(updater->tree);
  copy_doubles(updater->built_for, updater->evaluator->values, problem->parameters->dimension);
}

double local_updater_log_likelihood(LocalUpdater *updater) {
  refresh(updater);
  return updater->log_constant - tree_misfit(updater->tree) / 2;
}

static PetscErrorCode visit_block(void *context, int block) {
  const LocalUpdater *updater = context;
  for (int k = 0; k < updater->field_count; k++)
    PetscCall(updater->visit(updater->context, updater->fields[k]->first + block));
  return 0;
}

PetscErrorCode local_updater_sweep(LocalUpdater *updater, Stream *stream, Visitor visit,
                                   void *context) {
  refresh(updater);
  updater->visit = visit;
  updater->context = context;
  return tree_walk(updater->tree, stream, visit_block, updater);
}

double local_updater_change(LocalUpdater *updater, int coordinate, double value) {
  double *slot = &updater->evaluator->values[coordinate], current = *slot;
  updater->tried = coordinate;
  updater->tried_value = *slot = value;
  double misfit = tree_try(updater->tree);
  *slot = current;
  return (misfit - tree_misfit(updater->tree)) / 2;
}

void local_updater_keep(LocalUpdater *updater) {
  tree_keep(updater->tree);
  updater->built_for[updater->tried] = updater->tried_value;
}
