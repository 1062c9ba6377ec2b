// Reads a field's keys, lays it on the mesh, and evaluates it there.
//
// A `cells` field is constant on each block of a regular partition. A `matern` field is a truncated
// Karhunen-Loève expansion with standard normal coefficients q,
//   u(x) = mean + sd * sum over k of q[k] * sqrt(lambda[k]) * phi[k](x),
// or exp(u) if it is lognormal. solver/field/matern.h finds the eigenpairs (lambda, phi).
#include "models/unknowns/field.h"

#include "solver/base/numbers.h"

enum { AUTOMATIC_AXES = -1 }; // one length serves however many axes there are

static PetscErrorCode read_cells(Context *context, const Node *node, const char *what,
                                 Parameter *parameter) {
  Field *field = parameter->field;
  const Node *shape = NULL;
  PetscCall(node_expect_map(node, "a cells field", "prior, lower, upper, init, field, shape"));
  PetscCall(node_require(node, "shape", what, &shape));
  field->axes = node_length(shape);
  if (field->axes < 1 || field->axes > AXES)
    return fail_at(shape, "shape lists the number of blocks along each of 1 to 3 axes");
  double blocks = 1;
  for (int axis = 0; axis < AXES; axis++) {
    field->blocks.shape[axis] = 1;
    if (axis < field->axes)
      PetscCall(read_integer(context->scope, node_item(shape, axis), "shape", 1, MOST_PARAMETERS,
                             &field->blocks.shape[axis]));
    blocks *= field->blocks.shape[axis];
  }
  if (blocks > MOST_PARAMETERS)
    return fail_at(shape, "more blocks than the limit of %d unknowns", MOST_PARAMETERS);
  parameter->size = (int)blocks;
  return 0;
}

static PetscErrorCode read_lengths(Context *context, const Node *length, Field *field) {
  field->axes = length->kind == NODE_LIST ? length->count : AUTOMATIC_AXES;
  if (field->axes == 0 || field->axes > AXES)
    return fail_at(length, "length is one number, or one for each axis");
  for (int axis = 0; axis < AXES; axis++)
    PetscCall(read_positive(context->scope,
                            node_item(length, PetscMin(axis, node_length(length) - 1)), "length",
                            &field->law.length[axis]));
  return 0;
}

static PetscErrorCode read_matern(Context *context, const Node *node, const char *what,
                                  Parameter *parameter) {
  Field *field = parameter->field;
  const Node *length = NULL, *smoothness = node_get(node, "smoothness");
  PetscCall(node_expect_map(node, "a matern field", "prior, field, length, smoothness, modes"));
  PetscCall(node_require(node, "length", what, &length));
  PetscCall(read_lengths(context, length, field));
  field->law.smoothness = 1.5;
  parameter->size = 32;
  PetscCall(read_positive(context->scope, smoothness, "smoothness", &field->law.smoothness));
  if (field->law.smoothness > 30)
    return fail_at(smoothness,
                   "smoothness may be at most 30, by when the field is as smooth as can be");
  PetscCall(read_integer(context->scope, node_get(node, "modes"), "modes", 1, MOST_FIELD_MODES,
                         &parameter->size));
  if (parameter->law_count)
    return fail_at(node_get(node, "prior"),
                   "a matern field's prior cannot use parameters. Give it normal(0, 1), and write "
                   "mean + sd * %s in a formula",
                   parameter->name);
  field->lognormal = strcmp(parameter->prior.family->name, "lognormal") == 0;
  if (!field->lognormal && strcmp(parameter->prior.family->name, "normal") != 0)
    return fail_at(node_get(node, "prior"), "a matern field's prior must be normal or lognormal");
  field->mean = parameter->prior.arguments[0];
  field->sd = parameter->prior.arguments[1];
  prior_set(&parameter->prior, prior_families, (double[]){0, 1, 0, -INFINITY, INFINITY});
  prior_find_quantiles(&parameter->prior);
  return 0;
}

PetscErrorCode field_read(Context *context, const Node *node, const char *what,
                          Parameter *parameter) {
  const Node *kind = node_get(node, "field");
  int choice = 0;
  if (!kind)
    return node_expect_map(node, "a parameter that is not a `field`",
                           "prior, lower, upper, init, size, per");
  PetscCall(node_choice(kind, "field", "cells, matern", &choice));
  parameter->field = NEW(context->arena, Field, 1);
  *parameter->field = (Field){.kind = choice, .node = kind};
  return (choice == FIELD_CELLS ? read_cells : read_matern)(context, node, what, parameter);
}

static int block_along(const Field *field, int axis, double x) {
  const Mesh *mesh = field->mesh;
  int blocks = field->blocks.shape[axis];
  return blocks > 1
             ? (int)clamp(blocks * (x - mesh->low[axis]) / (mesh->high[axis] - mesh->low[axis]), 0,
                          blocks - 1)
             : 0;
}

