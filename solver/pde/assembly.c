#include "solver/pde/assembly.h"

#include "solver/base/numbers.h"

Patch patch_create(const Mesh *mesh, Box cells) {
  Patch patch = {.cells = cells, .nodes = mesh_nodes_of(mesh, cells)};
  patch.node_count = box_size(patch.nodes);
  for (int a = 0; a < mesh_vertices(mesh); a++) {
    int node[AXES];
    for (int axis = 0; axis < AXES; axis++) node[axis] = cells.low[axis] + vertex_bit(a, axis);
    patch.vertex_offset[a] = box_place(patch.nodes, node);
    for (int b = 0; b < mesh_vertices(mesh); b++)
      for (int axis = AXES - 1; axis >= 0; axis--)
        patch.neighbour[a][b] =
            3 * patch.neighbour[a][b] + 1 + vertex_bit(b, axis) - vertex_bit(a, axis);
  }
  return patch;
}

static void note_fault(Assembly *assembly, const Coefficient *coefficient, const char *reason) {
  if (!assembly->fault.label) assembly->fault = (Fault){coefficient->label, reason};
}

double assembly_value(Assembly *assembly, const Coefficient *coefficient, const Site *site) {
  double value = coefficient->value(coefficient->context, site);
  if (!isfinite(value)) note_fault(assembly, coefficient, "is not a finite number");
  return value;
}

double assembly_term_value(Assembly *assembly, const Term *term, const Site *site) {
  double value = assembly_value(assembly, term->coefficient, site);
  if (value < 0 && term->never_negative) note_fault(assembly, term->coefficient, "is negative");
  return value;
}

double assembly_slope(Assembly *assembly, const Coefficient *coefficient, const Site *site,
                      int state, double value) {
  double states[MOST_PDE_STATES];
  copy_doubles(states, site->states, assembly->op->physics.states);
  // An affine coefficient allows a huge step, which drowns its constant part and so is exact.
  states[state] +=
      coefficient->affine ? 0x1p200 : 1e-8 * (fabs(states[state]) + 1e-3 * assembly->sizes[state]);
  Site moved = *site;
  moved.states = states;
  return (assembly_value(assembly, coefficient, &moved) - value) /
         (states[state] - site->states[state]);
}

void assemble(Assembly *assembly, unsigned lifetimes) {
  for (int k = 0; k < assembly->op->term_count; k++) {
    const Term *term = &assembly->op->terms[k];
    if (!(term->lifetime & lifetimes)) continue;
    if (term->kind == TERM_TRANSPORT)
      assemble_transport(assembly, term);
    else
      assemble_pointwise(assembly, term);
  }
}
