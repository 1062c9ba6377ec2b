// The unknowns: scalars, vectors and fields, laid end to end in one vector of values.
#pragma once

#include "models/unknowns/field.h"
#include "solver/base/index.h"

struct Parameters {
  int count;
  Parameter *items;
  int dimension;
  Index *by_name;
  double *defaults; // `init` where it is given, else the prior's median
  bool has_laws;
};

// A range of consecutive elements.
typedef struct {
  int first, count;
} Span;

// The elements that some formulas read, a field counting whole.
int parameters_read_by(Arena *arena, const Parameters *parameters,
                       const Expression *const *formulas, int count, Span **spans);
void parameters_note_users(Parameters *parameters, const Expression *const *formulas, int count,
                           unsigned users);

// Lays every field on the mesh, which is NULL if the model has none.
PetscErrorCode parameters_bind_fields(Context *context, const Mesh *mesh);

// The parameter that a node of the problem file names.
PetscErrorCode parameter_named(const Parameters *parameters, const Node *name,
                               const Parameter **parameter);
const Parameter *parameter_at(const Parameters *parameters, int element);
const char *element_name(Arena *arena, const Parameters *parameters, int element);

// "a = 1, b = 2, ..." for the first few of these values.
const char *describe_values(Arena *arena, const Parameters *parameters, const double *values);

// A solver's own values of the unknowns, at their defaults. Fields follow at the first update.
Environment parameters_environment(Arena *arena, const Parameters *parameters, const Mesh *mesh);
void parameters_update_fields(const Parameters *parameters, Environment *environment);

// Draws the proper parameters that have one of these users, or all for 0. Returns one whose prior
// then has no meaning, and sets *fault; or returns NULL.
const Parameter *parameters_try_draw(const Parameters *parameters, unsigned users, Stream *stream,
                                     double *values, const char **fault);
// An exact draw from the prior, which must be proper.
void parameters_draw(const Parameters *parameters, Stream *stream, double *values);
PetscErrorCode parameters_require_proper(const Parameters *parameters, const char *purpose);

// One element's prior, given the values of those before it. Returns false if it has none there.
bool parameters_prior_of(const Parameters *parameters, int element, const double *values,
                         Prior *prior);
double parameters_log_prior(const Parameters *parameters, const double *values);
