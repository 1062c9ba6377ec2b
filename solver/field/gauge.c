#include "solver/field/gauge.h"

double field_between_nodes(const FieldValues *field, const Site *site) {
  const Mesh *mesh = field->mesh;
  size_t row = mesh_nodes_along(mesh, 0), layer = row * mesh_nodes_along(mesh, 1);
  const double *first = field->values + site->cell[0] + site->cell[1] * row + site->cell[2] * layer;
  double weights[MOST_VERTICES], sum = 0;
  mesh_shape_values(mesh, site->cell, site->x, weights);
  for (int v = 0; v < mesh_vertices(mesh); v++)
    sum += weights[v] * first[vertex_bit(v, 0) + vertex_bit(v, 1) * row + vertex_bit(v, 2) * layer];
  return sum;
}

Gauge gauge_create(Arena *arena, const Environment *environment, const Expression *const *formulas,
                   int count) {
  bool is_absent = count == 0 || !formulas[0];
  return (Gauge){is_absent ? NULL : program_create(arena, formulas, count, (Extent){.points = 1}),
                 environment};
}

double gauge_read(Gauge gauge, const Site *site, const double *states) {
  Program *program = gauge.program;
  if (!program) return 0;
  program_load(program, INPUT_PARAMETER, gauge.environment->parameters);
  program_load(program, INPUT_POSITION, site->x);
  program_load(program, INPUT_TIME, &site->t);
  if (states) program_load(program, INPUT_STATE, states);
  if (program_reads_fields(program)) {
    program_put_fields(program, gauge.environment, 0, site);
    program->changed |= READS_BLOCKS | READS_FIELD;
  }
  if (program->changed) program_run(program, 1);
  return gauge_value(gauge, 0);
}
