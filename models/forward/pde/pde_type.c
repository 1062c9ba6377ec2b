// `type: pde`: reads the sections in order, then starts, solves, inspects and describes the model.
#include "models/forward/pde/pde_type.h"

#include "models/forward/harmonic.h"
#include "models/forward/measures.h"
#include "models/forward/pde/box.h"
#include "models/forward/pde/coefficient.h"
#include "models/forward/pde/domain.h"
#include "models/forward/pde/equations.h"
#include "models/forward/pde/measure_calls.h"
#include "models/forward/pde/natural_modes.h"
#include "models/forward/pde/per_region.h"
#include "models/forward/pde/point_sources.h"
#include "models/forward/pde/steady_equations.h"
#include "models/forward/pde/unresolved_features.h"
#include "models/forward/pde/variables.h"

#include <math.h>

static bool has_storage(const Node *equations) {
  for (int s = 0; s < equations->count; s++) {
    const Node *storage = node_get(equations->items[s], "storage"),
               *inertia = node_get(equations->items[s], "inertia");
    if ((storage && !node_is(storage, "0")) || (inertia && !node_is(inertia, "0")) ||
        node_get(equations->items[s], "content"))
      return true;
  }
  return false;
}

static PetscErrorCode read_time(PdeModel *model) {
  const Node *time = node_get(model->base.section, "time");
  if (model->base.is_harmonic) return 0;
  if (has_storage(model->equations)) return timing_read(&model->base, &model->timing);
  return time ? fail_at(time,
                        "no equation has `storage`, so the problem is steady and takes no `time`")
              : 0;
}

static PetscErrorCode read_pde(Forward *forward) {
  PdeModel *model = (PdeModel *)forward;
  model->timing.tolerances.settings = (TimeSettings){.rtol = 1e-5, .peak_share = 0.03};
  PetscCall(harmonic_read(forward));
  PetscCall(variables_list(model));
  PetscCall(domain_read(model));
  PetscCall(box_follow_parameters(forward));
  PetscCall(regions_bind_parameters(model));
  measures_allow(forward);
  PetscCall(read_time(model));
  PetscCall(equations_read(model));
  PetscCall(steady_equations_read_means(model));
  model->is_read = true;
  return 0;
}

static PetscErrorCode finish_globals(PdeModel *model) {
  Forward *forward = &model->base;
  int lumped = 0;
  for (int k = 0; k < forward->globals.count; k++)
    lumped += global_is_unknown(&forward->globals.items[k]);
  for (int k = 0; k < forward->globals.count; k++) {
    Global *global = &forward->globals.items[k];
    if (global->open) continue;
    if (global->kind == GLOBAL_INTEGRAL)
      PetscCall(coefficient_complete(model, ROLE_INTEGRAND, &global->formula));
    const Expression *formulas[] = {global->formula.value, global->storage};
    for (int f = 0; f < COUNT_OF(formulas); f++)
      if (formulas[f] && (lumped || (formulas[f]->reads & READS_TIME)))
        timing_note_formula(forward, &model->timing, formulas[f]);
  }
  return lumped <= MOST_LUMPED_STATES ? 0
                                      : fail_at(forward->section,
                                                "with one for each distinct `cumulative`, there "
                                                "are more lumped states than the limit of %d",
                                                MOST_LUMPED_STATES);
}

static PetscErrorCode finish_events(PdeModel *model) {
  const Events *events = &model->timing.events;
  for (int e = 0; e < events->count; e++)
    for (int k = 0; k < events->items[e].count; k++) {
      Assignment *assignment = &events->items[e].assignments[k];
      const Node *key = events->nodes[e]->keys[k];
      int index = assignment->input->index;
      if (assignment->input->kind == INPUT_GLOBAL
              ? !model->base.globals.items[index].storage
              : !equation_stores(&model->physics.equations[index]))
        return fail_at(key,
                       "'%s' has no storage, so it follows the other states at once, and an event "
                       "cannot set it",
                       key->text);
      PetscCall(coefficient_complete(model, ROLE_INITIAL, &assignment->value));
    }
  model->physics.event_count = events->count;
  model->physics.events = events->items;
  return 0;
}

