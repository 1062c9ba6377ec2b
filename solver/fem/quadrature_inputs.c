// Gives a program the positions, fields, states and gradients at the quadrature points.
#include "solver/fem/quadrature.h"

#include "solver/base/numbers.h"
#include "solver/formula/derivative.h"

void quadrature_put_positions(const Quadrature *quadrature, Program *program) {
  size_t n = quadrature->per_item;
  program->changed |= READS_POSITION;
  FOR_PORTS(port, program, INPUT_CELL) {
    for (int k = 0; k < quadrature->count; k++)
      fill_doubles(port->values + k * n,
                   cell_property(quadrature->mesh, quadrature->items[k].at.cell, port->index), n);
  }
  for (int k = 0; program->ports[INPUT_POSITION].count && k < quadrature->count; k++) {
    Cell cell;
    mesh_cell(quadrature->mesh, quadrature->items[k].at.cell, &cell);
    for (size_t q = 0; q < n; q++) {
      double x[AXES];
      cell_point(&cell, quadrature_shape(quadrature, &quadrature->items[k], (int)q), x);
      FOR_PORTS(port, program, INPUT_POSITION) port->values[k * n + q] = x[port->index];
    }
  }
}

INLINED void interpolate(const double (*shape)[MOST_VERTICES], const double *corners, int n,
                         double *restrict to) {
  for (int q = 0; q < n; q++) {
    to[q] = shape[q][0] * corners[0];
    for (int v = 1; v < n; v++) to[q] += shape[q][v] * corners[v];
  }
}

INLINED void gather_field(const Quadrature *quadrature, const double *values, int n,
                          double *restrict to) {
  for (const MeshEntity *item = quadrature->items; item < quadrature->items + quadrature->count;
       item++, to += n) {
    double corners[MOST_VERTICES];
    for (int v = 0; v < n; v++)
      corners[v] = values[quadrature->nodes[item->at.base + item->at.corners[v]]];
    interpolate(quadrature->scheme == AT_VERTICES ? item->rule->insides : item->rule->values,
                corners, n, to);
  }
}

INLINED void gather_blocks(const Quadrature *quadrature, const FieldValues *field, int n,
                           double *restrict to) {
  for (int k = 0; k < quadrature->count; k++)
    for (int q = 0; q < n; q++)
      *to++ = field->values[field->blocks->of_cell[quadrature->items[k].at.cell]];
}

void quadrature_put_fields(const Quadrature *quadrature, const Environment *environment,
                           Program *program) {
  program->changed |= program_reads_fields(program) ? READS_BLOCKS | READS_FIELD : 0;
  FOR_PORTS(port, program, INPUT_BLOCKS) {
    WITH_CONSTANT_COUNT(
        quadrature->per_item,
        gather_blocks(quadrature, &environment->fields[port->index], n, port->values));
  }
  FOR_PORTS(port, program, INPUT_FIELD) {
    WITH_CONSTANT_COUNT(
        quadrature->per_item,
        gather_field(quadrature, environment->fields[port->index].values, n, port->values));
  }
}

INLINED void gather_state(const Quadrature *quadrature, const double *u, size_t states, int n,
                          double *restrict to) {
  bool interpolates = n > 1 && quadrature->scheme == AT_GAUSS_POINTS;
  for (const MeshEntity *item = quadrature->items; item < quadrature->items + quadrature->count;
       item++, to += n) {
    double corners[MOST_VERTICES];
    for (int v = 0; v < n; v++) {
      int vertex = n == 1 ? 0 : interpolates ? v : item->rule->stand_ins[v];
      (interpolates ? corners : to)[v] =
          u[(item->at.base + (n == 1 ? 0 : item->at.corners[vertex])) * states];
    }
    if (interpolates) interpolate(item->rule->values, corners, n, to);
  }
}

static void gather_gradient(const Quadrature *quadrature, const Assembly *assembly,
                            const Port *port) {
  const Physics *physics = &assembly->op->physics;
  const double *u = assembly->u + physics_state_of(physics, port->index);
  int axis = physics_axis_of(physics, port->index), n = quadrature->per_item;
  size_t states = physics->states;
  double *to = port->values;
  for (const MeshEntity *item = quadrature->items; item < quadrature->items + quadrature->count;
       item++)
    for (int q = 0; q < n; q++, to++) {
      double level = u[(item->at.base + item->at.corners[0]) * states];
      *to = 0;
      for (int v = 1; v < n; v++)
        *to += quadrature_gradient(quadrature, item, q, v, axis) *
               (u[(item->at.base + item->at.corners[v]) * states] - level);
    }
}

void quadrature_put_states(const Quadrature *quadrature, const Assembly *assembly,
                           Program *program) {
  size_t states = assembly->op->physics.states;
  FOR_PORTS(port, program, INPUT_STATE) {
    const double *u = assembly->u + port->index;
    program->changed |= READS_STATE;
    if (port->index >= (int)states) {
      gather_gradient(quadrature, assembly, port);
      continue;
    }
    if (quadrature->is_plain)
      for (int k = 0; k < quadrature->count; k++) port->values[k] = u[k * states];
    else
      WITH_CONSTANT_COUNT(quadrature->per_item,
                          gather_state(quadrature, u, states, n, port->values));
    for (int k = 0; assembly->sizes && k < quadrature->count * quadrature->per_item; k++)
      port->values[k] = slope_point(port->values[k], assembly->sizes[port->index]);
  }
}

CoefficientProgram coefficient_program(Arena *arena, const Operator *op,
                                       const Coefficient *coefficient, int points) {
  const Expression *roots[1 + MOST_PDE_STATES] = {coefficient->value};
  int count = 1;
  for (int s = 0; s < op->inputs; s++)
    if (coefficient->slopes[s]) roots[count++] = coefficient->slopes[s];
  CoefficientProgram result = {program_create(arena, roots, count, operator_extent(op, points)),
                               NEW(arena, const double *, op->inputs)};
  for (int s = 0, next = 1; s < op->inputs; s++)
    if (coefficient->slopes[s]) result.slopes[s] = result.program->outputs[next++];
  return result;
}
