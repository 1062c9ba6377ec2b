// Values of the states at which the equations switch, or have a narrow peak. A step that passed two
// of them at once could miss what lies between, such as a latent heat, and is refused.
#pragma once

#include "solver/formula/cuts.h"

typedef struct Landmarks Landmarks;

// A state's watch may be NULL. Returns NULL if all are.
Landmarks *landmarks_create(Arena *arena, const Watch *const *watches, int states,
                            const double *parameters);

// Forgets those of the last solve.
void landmarks_reset(Landmarks *landmarks);

// Seeks them well beyond a state's largest magnitude so far, unless that has been done.
void landmarks_cover(Landmarks *landmarks, int state, double magnitude);

// Whether no unknown passes two. Unknown i is a value of state i % states.
bool landmarks_allow(const Landmarks *landmarks, const double *from, const double *to, int count);