static PetscErrorCode check_box_axis(Context *context, const Parameter *parameter, int axis) {
  const Field *field = parameter->field;
  const Mesh *mesh = field->mesh;
  int cells = mesh->cells[axis], blocks = field->blocks.shape[axis], filled = 1;
  const double *x = mesh->coordinates[axis], length = x[cells] - x[0];
  bool lines_up = true;
  for (int i = 1; i < cells; i++) {
    if (block_along(field, axis, (x[i] + x[i + 1]) / 2) ==
        block_along(field, axis, (x[i - 1] + x[i]) / 2))
      continue;
    lines_up = lines_up && fabs(x[i] - x[0] - length * filled / blocks) < 1e-9 * length;
    filled++;
  }
  if (filled < blocks)
    return fail_at(field->node,
                   "'%s' has %d blocks along %c, and the mesh is too coarse to give each a cell",
                   parameter->name, blocks, "xyz"[axis]);
  if (!lines_up)
    warn(&context->warnings,
         "%s: the %d blocks of '%s' along %c do not line up with the mesh's %d cells, so their "
         "edges move to the nearest cell edge",
         node_place(context->arena, field->node), blocks, parameter->name, "xyz"[axis], cells);
  return 0;
}

static PetscErrorCode assign_blocks(Context *context, const Parameter *parameter) {
  SCOPED_ARENA(scratch);
  Field *field = parameter->field;
  const Mesh *mesh = field->mesh;
  const int *shape = field->blocks.shape;
  int *of_cell = field->blocks.of_cell = NEW(context->arena, int, mesh->cell_count),
      *counts = NEW(scratch, int, parameter->size), empty = parameter->size;
  for (int axis = 0; mesh->is_box && axis < mesh->dimension; axis++)
    PetscCall(check_box_axis(context, parameter, axis));
  for (int c = 0; c < mesh->cell_count; c++) {
    Cell cell;
    double x[AXES];
    mesh_cell(mesh, c, &cell);
    cell_centre(&cell, INTERIOR, x);
    for (int axis = AXES - 1; axis >= 0; axis--)
      of_cell[c] = of_cell[c] * shape[axis] + block_along(field, axis, x[axis]);
    empty -= !counts[of_cell[c]]++;
  }
  if (empty)
    warn(&context->warnings,
         "%s: %d of the %d blocks of '%s' hold the centre of no cell, so they keep their prior",
         node_place(context->arena, field->node), empty, parameter->size, parameter->name);
  return 0;
}

static PetscErrorCode bind_matern(Context *context, const Parameter *parameter) {
  Field *field = parameter->field;
  PetscCall(matern_create(context->arena, field->mesh, field->law, parameter->size, &field->modes));
  if (field->modes->variance_share < 0.9)
    warn(&context->warnings,
         "%s: the %d modes of '%s' keep only %.0f%% of its prior variance, so the field is "
         "smoother and more certain than stated; raise `modes`",
         node_place(context->arena, field->node), parameter->size, parameter->name,
         100 * field->modes->variance_share);
  return 0;
}

PetscErrorCode field_bind(Context *context, Parameter *parameter, const Mesh *mesh) {
  Field *field = parameter->field;
  field->mesh = mesh;
  // Without a mesh, the blocks of a cells field are simply a vector.
  if (!mesh && field->kind == FIELD_CELLS) {
    parameter->symbol->kind = SYMBOL_PARAMETER;
    parameter->symbol->value = NULL;
    parameter->field = NULL;
    return 0;
  }
  if (!mesh)
    return fail_at(field->node, "the field '%s' needs a model of type pde, for its domain",
                   parameter->name);
  if (field->axes != AUTOMATIC_AXES && field->axes != mesh->dimension)
    return fail_at(field->node, "the %s of '%s' has %d entries, but the domain has %d axes",
                   field->kind == FIELD_CELLS ? "shape" : "length", parameter->name, field->axes,
                   mesh->dimension);
  if (field->kind == FIELD_MATERN) return bind_matern(context, parameter);
  return assign_blocks(context, parameter);
}

void field_on_nodes(const Field *field, const double *coefficients, double *nodes) {
  matern_evaluate(field->modes, coefficients, nodes);
  for (size_t n = 0, count = field->mesh->node_count; n < count; n++) {
    nodes[n] = field->mean + field->sd * nodes[n];
    if (field->lognormal) nodes[n] = exp(nodes[n]);
  }
}

FieldValues field_values_create(Arena *arena, const Field *field, double *elements) {
  if (field->kind == FIELD_CELLS) return (FieldValues){&field->blocks, elements, NULL};
  FieldValues values = {NULL, NEW(arena, double, field->mesh->node_count),
                        NEW(arena, double, field->modes->count)};
  values.coefficients[0] = NAN;
  return values;
}

void field_values_update(const Field *field, const double *elements, FieldValues *values) {
  if (!field->modes || same_doubles(values->coefficients, elements, field->modes->count)) return;
  copy_doubles(values->coefficients, elements, field->modes->count);
  field_on_nodes(field, elements, values->values);
}
