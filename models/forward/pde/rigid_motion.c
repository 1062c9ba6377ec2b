// Seeks a translation or a rotation that is 0 wherever a component is held: a null vector of the
// Gram matrix of the six rigid motions over those places.
#include "models/forward/pde/rigid_motion.h"

#include "solver/base/dense.h"
#include "solver/base/numbers.h"

// Three translations, and then the rotations about the axes.
enum { MOTIONS = 2 * AXES };

static bool is_possible(const Mesh *mesh, int motion) {
  int a = (motion + 1) % AXES, b = (motion + 2) % AXES;
  if (motion < AXES)
    return motion < mesh->dimension && (mesh->geometry == CARTESIAN || motion == 1);
  return mesh->geometry == CARTESIAN && a < mesh->dimension && b < mesh->dimension &&
         !mesh->is_periodic[a] && !mesh->is_periodic[b];
}

static double size_of(const Mesh *mesh) {
  return hypot(hypot(mesh->high[0] - mesh->low[0], mesh->high[1] - mesh->low[1]),
               mesh->high[2] - mesh->low[2]);
}

static void hold_node(const Mesh *mesh, int node, int component, double *gram) {
  double x[AXES], moves[MOTIONS] = {0};
  int a = (component + 1) % AXES, b = (component + 2) % AXES;
  mesh_node_point(mesh, node, x);
  moves[component] = 1;
  moves[AXES + a] = (x[b] - mesh->low[b]) / size_of(mesh);
  moves[AXES + b] = -(x[a] - mesh->low[a]) / size_of(mesh);
  for (int k = 0; k < MOTIONS * MOTIONS; k++)
    if (is_possible(mesh, k / MOTIONS) && is_possible(mesh, k % MOTIONS))
      gram[k] += moves[k / MOTIONS] * moves[k % MOTIONS];
}

// A force that depends on the component itself is a spring, which holds it too.
static void hold_component(const Physics *physics, int state, int component, double *gram) {
  const Equation *equation = &physics->equations[state];
  uint64_t own = UINT64_C(1) << (unsigned)state |
                 UINT64_C(1) << (unsigned)physics_other_part(physics, state),
           springs = coefficient_states(&equation->source);
  for (int k = 0; k < equation->point_count; k++)
    springs |= coefficient_states(&equation->points[k].rate);
  for (int node = 0; (springs & own) && node < physics->mesh->node_count; node++)
    hold_node(physics->mesh, node, component, gram);
  FOR_BOUNDARIES(boundary, equation) {
    bool holds =
        boundary->kind == BOUNDARY_DIRICHLET ||
        ((coefficient_states(&boundary->given) | coefficient_states(&boundary->pressure)) & own);
    for (int k = 0; holds && k < boundary->part->node_count; k++)
      hold_node(physics->mesh, boundary->part->nodes[k], component, gram);
  }
}

const char *free_rigid_motion(Arena *arena, const Physics *physics, int first) {
  double gram[MOTIONS * MOTIONS] = {0}, values[MOTIONS];
  for (int axis = 0; axis < physics->mesh->dimension; axis++)
    hold_component(physics, first + axis, axis, gram);
  for (size_t k = 0; k < MOTIONS; k++) {
    if (!is_possible(physics->mesh, (int)k)) gram[k * MOTIONS + k] = 1;
    if (k < AXES && gram[k * MOTIONS + k] == 0)
      return arena_format(arena, "move along %c", "xyz"[k]);
  }
  if (dense_eigen(MOTIONS, gram, values) || values[0] > 1e-13 * values[MOTIONS - 1]) return NULL;
  if (physics->mesh->dimension < AXES) return "turn in its plane";
  int nearest = 0;
  for (int axis = 1; axis < AXES; axis++)
    if (fabs(gram[AXES + axis]) > fabs(gram[AXES + nearest])) nearest = axis;
  return arena_format(arena, "turn about an axis %s %c",
                      square(gram[AXES + nearest]) > 0.999 * dot(gram + AXES, gram + AXES, AXES)
                          ? "along"
                          : "roughly along",
                      "xyz"[nearest]);
}
