#include "models/problem/places.h"

#include "solver/base/numbers.h"

const char *const COORDINATE_NAMES[COORDINATES] = {"x", "y", "z", "t"};

bool place_has_coordinate(const Forward *forward, int coordinate) {
  if (!forward) return false;
  return coordinate == TIME_COORDINATE ? forward->timed
                                       : forward->mesh && coordinate < forward->mesh->dimension;
}

PetscErrorCode place_check_name(const Forward *forward, const Node *key, bool *is_coordinate) {
  int coordinate = word_place("x, y, z, t", key->text);
  *is_coordinate = coordinate >= 0 && place_has_coordinate(forward, coordinate);
  if (coordinate < 0 || *is_coordinate || !forward || !forward->mesh) return 0;
  if (coordinate == TIME_COORDINATE)
    return fail_at(key, "a time is given, but the model is steady: no equation has `storage`");
  return fail_at(key, "%s is given, but the domain has no such axis", key->text);
}

PetscErrorCode place_set_coordinate(const Forward *forward, int coordinate, double value,
                                    Site *site) {
  if (coordinate == TIME_COORDINATE) {
    site->t = value;
    return value >= forward->start_time
               ? 0
               : fail_input("t = %.12g is before the start, time.start = %.12g", value,
                            forward->start_time);
  }
  const Mesh *mesh = forward->mesh;
  double low = mesh->low[coordinate], high = mesh->high[coordinate], rounding = 1e-9 * (high - low);
  if (value < low - fmin(rounding, mesh->logarithmic && coordinate == 0 ? 1e-9 * low : rounding) ||
      value > high + rounding)
    return fail_input("%s = %.12g is outside the domain, which spans %.12g to %.12g",
                      COORDINATE_NAMES[coordinate], value, low, high);
  site->x[coordinate] = clamp(value, low, high);
  site->cell[coordinate] = find_interval(mesh->coordinates[coordinate], mesh->cells[coordinate] + 1,
                                         site->x[coordinate]);
  return 0;
}
