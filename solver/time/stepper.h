// Steps a Dae through a list of output times with IDA's BDF method or with Radau's.
#pragma once

#include "solver/time/dae.h"

typedef struct Stepper Stepper;

// Receives the solution at the time of the output with this index.
typedef PetscErrorCode (*Observer)(void *context, int output, Instant at);

// Outputs may be in any order and may repeat, but none is before the start.
PetscErrorCode stepper_create(Arena *arena, Dae dae, const TimeSettings *settings,
                              const double *times, int count, Stepper **stepper);

// Where the caller puts the initial values before each solve.
double *stepper_values(Stepper *stepper);

// Sets *failure to the cause if the solve fails. The result depends on no earlier solve.
PetscErrorCode stepper_solve(Stepper *stepper, Observer observe, void *context,
                             const char **failure);

// A state that starts at zero has no scale for its absolute tolerance. This takes the scales from
// the solve just done, and returns whether they changed enough to repeat it. Call it only while
// setting up, after a solve at fixed reference values.
bool stepper_adopt_scales(Stepper *stepper);
// Takes them instead from a stepper of the same equations.
void stepper_copy_scales(Stepper *stepper, const Stepper *from);
