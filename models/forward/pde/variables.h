// The entries of `equations` that are not lumped, and the states that each stands for.
#pragma once

#include "models/forward/pde/pde_model.h"

// Lists them with their kinds and orders. This comes before the mesh, which follows curved cells
// only above order 1.
PetscErrorCode variables_list(PdeModel *model);

// Once the mesh is known: defines all states' names, and makes the physics and its space.
PetscErrorCode variables_define(PdeModel *model);

// NULL if there is none.
PdeVariable *variable_named(const PdeModel *model, const char *name);
PdeVariable *variable_of_state(const PdeModel *model, int state);

// The reader of a scalar, or of one component of a vector.
EquationReader variable_reader(PdeModel *model, PdeVariable *variable, int component);

// A vector's entry for the reader's component, or a scalar's node itself. `node` may be NULL.
PetscErrorCode reader_component(const EquationReader *reader, const Node *node, const char *what,
                                const Node **entry);

// In a harmonic model these are complex, and `state` is the real part.
const Expression *state_value(const PdeModel *model, int state);
const Expression *state_gradient(const PdeModel *model, int state, int axis);

// Refuses a model with too many states for their gradients. The error has no file and line.
PetscErrorCode require_gradients(const PdeModel *model);
