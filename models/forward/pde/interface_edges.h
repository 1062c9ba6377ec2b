// The cell edges of a box that lie on material interfaces.
#pragma once

#include "models/forward/pde/pde_model.h"

// By edge along an axis: whether a finer box must have it too, since a coefficient jumps there.
bool *find_interface_edges(Arena *arena, const PdeModel *model, int axis);
