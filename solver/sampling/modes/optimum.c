// Keeps the list of local minima in order.
#include "solver/sampling/modes/optimum.h"

#include "solver/base/numbers.h"
#include "solver/sampling/defaults/mixture.h"
#include "solver/sampling/mixture/separate_modes.h"

Optimum optimum_create(Arena *arena, int dimension) {
  return (Optimum){{NEW(arena, double, dimension), INFINITY}, NEW(arena, double, dimension)};
}

void optimum_copy(Optimum *to, const Optimum *from, int dimension) {
  point_copy(&to->point, &from->point, dimension);
  copy_doubles(to->scale, from->scale, dimension);
}

void optimum_archive(Optimum *optimum, int dimension, Archive *archive) {
  ARCHIVE_ARRAY(archive, optimum->point.x, dimension);
  ARCHIVE(archive, optimum->point.f);
  ARCHIVE_ARRAY(archive, optimum->scale, dimension);
}

Optima optima_create(Arena *arena, int dimension) {
  int room = dimension <= FEW_UNKNOWNS ? MOST_LISTED_MODES : SEARCH_STARTS;
  Optima optima = {.dimension = dimension, .room = room, .items = NEW(arena, Optimum, room)};
  for (int k = 0; k < room; k++) optima.items[k] = optimum_create(arena, dimension);
  return optima;
}

void optima_archive(Optima *optima, Archive *archive) {
  archive_count(archive, &optima->count, optima->room);
  archive_count(archive, &optima->mode_count, optima->count);
  for (int k = 0; k < optima->count; k++)
    optimum_archive(&optima->items[k], optima->dimension, archive);
}

void optima_clear(Optima *optima) {
  optima->count = optima->mode_count = 0;
  optima->items[0].point.f = INFINITY;
}

static void move_up(Optimum *items, int from, int to) {
  Optimum moved = items[from];
  memmove(items + to + 1, items + to, (size_t)(from - to) * sizeof *items);
  items[to] = moved;
}

void optima_add(Optima *optima, const Optimum *optimum) {
  optimum_copy(&optima->items[optima->count], optimum, optima->dimension);
  int place = 0;
  while (place < optima->count && optima->items[place].point.f <= optimum->point.f) place++;
  move_up(optima->items, optima->count++, place);
}

void optima_set_modes(Optima *optima, const bool *is_mode) {
  optima->mode_count = 0;
  for (int k = 0; k < optima->count; k++)
    if (is_mode[k]) move_up(optima->items, k, optima->mode_count++);
}

void optima_from_mixture(Optima *optima, const Mixture *mixture, const Target *target) {
  int most = PetscMin(mixture->components[0].mode, optima->room);
  for (int mode = 0; mode < most && (mode == 0 || mode_mass(mixture, mode) >= NOTABLE_MASS);
       mode++) {
    Optimum *peak = &optima->items[mode];
    component_as_point(mode_peak(mixture, mode), target, &peak->point, peak->scale);
    optima->count = optima->mode_count = mode + 1;
  }
}
