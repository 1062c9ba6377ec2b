// The model type `pde`. A Forward of this type is a PdeModel.
#pragma once

#include "models/forward/pde/pde_model.h"

extern const ForwardType forward_pde;
