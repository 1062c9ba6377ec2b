// The flux of a state: its `diffusion`, `velocity` and `flux`, or the stress of a solid or a fluid.
#pragma once

#include "models/forward/pde/pde_model.h"

// Does nothing the second time. Another equation may ask for a flux before its own is read.
PetscErrorCode transport_read(PdeModel *model, PdeVariable *variable);

// velocity u - diffusion grad u + flux, along one axis. NULL stands for 0.
const Expression *transport_total(const PdeModel *model, int state, int axis);