// Fitted on one machine.
static double cost_of(const PdeModel *model) {
  const Mesh *mesh = model->base.mesh;
  double unknowns = (double)model->physics.space->node_count * model->base.state_count;
  const double per_unknown[AXES] = {1e-7, fmin(2.5e-7 * sqrt(unknowns / 1e3), 2e-6),
                                    fmin(4e-6 * unknowns / 1e3, 6e-6)};
  double once = 1e-5 + unknowns * per_unknown[mesh->dimension - 1];
  // Wider elements, and vectors, have more entries in each row.
  if (model->op->has_galerkin_terms) once *= fmax(2, model->physics.space->width / 8.0);
  if (model->base.is_harmonic) once *= PetscMax(1, harmonic_count_frequencies(&model->base));
  // The factorisations, and some steps of Lanczos's method for each mode.
  int modes = model->base.highest_mode;
  double of_modes = modes ? 5e-4 + once + 1e-6 * unknowns * (4 + modes) : 0;
  if (reads_only_modes(&model->base)) return of_modes;
  return of_modes + once * (model->base.timed ? 100 : model->op->linear ? 1 : 6);
}

// Tolerances are shared, so either all experiments have them or none does.
static bool needs_steps(const Forward *forward) {
  bool has_modes = false;
  if (forward->shared_from) return ((const PdeModel *)forward->shared_from)->steps;
  for (const Forward *each = forward; each; each = each->next) {
    if (each->sensor_count && !reads_only_modes(each)) return forward->timed;
    has_modes |= each->highest_mode > 0;
  }
  return forward->timed && !has_modes;
}

// The memory of an unknown, against that of a scalar of order 1. In 3-D, factors take ten times as
// much, and multigrid takes more as the rows grow longer.
static double memory_factor(const PdeModel *model) {
  const Physics *physics = &model->physics;
  if (physics->mesh->dimension < AXES) return 1;
  if (model->op->may_be_indefinite || model->base.highest_mode) return 10;
  return model->op->has_galerkin_terms ? fmax(1, physics->states * physics->space->width / 8.0) : 1;
}

static PetscErrorCode finish(Forward *forward) {
  PdeModel *model = (PdeModel *)forward;
  PetscCall(finish_globals(model));
  PetscCall(finish_events(model));
  model->steps = needs_steps(forward);
  forward->refinement = model->steps ? "twice the cells and tighter tolerances" : "twice the cells";
  if (reads_only_modes(forward))
    model->op = model->undamped;
  else
    PetscCall(steady_equations_create_operators(model));
  if (forward->timed && !model->op->transient)
    return fail_at(model->equations, "every `storage` is 0; leave them out for a steady problem");
  forward->cost = cost_of(model);
  forward->size =
      (double)model->physics.space->node_count * forward->state_count * memory_factor(model);
  if (model->steps)
    timing_finish(forward, &model->timing,
                  operator_is_constant(model->op) && !model->op->has_galerkin_terms
                      ? forward->mesh->node_count * forward->state_count
                      : 0);
  return 0;
}

// The terms hold for any coordinates of the same cells.
static void move_to_own_mesh(const Forward *solver, Physics *physics) {
  if (physics->mesh == solver->mesh) return;
  Space *space = COPY(solver->solve_context->arena, Space, physics->space, 1);
  physics->mesh = space->mesh = solver->mesh;
  physics->space = space;
}

static const Operator *on_own_mesh(const Forward *solver, const Operator *op) {
  if (!op || op->physics.mesh == solver->mesh) return op;
  Operator *moved = COPY(solver->solve_context->arena, Operator, op, 1);
  move_to_own_mesh(solver, &moved->physics);
  return moved;
}

static const Pde *pde_to_share(const PdeModel *model) {
  const PdeModel *first = (const PdeModel *)model->base.shared_from;
  if (model->base.reference) return ((const PdeModel *)model->base.reference)->pde;
  return first && !model->base.timed && operators_share_transport(model->op, first->op) ? first->pde
                                                                                        : NULL;
}

static PetscErrorCode start(Forward *forward) {
  PdeModel *model = (PdeModel *)forward;
  move_to_own_mesh(forward, &model->physics);
  model->op = on_own_mesh(forward, model->op);
  model->steady_start = on_own_mesh(forward, model->steady_start);
  model->undamped = on_own_mesh(forward, model->undamped);
  if (model->steps) timing_start(forward, &model->timing);
  PetscCall(natural_modes_start(model));
  if (reads_only_modes(forward)) return 0;
  PetscCall(pde_create(forward->solve_context->arena,
                       (PdeSetup){forward->solve_context->comm, model->op, model->steady_start,
                                  forward->environment, &model->timing.tolerances.settings,
                                  forward->sensors, forward->sensor_count, pde_to_share(model)},
                       &model->pde));
  forward->accuracy = fmax(forward->accuracy, pde_accuracy(model->pde));
  return forward->timed ? timing_calibrate(forward, pde_stepper(model->pde)) : 0;
}

