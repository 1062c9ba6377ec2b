#include "models/forward/pde/pde_model.h"

#include <math.h>

static bool has_storage(const Node *equations) {
  for (int s = 0; s < equations->count; s++) {
    const Node *storage = node_get(equations->items[s], "storage");
    if ((storage && !node_is(storage, "0")) || node_get(equations->items[s], "content"))
      return true;
  }
  return false;
}

static PetscErrorCode read_time(PdeModel *model) {
  const Node *time = node_get(model->base.section, "time");
  if (has_storage(model->equations)) return timing_read(&model->base, &model->timing);
  return time ? fail_at(time,
                        "no equation has `storage`, so the problem is steady and takes no `time`")
              : 0;
}

static PetscErrorCode read_pde(Context *context, const Node *section, Forward **forward) {
  PdeModel *model = NEW(context->arena, PdeModel, 1);
  *model = (PdeModel){
      .base = {.type = &forward_pde, .context = context, .section = section, .mesh = &model->mesh},
      .timing.tolerances.settings = {.rtol = 1e-5, .peak_share = 0.03}};
  *forward = &model->base;
  PetscCall(forward_read_equations(*forward, MOST_PDE_STATES, &model->equations));
  PetscCall(domain_read(model));
  PetscCall(parameters_bind_fields(context, &model->mesh));
  PetscCall(read_time(model));
  PetscCall(equations_read(model));
  model->op = operator_create(context->arena, model->physics);
  if (model->base.timed && !model->op->transient)
    return fail_at(model->equations, "every `storage` is 0; leave them out for a steady problem");
  if (model->base.timed) timing_finish(*forward, &model->timing);
  model->base.refinement =
      model->base.timed ? "twice the cells and tighter tolerances" : "twice the cells";
  return 0;
}

static PetscErrorCode start(Forward *forward, const Site *sites, int count) {
  PdeModel *model = (PdeModel *)forward;
  if (forward->timed) timing_start(forward, &model->timing, sites, count);
  PetscCall(pde_create(forward->occasion->arena, forward->occasion->comm, model->op,
                       forward->environment, &model->timing.tolerances.settings, sites, count,
                       &model->pde));
  forward->accuracy = pde_accuracy(model->pde);
  return forward->timed ? timing_calibrate(forward, pde_stepper(model->pde), count) : 0;
}

static PetscErrorCode solve(Forward *forward, double *states, const char **failure) {
  PdeModel *model = (PdeModel *)forward;
  *failure = forward->timed ? timing_prepare(&model->timing) : NULL;
  return *failure ? 0 : pde_solve(model->pde, states, failure);
}

static void find_weakness(PdeModel *model, Peclet of_cell) {
  SCOPED_ARENA(scratch);
  double peclet = of_cell.number;
  Blemish blemish = pde_blemish(model->pde);
  const char *name = model->equations->keys[of_cell.state]->text, *weakness = "";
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
  else if (blemish.label)
    weakness =
        arena_format(scratch,
                     "%s changes sharply within a cell near %s, which one value for the cell "
                     "cannot represent. Put cell edges on that feature, with `edges` or a mesh",
                     blemish.label, point_text(scratch, &model->mesh, blemish.x));
  (void)snprintf(model->base.weakness, sizeof model->base.weakness, "%s", weakness);
}

static PetscErrorCode inspect(Forward *forward, Warnings *warnings) {
  PdeModel *model = (PdeModel *)forward;
  Blemish blemish = pde_blemish(model->pde);
  bool has_second = false;
  Peclet of_cell, of_layer;
  PetscCall(pde_peclet(model->pde, &of_cell, &of_layer));
  find_weakness(model, of_cell);
  // A finer mesh that is still coarser than the layer would make the same error.
  if (of_layer.number > 0.05)
    warn(warnings,
         "'%s' flows through a layer near %s that is thinner than a cell, and whose Péclet number "
         "of %.2g one cell cannot represent. Put several cells across it, with `edges` or a mesh",
         model->equations->keys[of_layer.state]->text,
         point_text(warnings->arena, &model->mesh, of_layer.x), of_layer.number);
  PetscCall(pde_has_second_solution(model->pde, &has_second));
  if (has_second)
    warn(warnings, "the steady equations have more than one solution, and the one reached from 0 "
                   "is used. Give each state an `initial` guess near the one that you mean");
  if (isinf(blemish.contrast))
    warn(warnings,
         "%s has more detail within a cell near %s than can be integrated; use more cells there",
         blemish.label, point_text(warnings->arena, &model->mesh, blemish.x));
  if (forward->timed) timing_inspect(&model->timing, warnings);
  warn_of_lost_features(model, warnings);
  return 0;
}

static void describe_cells(const PdeModel *model, Buffer *text) {
  const Mesh *mesh = &model->mesh;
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

static void describe(const Forward *forward, Buffer *text) {
  static const char *const geometries[] = {"Cartesian", "cylindrical", "spherical"};
  const PdeModel *model = (const PdeModel *)forward;
  const Mesh *mesh = &model->mesh;
  buffer_format(text, "%s, %s PDE for ", forward->timed ? "time-dependent" : "steady",
                model->op->linear ? "linear" : "nonlinear");
  for (int s = 0; s < model->physics.states; s++)
    buffer_format(text, "%s%s", s ? ", " : "", model->equations->keys[s]->text);
  buffer_format(text, " on a %s mesh of ", geometries[mesh->geometry]);
  describe_cells(model, text);
  buffer_format(text, " (%d unknowns)", mesh->node_count * model->physics.states);
  if (forward->timed)
    buffer_format(text, ", from t = %g, rtol %g", forward->start_time,
                  model->timing.tolerances.settings.rtol);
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
                                 .keys = "type, domain, equations, time",
                                 .size = sizeof(PdeModel),
                                 .read = read_pde,
                                 .describe = describe,
                                 .start = start,
                                 .solve = solve,
                                 .inspect = inspect,
                                 .relocate = relocate};
