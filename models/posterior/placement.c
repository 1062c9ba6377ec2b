// Checks the rows that move, and builds a solver anew whenever the box or a row's time has changed.
//
// A solver's mesh and output times are fixed when it starts. Each new one takes its tolerances and
// its states' scales from the reference solver, so that its result depends on the parameters alone.
// A row that moves only in space needs no new solver, since it reads the states as `value_at` does.
#include "models/posterior/placement.h"

#include "models/problem/places.h"
#include "solver/base/numbers.h"

struct Placement {
  const Forward *model;
  Forward *reference;
  PointEval eval; // each row's coordinates, and then the formulas that a solver is built for
  int first_input, input_count;
  double *inputs; // the values of those formulas, for `solver`
  Arena *arena;   // which owns it
  Forward *solver;
  char failure[400];
};

static void release(void *placement) {
  arena_destroy(&((Placement *)placement)->arena);
}

Placement *placement_create(const Forward *model, Forward *reference) {
  SCOPED_ARENA(scratch);
  if (!model->moving_box && !model->moving_row_count) return NULL;
  Arena *arena = reference->solve_context->arena;
  const Expression **formulas = NULL;
  int count = 0, first_input = COORDINATES * model->moving_row_count;
  for (int k = 0; k < first_input; k++)
    APPEND(scratch, formulas, count, model->moving_rows[k / COORDINATES].at[k % COORDINATES]);
  for (int k = 0; k < model->moving_row_count; k++)
    if (model->moving_rows[k].at[TIME_COORDINATE]->reads)
      APPEND(scratch, formulas, count, model->moving_rows[k].at[TIME_COORDINATE]);
  for (int axis = 0; model->moving_box && axis < AXES; axis++)
    for (int k = 0; k < model->moving_box->axes[axis].count; k++)
      APPEND(scratch, formulas, count, model->moving_box->axes[axis].edges[k]);
  Placement *placement = NEW(arena, Placement, 1);
  *placement =
      (Placement){.model = model,
                  .reference = reference,
                  .eval = point_eval_create(arena, reference->environment, formulas, count),
                  .first_input = first_input,
                  .input_count = count - first_input,
                  .inputs = NEW(arena, double, count - first_input),
                  .solver = count > first_input ? NULL : reference};
  arena_defer(arena, release, placement);
  return placement;
}

// Notes the new values.
static bool inputs_have_changed(const Placement *placement) {
  bool have_changed = false;
  for (int k = 0; k < placement->input_count; k++) {
    double value = point_eval_output(placement->eval, placement->first_input + k);
    have_changed |= value != placement->inputs[k];
    placement->inputs[k] = value;
  }
  return have_changed;
}

// Also gives the rows' sites to `sensors`, unless that is NULL.
static PetscErrorCode locate_rows(const Placement *placement, const Forward *model,
                                  Sensor *sensors) {
  for (int k = 0; k < model->moving_row_count; k++) {
    const MovingRow *row = &model->moving_rows[k];
    double at[COORDINATES];
    Site site;
    for (int c = 0; c < COORDINATES; c++)
      at[c] = point_eval_output(placement->eval, k * COORDINATES + c);
    if (all_finite(at, COORDINATES) ? place_locate(model, at, row->is_in_space, &site, &(int){0})
                                    : fail_input("the place or time is not a finite number"))
      return row->line ? fail_input("%s, for %s at %s:%d", error_message(), row->what, row->path,
                                    row->line)
                       : fail_input("%s, for %s", error_message(), row->what);
    for (int s = 0; sensors && s < row->sensor_count; s++)
      sensors[row->first_sensor + s].site = site;
  }
  return 0;
}

// The model with the current mesh and sites.
static PetscErrorCode move_model(const Placement *placement, Forward **moved) {
  Arena *arena = placement->arena;
  Forward *model = *moved = arena_copy(arena, placement->model, 1, placement->model->type->size);
  model->reference = placement->reference;
  model->sensors = COPY(arena, Sensor, model->sensors, model->sensor_count);
  if (model->moving_box)
    PetscCall(moving_box_lay(arena, model->moving_box, placement->eval.environment->parameters,
                             &model->mesh));
  return locate_rows(placement, model, model->sensors);
}

static PetscErrorCode start_solver(Placement *placement, const Forward *moved) {
  Arena *arena = placement->arena;
  SolveContext *solve_context = COPY(arena, SolveContext, placement->reference->solve_context, 1);
  Environment *environment = COPY(arena, Environment, placement->reference->environment, 1);
  Forward *solver = NULL;
  solve_context->arena = arena;
  environment->mesh = moved->mesh;
  PetscCall(forward_start(moved, solve_context, environment, NULL, &solver));
  placement->solver = solver;
  return 0;
}

PetscErrorCode placement_update(Placement *placement, Forward **solver, const char **failure) {
  Forward *moved = NULL;
  point_eval(placement->eval, &(Site){0}, NULL);
  if (inputs_have_changed(placement) || !placement->solver) {
    arena_destroy(&placement->arena);
    placement->arena = arena_create();
    placement->solver = NULL;
  }
  if (placement->solver ? locate_rows(placement, placement->solver, NULL)
                        : move_model(placement, &moved)) {
    (void)snprintf(placement->failure, sizeof placement->failure, "%s", error_message());
    *failure = placement->failure;
    return 0;
  }
  if (moved) PetscCall(start_solver(placement, moved));
  *solver = placement->solver;
  if ((*solver)->tolerances)
    tolerances_copy((*solver)->tolerances, placement->reference->tolerances);
  return 0;
}
