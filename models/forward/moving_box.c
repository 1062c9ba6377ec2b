// Lays a box's nodes between edges that follow the parameters.
#include "models/forward/moving_box.h"

static void lay_stretch(const double *initial, int cells, bool is_logarithmic, double *x) {
  double low = x[0], high = x[cells];
  for (int i = 1; i < cells; i++)
    x[i] =
        is_logarithmic
            ? low * pow(high / low, log(initial[i] / initial[0]) / log(initial[cells] / initial[0]))
            : low + (high - low) * ((initial[i] - initial[0]) / (initial[cells] - initial[0]));
}

static PetscErrorCode lay_axis(const MovingBox *box, int axis, const double *parameters,
                               double *x) {
  const MovingAxis *own = &box->axes[axis];
  const char name = "xyz"[axis];
  for (int k = 0; k < own->count; k++)
    x[own->nodes[k]] = expression_value(own->edges[k], parameters);
  // On the axis of a cylinder or a sphere, the inner boundary would vanish.
  bool is_radius = axis == 0 && box->initial->geometry != CARTESIAN && own->edges[0]->reads;
  if ((is_radius || own->is_logarithmic) && !(x[0] > 0))
    return fail_input("the box's %c starts at %g, and %s must start above 0", name, x[0],
                      is_radius ? "a radius that uses parameters" : "log spacing");
  for (int k = 1; k < own->count; k++) {
    int first = own->nodes[k - 1], last = own->nodes[k];
    if (!(x[first] < x[last] && isfinite(x[last] - x[first])))
      return fail_input("the box's edges along %c are out of order: %g is not below %g", name,
                        x[first], x[last]);
    lay_stretch(box->initial->coordinates[axis] + first, last - first, own->is_logarithmic,
                x + first);
    for (int i = first; i < last; i++)
      if (!(x[i + 1] - x[i] > 1e-14 * fabs(x[i])))
        return fail_input("the box's cells near %c = %g are too small for numbers of that size",
                          name, x[i]);
  }
  return 0;
}

PetscErrorCode moving_box_lay(Arena *arena, const MovingBox *box, const double *parameters,
                              const Mesh **laid) {
  Mesh *mesh = COPY(arena, Mesh, box->initial, 1);
  for (int axis = 0; axis < mesh->dimension; axis++) {
    if (!box->axes[axis].count) continue;
    mesh->coordinates[axis] = NEW(arena, double, mesh->cells[axis] + 1);
    PetscCall(lay_axis(box, axis, parameters, mesh->coordinates[axis]));
  }
  mesh_measure_box(mesh);
  *laid = mesh;
  return 0;
}
