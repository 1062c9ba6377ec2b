// Finds the breakpoints along each state, and refuses a time step that passes two of them.
#include "solver/breakpoints/state_breakpoints.h"

#include "solver/base/numbers.h"

typedef struct {
  Scanner *scanner; // NULL if the state has none
  double reach;     // they are known between this and its negative
  Buffer *values;   // of doubles, ascending, between two infinite ones
} OfState;

struct StateBreakpoints {
  int states;
  OfState *of_state;
  const double *parameters;
  Buffer *found;
};

StateBreakpoints *state_breakpoints_create(Arena *arena, const SharpFactors *const *of_states,
                                           int states, const double *parameters) {
  StateBreakpoints made = {states, NEW(arena, OfState, states), parameters, NULL};
  for (int s = 0; s < states; s++) {
    if (!of_states[s]) continue;
    made.of_state[s] = (OfState){scanner_create(arena, of_states[s]), 0, buffer_create(arena)};
    if (!made.found) made.found = buffer_create(arena);
  }
  return made.found ? COPY(arena, StateBreakpoints, &made, 1) : NULL;
}

void state_breakpoints_reset(StateBreakpoints *all) {
  for (int s = 0; s < all->states; s++) all->of_state[s].reach = 0;
}

void state_breakpoints_cover(StateBreakpoints *all, int state, double magnitude) {
  enum { BUDGET = 2000 };
  OfState *own = &all->of_state[state];
  if (!own->scanner || !(4 * magnitude > own->reach) || !isfinite(magnitude)) return;
  double reach = own->reach = 32 * magnitude, last = -INFINITY;
  // What is broad beside the state itself needs no breakpoints.
  Line line = line_from(-reach, reach, magnitude / 4, BUDGET);
  scanner_prepare(own->scanner, all->parameters, NULL, &(Window){{interval_of(-reach, reach)}});
  buffer_clear(all->found);
  buffer_clear(own->values);
  line_find_breakpoints(own->scanner, &line, all->found);
  buffer_append(own->values, &last, sizeof last);
  for (const Breakpoint *breakpoint = breakpoints_items(all->found),
                        *end = breakpoint + breakpoints_count(all->found);
       breakpoint < end; breakpoint++) {
    if (breakpoint->at - last < 1e-11 * reach) continue;
    last = breakpoint->at;
    buffer_append(own->values, &last, sizeof last);
  }
  buffer_append(own->values, &(double){INFINITY}, sizeof last);
}

bool state_breakpoints_allow(const StateBreakpoints *all, const double *from, const double *to,
                             int count) {
  for (int s = 0; s < all->states; s++) {
    const OfState *own = &all->of_state[s];
    if (own->reach == 0 || own->values->size < 4 * sizeof(double)) continue;
    const double *values = (const void *)own->values->data;
    int value_count = (int)(own->values->size / sizeof(double)), place = 0;
    for (int i = s; i < count; i += all->states) {
      double low = PetscMin(from[i], to[i]), high = PetscMax(from[i], to[i]);
      if (!(values[place] <= low && low < values[place + 1]))
        place = find_interval(values, value_count, low);
      if (place + 2 < value_count && high > values[place + 2]) return false;
    }
  }
  return true;
}
