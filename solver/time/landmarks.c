#include "solver/time/landmarks.h"

#include "solver/base/numbers.h"

typedef struct {
  Scanner *scanner; // NULL if the state has none
  double reach;     // they are known between this and its negative
  Buffer *marks;    // of doubles, ascending, between two infinite ones
} Marks;

struct Landmarks {
  int states;
  Marks *of_state;
  const double *parameters;
  Buffer *cuts;
};

Landmarks *landmarks_create(Arena *arena, const Watch *const *watches, int states,
                            const double *parameters) {
  Landmarks landmarks = {states, NEW(arena, Marks, states), parameters, NULL};
  for (int s = 0; s < states; s++) {
    if (!watches[s]) continue;
    landmarks.of_state[s] = (Marks){scanner_create(arena, watches[s]), 0, buffer_create(arena)};
    if (!landmarks.cuts) landmarks.cuts = buffer_create(arena);
  }
  return landmarks.cuts ? COPY(arena, Landmarks, &landmarks, 1) : NULL;
}

void landmarks_reset(Landmarks *landmarks) {
  for (int s = 0; s < landmarks->states; s++) landmarks->of_state[s].reach = 0;
}

void landmarks_cover(Landmarks *landmarks, int state, double magnitude) {
  enum { BUDGET = 2000 };
  Marks *marks = &landmarks->of_state[state];
  if (!marks->scanner || !(4 * magnitude > marks->reach) || !isfinite(magnitude)) return;
  double reach = marks->reach = 32 * magnitude, last = -INFINITY;
  // What is broad beside the state itself needs no marks.
  Line line = line_from(-reach, reach, magnitude / 4, BUDGET);
  scanner_prepare(marks->scanner, landmarks->parameters, NULL,
                  &(Window){{interval_of(-reach, reach)}});
  buffer_clear(landmarks->cuts);
  buffer_clear(marks->marks);
  line_cut(marks->scanner, &line, landmarks->cuts);
  buffer_append(marks->marks, &last, sizeof last);
  for (const Cut *cut = cuts_items(landmarks->cuts), *end = cut + cuts_count(landmarks->cuts);
       cut < end; cut++) {
    if (cut->at - last < 1e-11 * reach) continue;
    last = cut->at;
    buffer_append(marks->marks, &last, sizeof last);
  }
  buffer_append(marks->marks, &(double){INFINITY}, sizeof last);
}

bool landmarks_allow(const Landmarks *landmarks, const double *from, const double *to, int count) {
  for (int s = 0; s < landmarks->states; s++) {
    const Marks *marks = &landmarks->of_state[s];
    if (marks->reach == 0 || marks->marks->size < 4 * sizeof(double)) continue;
    const double *values = (const void *)marks->marks->data;
    int mark_count = (int)(marks->marks->size / sizeof(double)), place = 0;
    for (int i = s; i < count; i += landmarks->states) {
      double low = PetscMin(from[i], to[i]), high = PetscMax(from[i], to[i]);
      if (!(values[place] <= low && low < values[place + 1]))
        place = find_interval(values, mark_count, low);
      if (place + 2 < mark_count && high > values[place + 2]) return false;
    }
  }
  return true;
}
