// The moving-feature check. Cells are searched for narrow features once for each solve. One whose
// place follows a lumped state or a measure is therefore read only at fixed points, and can fall
// between them.
#pragma once

#include "solver/field/point_eval.h"

// Whether a formula has such a feature between the nodes, at this time and the current globals.
bool moving_feature_is_lost(const Expression *formula, const Environment *environment, double t);
