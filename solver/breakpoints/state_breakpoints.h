// Values of the states at which the equations switch, or have a narrow peak. A step that passed two
// of them at once could miss what lies between, such as a latent heat, and is refused.
#pragma once

#include "solver/breakpoints/bisection.h"

typedef struct StateBreakpoints StateBreakpoints;

// A state's factors may be NULL. Returns NULL if all are.
StateBreakpoints *state_breakpoints_create(Arena *arena, const SharpFactors *const *of_states,
                                           int states, const double *parameters);

// Forgets those of the last solve.
void state_breakpoints_reset(StateBreakpoints *all);

// Seeks them well beyond a state's largest magnitude so far, unless that has been done.
void state_breakpoints_cover(StateBreakpoints *all, int state, double magnitude);

// Whether no unknown passes two. Unknown i is a value of state i % states.
bool state_breakpoints_allow(const StateBreakpoints *all, const double *from, const double *to,
                             int count);