static PetscErrorCode solve(Forward *forward, double *readings, const char **failure) {
  PdeModel *model = (PdeModel *)forward;
  *failure = model->pde && forward->timed ? timing_prepare(&model->timing) : NULL;
  if (model->pde && !*failure) PetscCall(pde_solve(model->pde, readings, failure));
  return model->vibration && !*failure ? vibration_solve(model->vibration, readings, failure) : 0;
}

static UnresolvedCell unresolved_cell(const PdeModel *model) {
  return model->pde ? pde_unresolved_cell(model->pde)
                    : vibration_status(model->vibration).unresolved;
}

static void find_weakness(PdeModel *model, Peclet of_cell) {
  SCOPED_ARENA(scratch);
  double peclet = of_cell.number;
  UnresolvedCell unresolved = unresolved_cell(model);
  const char *name = model->physics.equations[of_cell.state].name, *weakness = "";
  if (isinf(peclet))
    weakness = arena_format(scratch,
                            "'%s' has velocity but no diffusion, so its cell Péclet number is "
                            "infinite, and upwinding smears its fronts",
                            name);
  else if (peclet > 1)
    weakness = arena_format(scratch,
                            "the cell Péclet number of '%s' reaches %.3g. Above 1, upwinding adds "
                            "to its diffusion: use %.0f times the cells along the flow",
                            name, peclet, ceil(peclet));
  else if (unresolved.label)
    weakness =
        arena_format(scratch,
                     "%s changes sharply within a cell near %s, which one value for the cell "
                     "cannot represent. Put cell edges on that feature, with `edges` or a mesh",
                     unresolved.label, point_text(scratch, model->base.mesh, unresolved.x));
  (void)snprintf(model->base.weakness, sizeof model->base.weakness, "%s", weakness);
}

static PetscErrorCode inspect_steady_state(const PdeModel *model, Warnings *warnings) {
  const char *negative = NULL, *guess = model->steady_start ? "a `guess`" : "an `initial` guess";
  bool has_second = false;
  PetscCall(pde_find_negative_diffusion(model->pde, &negative));
  if (negative)
    warn(warnings,
         "%s is negative in the steady solution, which is therefore not physical. Give each state "
         "%s near the one that you mean",
         negative, guess);
  PetscCall(pde_has_second_solution(model->pde, &has_second));
  if (has_second)
    warn(warnings,
         "the steady equations have more than one solution, and the one reached from 0 "
         "is used. Give each state %s near the one that you mean",
         guess);
  return 0;
}

static PetscErrorCode inspect(Forward *forward, Warnings *warnings) {
  PdeModel *model = (PdeModel *)forward;
  UnresolvedCell unresolved = unresolved_cell(model);
  Peclet of_cell = {0}, of_layer = {0};
  if (model->pde) PetscCall(inspect_steady_state(model, warnings));
  if (model->pde) PetscCall(pde_peclet(model->pde, &of_cell, &of_layer));
  find_weakness(model, of_cell);
  // A finer mesh that is still coarser than the layer would make the same error.
  if (of_layer.number > 0.05)
    warn(warnings,
         "'%s' flows through a layer near %s that is thinner than a cell, and whose Péclet number "
         "of %.2g one cell cannot represent. Put several cells across it, with `edges` or a mesh",
         model->physics.equations[of_layer.state].name,
         point_text(warnings->arena, model->base.mesh, of_layer.x), of_layer.number);
  if (isinf(unresolved.contrast))
    warn(warnings,
         "%s has more detail within a cell near %s than can be integrated; use more cells there",
         unresolved.label, point_text(warnings->arena, model->base.mesh, unresolved.x));
  else if (unresolved.is_unaveraged)
    warn(warnings,
         "%s changes sharply within a cell near %s. The solution has a kink there, which these "
         "elements cannot follow, and a finer mesh "
         "may not show the error. Put cell edges on that feature, with `edges` or a mesh",
         unresolved.label, point_text(warnings->arena, model->base.mesh, unresolved.x));
  if (model->steps) timing_inspect(&model->timing, warnings);
  natural_modes_inspect(model, warnings);
  warn_of_unresolved_features(model, warnings);
  warn_of_near_points(model, warnings);
  return 0;
}

