// One sweep of Gauss-Seidel, as a smoother that no matrix makes an error.
#pragma once

#include <petscksp.h>
#include <stdbool.h>

// The PC belongs to a Richardson iteration.
PetscErrorCode gauss_seidel_configure(PC pc, bool is_backward);
