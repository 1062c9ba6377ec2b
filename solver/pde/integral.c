#include "solver/pde/integral.h"

#include "solver/mesh/rule.h"

double integral_over_domain(const Expression *formula, const Environment *environment) {
  SCOPED_ARENA(scratch);
  const Mesh *mesh = environment->mesh;
  Gauge gauge = gauge_create(scratch, environment, &formula, 1);
  double sum = 0;
  for (int c = 0; c < mesh->cell_count; c++) {
    Cell cell;
    RulePoint point;
    mesh_cell(mesh, c, &cell);
    for (int q = 0; q < mesh->vertices; q++) {
      rule_point(rule_for(cell.shape, INTERIOR), q, &cell, mesh->geometry, &point);
      sum += point.weight *
             gauge_read(gauge, &(Site){.x = {point.x[0], point.x[1], point.x[2]}, .cell = c}, NULL);
    }
  }
  return sum * mesh_full_turn(mesh);
}
