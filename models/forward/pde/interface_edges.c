// Finds the cell edges of a box at which a coefficient or a field jumps.
#include "models/forward/pde/interface_edges.h"

#include "solver/base/numbers.h"
#include "solver/breakpoints/subcell_quadrature.h"

static void mark_interface(const Mesh *mesh, int axis, double x, bool *is_interface) {
  const double *edges = mesh->coordinates[axis];
  int cell = find_interval(edges, mesh->cells[axis] + 1, x);
  for (int end = 0; end < 2; end++)
    if (fabs(x - edges[cell + end]) < 1e-6 * (edges[cell + 1] - edges[cell]))
      is_interface[cell + end] = true;
}

static void mark_jumps(const Coefficient *coefficient, const Environment *environment, int axis,
                       bool *is_interface) {
  SCOPED_ARENA(scratch);
  const Mesh *mesh = environment->mesh;
  if (!coefficient->sharp) return;
  Line line = {axis, mesh_window(mesh), mesh_window(mesh), 0, 10L * mesh->cells[axis] + 1000};
  line.start.along[axis].high = mesh->low[axis];
  line.end.along[axis].low = mesh->high[axis];
  Buffer *breakpoints = buffer_create(scratch);
  line_find_breakpoints(scanner_over_mesh(scratch, coefficient->sharp, environment, 0), &line,
                        breakpoints);
  for (int k = 0; k < breakpoints_count(breakpoints); k++)
    mark_interface(mesh, axis, breakpoints_items(breakpoints)[k].at, is_interface);
}

bool *find_interface_edges(Arena *arena, const PdeModel *model, int axis) {
  SCOPED_ARENA(scratch);
  const Mesh *mesh = model->base.mesh;
  const Parameters *parameters = model->base.context->parameters;
  Environment environment = parameters_environment(scratch, parameters, mesh);
  bool *is_interface = NEW(arena, bool, mesh->cells[axis] + 1);
  for (const Forward *forward = &model->base; forward;
       forward = model->base.shared_from ? NULL : forward->next) {
    const Operator *op = ((const PdeModel *)forward)->op;
    if (forward->mesh != mesh) continue;
    for (int k = 0; k < op->term_count; k++)
      mark_jumps(op->terms[k].coefficient, &environment, axis, is_interface);
    for (int s = 0; s < op->physics.states; s++) FOR_BOUNDARIES(boundary, &op->physics.equations[s])
    mark_jumps(&boundary->given, &environment, axis, is_interface);
  }
  int stride = axis == 0 ? 1 : axis == 1 ? mesh->cells[0] : mesh->cells[0] * mesh->cells[1];
  for (const Parameter *p = parameters->items; p < parameters->items + parameters->count; p++)
    for (size_t i = 1; p->field && p->field->kind == FIELD_CELLS && i < (size_t)mesh->cells[axis];
         i++)
      is_interface[i] |=
          p->field->blocks.of_cell[i * stride] != p->field->blocks.of_cell[(i - 1) * stride];
  return is_interface;
}
