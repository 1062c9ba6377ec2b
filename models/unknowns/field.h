// A parameter that varies over the PDE's domain.
#pragma once

#include "models/unknowns/parameter.h"
#include "solver/field/matern.h"

typedef enum { FIELD_CELLS, FIELD_MATERN } FieldKind;

struct Field {
  FieldKind kind;
  const Node *node;
  const Mesh *mesh;
  const double *elements; // its parameters' current values
  double value;           // at the current place
  // Cells: each mesh cell belongs to the block that holds its centre.
  int axes, shape[AXES];
  int *block_of[AXES]; // by cell
  // Matérn: the parameters are standard normal coefficients of the modes.
  MaternLaw law;
  double mean, sd; // of the field or, if it is lognormal, of its logarithm
  bool lognormal;
  Matern *modes;
  double *nodes;   // the field at the mesh's nodes
  double *current; // the coefficients that `nodes` was computed from
};

// Reads a parameter's field keys, if it has any, and sets its field, size and prior.
PetscErrorCode field_read(Context *context, const Node *node, const char *what,
                          Parameter *parameter);

// Lays the field on the mesh, which is NULL if the model has none.
PetscErrorCode field_bind(Context *context, Parameter *parameter, const Mesh *mesh);

// Brings a Matérn field's nodal values up to date with its coefficients.
void field_update(Field *field);

// A Matérn field's nodal values for other coefficients.
void field_on_nodes(const Field *field, const double *coefficients, double *nodes);

static inline int field_block(const Field *field, const int cell[AXES]) {
  return field->block_of[0][cell[0]] +
         field->shape[0] *
             (field->block_of[1][cell[1]] + field->shape[1] * field->block_of[2][cell[2]]);
}

double field_between_nodes(const Field *field, const Site *site);

static inline double field_at(const Field *field, const Site *site) {
  return field->kind == FIELD_CELLS ? field->elements[field_block(field, site->cell)]
                                    : field_between_nodes(field, site);
}

// Makes a site the current place, as far as the formula cares.
void here_bind(Here *here, const Formula *formula, const Site *site);
