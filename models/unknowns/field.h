// A parameter that varies over the PDE's domain.
#pragma once

#include "models/unknowns/parameter.h"
#include "solver/field/matern.h"
#include "solver/field/point_eval.h"

typedef enum { FIELD_CELLS, FIELD_MATERN } FieldKind;

struct Field {
  FieldKind kind;
  const Node *node;
  const Mesh *mesh;
  int axes;
  Blocks blocks;
  // Matérn: the parameters are standard normal coefficients of the modes.
  MaternLaw law;
  double mean, sd; // of the field or, if it is lognormal, of its logarithm
  bool lognormal;
  Matern *modes;
};

// Reads a parameter's field keys, if it has any, and sets its field, size and prior.
PetscErrorCode field_read(Context *context, const Node *node, const char *what,
                          Parameter *parameter);

// Lays the field on the mesh, which is NULL if the model has none.
PetscErrorCode field_bind(Context *context, Parameter *parameter, const Mesh *mesh);

// A Matérn field's values at the mesh's nodes.
void field_on_nodes(const Field *field, const double *coefficients, double *nodes);

// A solver's own values of the field, whose parameters are at `elements`.
FieldValues field_values_create(Arena *arena, const Field *field, double *elements);

// Brings them up to date with those parameters.
void field_values_update(const Field *field, const double *elements, FieldValues *values);
