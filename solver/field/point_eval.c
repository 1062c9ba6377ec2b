// Evaluates formulas at one point, and computes the properties of its cell that they may read.
#include "solver/field/point_eval.h"
#include "solver/mesh/quadrature_rule.h"

double cell_property(const Mesh *mesh, int cell, int property) {
  if (property >= FIRST_PART_PROPERTY)
    return mesh->parts[property - FIRST_PART_PROPERTY].holds[cell];
  Cell whole;
  mesh_cell(mesh, cell, &whole);
  double slopes[MOST_VERTICES][AXES], inverse[AXES][AXES], gradients[MOST_VERTICES][AXES], sum = 0;
  shape_slopes(whole.shape, (double[]){0.5, 0.5, 0.5}, slopes);
  cell_gradients(&whole, slopes, inverse, gradients);
  bool is_simplex = shape_is_simplex(whole.shape);
  for (int k = 0; k < (is_simplex ? mesh->vertices : mesh->dimension); k++) {
    const double *gradient = is_simplex ? gradients[k] : inverse[k];
    sum += gradient[property / AXES] * gradient[property % AXES];
  }
  return is_simplex ? sum / 2 : sum;
}

PointEval point_eval_create(Arena *arena, const Environment *environment,
                            const Expression *const *formulas, int count) {
  bool is_absent = count == 0 || !formulas[0];
  return (PointEval){is_absent ? NULL
                               : program_create(arena, formulas, count, (Extent){.points = 1}),
                     environment};
}

double point_eval(PointEval eval, const Site *site, const double *states) {
  Program *program = eval.program;
  if (!program) return 0;
  program_load(program, INPUT_PARAMETER, eval.environment->parameters);
  program_load(program, INPUT_POSITION, site->x);
  if (program->ports[INPUT_CELL].count) {
    program_put_position(program, eval.environment, 0, site);
    program->changed |= READS_POSITION;
  }
  program_put_instant(program, eval.environment, site->t);
  if (states) program_load(program, INPUT_STATE, states);
  if (program_reads_fields(program)) {
    program_put_fields(program, eval.environment, 0, site);
    program->changed |= READS_BLOCKS | READS_FIELD;
  }
  if (program->changed) program_run(program, 1);
  return point_eval_output(eval, 0);
}