static void describe_cells(const PdeModel *model, Buffer *text) {
  const Mesh *mesh = model->base.mesh;
  int counts[SHAPES] = {0}, kinds = 0;
  for (int cell = 0; !mesh->is_box && cell < mesh->cell_count; cell++)
    counts[mesh_shape(mesh, cell)]++;
  for (CellShape shape = 0; shape < SHAPES; shape++)
    if (counts[shape])
      buffer_format(text, "%s%d %s", kinds++ ? " and " : "", counts[shape], shape_name(shape));
  if (!mesh->is_box) {
    buffer_format(text, " from %s", model->mesh_file);
    return;
  }
  for (int axis = 0; axis < mesh->dimension; axis++)
    buffer_format(text, "%s%d", axis ? " x " : "", mesh->cells[axis]);
  buffer_format(text, "%s cells", model->is_logarithmic ? " log-spaced" : "");
  for (int axis = 0; axis < mesh->dimension; axis++)
    if (mesh->is_periodic[axis])
      buffer_format(text, "%s%c", kinds++ ? " and " : ", periodic in ", "xyz"[axis]);
}

static int count_unknowns(const Physics *physics) {
  int count = 0;
  for (int s = 0; s < physics->states; s++)
    for (int node = 0; node < physics->space->node_count; node++)
      count += space_uses(physics->space, physics->equations[s].order, node);
  return count;
}

static void describe(const Forward *forward, Buffer *text) {
  static const char *const geometries[] = {"Cartesian", "cylindrical", "spherical"};
  const PdeModel *model = (const PdeModel *)forward;
  const Mesh *mesh = model->base.mesh;
  int highest_mode = 0;
  for (const Forward *each = forward; each; each = each->next)
    highest_mode = PetscMax(highest_mode, each->highest_mode);
  if (highest_mode && !model->steps)
    buffer_text(text, "natural modes of a linear PDE for ");
  else
    buffer_format(text, "%s, %s PDE for ",
                  forward->timed         ? "time-dependent"
                  : forward->is_harmonic ? "harmonic"
                                         : "steady",
                  model->op->linear ? "linear" : "nonlinear");
  for (int k = 0; k < model->equations->count; k++)
    buffer_format(text, "%s%s%s", k ? ", " : "", model->equations->keys[k]->text,
                  equation_is_lumped(model->equations->items[k]) ? " (lumped)" : "");
  buffer_format(text, " on a %s mesh of ", geometries[mesh->geometry]);
  describe_cells(model, text);
  if (model->physics.space->order > 1)
    buffer_format(text, ", %sof order %d", mesh->offsets ? "curved and " : "",
                  model->physics.space->order);
  buffer_format(text, " (%d unknowns)", count_unknowns(&model->physics));
  if (forward->is_harmonic) harmonic_describe(forward, text);
  if (model->steps) buffer_text(text, ",");
  if (model->steps) timing_describe(&model->timing, model->steady_start, text);
  if (highest_mode)
    buffer_format(text, "%s up to mode %d", model->steps ? "; and its natural modes," : ",",
                  highest_mode);
}

static const Node *relocate(const Forward *forward, Arena *arena, Files *files) {
  const char *name = ((const PdeModel *)forward)->mesh_file;
  File file;
  if (!name || files_read(forward->context->files, name, MOST_TABLE_BYTES, &file))
    return forward->section;
  file.name = "domain.msh";
  files_add(files, file);
  const Node *domain = node_get(forward->section, "domain");
  return node_with(arena, forward->section, "domain",
                   node_with(arena, domain, "mesh", node_with_text(arena, domain, file.name)));
}

const ForwardType forward_pde = {.name = "pde",
                                 .keys = "type, domain, equations, time, harmonic",
                                 .size = sizeof(PdeModel),
                                 .list_regions = domain_list_regions,
                                 .read = read_pde,
                                 .measure = pde_model_measure,
                                 .finish = finish,
                                 .describe = describe,
                                 .start = start,
                                 .solve = solve,
                                 .inspect = inspect,
                                 .relocate = relocate};
