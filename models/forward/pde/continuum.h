// What solids and fluids share: the strain of a vector, and the balance of the forces of a stress.
#pragma once

#include "models/forward/pde/variables.h"

// Of a velocity, it is the strain rate. In a cylinder the axes are the radius, the axis and the
// circumference; in a sphere, the radius and two directions across it. Components that the domain
// has no axis for are otherwise 0. Only with `on_axis` does it have a value at the radius 0.
Tensor continuum_strain(const PdeModel *model, const PdeVariable *variable, bool on_axis);

// Gives each component the flux and the source that make -div(stress) = force. `materials` are the
// formulas that the user wrote, in which a jump or a narrow feature may hide.
PetscErrorCode continuum_balance(PdeModel *model, PdeVariable *variable, Tensor stress,
                                 const Expression *const *materials, int count);

// Compiles one of those formulas. An absent node leaves it NULL.
PetscErrorCode continuum_read(PdeModel *model, const PdeVariable *variable, const Node *section,
                              const char *key, const Expression **formula);
