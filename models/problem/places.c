// Checks a row's coordinates against the model, and locates them in its mesh and time span.
#include "models/problem/places.h"

#include "solver/base/numbers.h"
#include "solver/mesh/locate.h"

static const char *const AXIS_NAMES[AXES] = {"x", "y", "z"};

const char *place_coordinate_name(const Forward *forward, int coordinate) {
  return coordinate < AXES ? AXIS_NAMES[coordinate] : forward->is_harmonic ? "frequency" : "t";
}

bool place_has_coordinate(const Forward *forward, int coordinate) {
  if (!forward) return false;
  return coordinate == TIME_COORDINATE ? forward->timed || forward->is_harmonic
                                       : forward->mesh && coordinate < forward->mesh->dimension;
}

PetscErrorCode place_check_name(const Forward *forward, const Node *key, bool *is_coordinate) {
  bool is_harmonic = forward && forward->is_harmonic;
  int coordinate = word_place(is_harmonic ? "x, y, z, frequency" : "x, y, z, t", key->text);
  *is_coordinate = coordinate >= 0 && place_has_coordinate(forward, coordinate);
  if (coordinate < 0 || *is_coordinate || !forward || !forward->mesh) return 0;
  if (coordinate == TIME_COORDINATE)
    return fail_at(key, "a time is given, but the model is steady: no equation has `storage`");
  return fail_at(key, "%s is given, but the domain has no such axis", key->text);
}

static PetscErrorCode fail_outside(const Mesh *mesh, const double *x, int *at_fault) {
  double farthest = 0;
  for (int axis = 0; axis < mesh->dimension; axis++) {
    double beyond = fabs(x[axis] - clamp(x[axis], mesh->low[axis], mesh->high[axis])) /
                    (mesh->high[axis] - mesh->low[axis]);
    if (beyond > farthest) farthest = beyond, *at_fault = axis;
  }
  if (farthest > 0)
    return fail_input("%s = %.12g is outside the domain, which spans %.12g to %.12g",
                      AXIS_NAMES[*at_fault], x[*at_fault], mesh->low[*at_fault],
                      mesh->high[*at_fault]);
  SCOPED_ARENA(scratch);
  return fail_input("%s is outside the domain: no cell of the mesh is there",
                    point_text(scratch, mesh, x));
}

PetscErrorCode place_locate(const Forward *forward, const double coordinates[COORDINATES],
                            bool in_space, Site *site, int *at_fault) {
  *site = (Site){.x = {coordinates[0], coordinates[1], coordinates[2]},
                 .t = coordinates[TIME_COORDINATE]};
  *at_fault = TIME_COORDINATE;
  if (forward->timed && site->t < forward->start_time)
    return fail_input("t = %.12g is before the start, time.start = %.12g", site->t,
                      forward->start_time);
  if (forward->is_harmonic && site->t < 0)
    return fail_input("the frequency %.12g is negative", site->t);
  *at_fault = 0;
  if (!in_space) return 0;
  return mesh_locate(forward->mesh, site) <= 1 ? 0
                                               : fail_outside(forward->mesh, coordinates, at_fault);
}
