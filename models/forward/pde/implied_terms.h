// What the solver needs of an equation beyond the formulas that the user wrote.
#pragma once

#include "models/forward/pde/pde_model.h"

// These follow the reading of an equation's terms.
PetscErrorCode equation_add_upwinding(PdeModel *model, Equation *equation);
PetscErrorCode equation_weigh_initial(PdeModel *model, Equation *equation);
