// The unknowns: scalars, vectors and fields, laid end to end in one vector of values.
#pragma once

#include "models/unknowns/field.h"

struct Parameters {
  int count;
  Parameter *items;
  int dimension;
  Index *by_name;
};

PetscErrorCode parameters_read(Context *context, const Node *section);

// Lays every field on the mesh, which is NULL if the model has none.
PetscErrorCode parameters_bind_fields(Context *context, const Mesh *mesh);

// The parameter that a node of the problem file names.
PetscErrorCode parameter_named(const Parameters *parameters, const Node *name,
                               const Parameter **parameter);
const Parameter *parameter_at(const Parameters *parameters, int element);
const char *element_name(Arena *arena, const Parameters *parameters, int element);

// "a = 1, b = 2, ..." for the first few of these values.
const char *describe_values(Arena *arena, const Parameters *parameters, const double *values);

// `init` where it is given, else the prior's median.
void parameters_defaults(const Parameters *parameters, double *values);

// A solver's own values of the unknowns, at their defaults. Fields follow at the first update.
Environment parameters_environment(Arena *arena, const Parameters *parameters, const Mesh *mesh);
void parameters_update_fields(const Parameters *parameters, Environment *environment);

// An exact draw from the prior, which must be proper.
void parameters_draw(const Parameters *parameters, Stream *stream, double *values);
PetscErrorCode parameters_require_proper(const Parameters *parameters, const char *purpose);

void parameters_constrain(const Parameters *parameters, const double *x, double *values);
double parameters_log_prior(const Parameters *parameters, const double *values);
