// Finds the largest magnitude of each kind of unknown in a differential-algebraic system.
#include "solver/time/dae.h"

#include <math.h>

static double largest_magnitude(const double *values, int count, int stride, double so_far) {
  double lanes[4] = {so_far, so_far, so_far, so_far};
  int i = 0;
  for (; i + 3 * stride < count; i += 4 * stride)
    for (int k = 0; k < 4; k++) lanes[k] = PetscMax(lanes[k], fabs(values[i + k * stride]));
  for (; i < count; i += stride) lanes[0] = PetscMax(lanes[0], fabs(values[i]));
  return PetscMax(PetscMax(lanes[0], lanes[1]), PetscMax(lanes[2], lanes[3]));
}

void dae_raise_sizes(const Dae *dae, const double *values, double *sizes) {
  int spread = dae->size - dae->lumped;
  for (int s = 0; s < dae->states; s++)
    sizes[s] = largest_magnitude(values + s, spread - s, dae->states, sizes[s]);
  for (int s = 0; dae->components && s < dae->states; s++) {
    double size = largest_magnitude(sizes + s, dae->components[s], 1, 0);
    for (int k = 0; k < dae->components[s]; k++) sizes[s + k] = size;
  }
  for (int k = 0; k < dae->lumped; k++)
    sizes[dae->states + k] = PetscMax(sizes[dae->states + k], fabs(values[spread + k]));
  if (dae->comm != MPI_COMM_SELF)
    MPI_Allreduce(MPI_IN_PLACE, sizes, dae->states, MPI_DOUBLE, MPI_MAX, dae->comm);
  for (int k = 0; dae->other_parts && k < dae_kinds(dae); k++)
    sizes[k] = PetscMax(sizes[k], sizes[dae->other_parts[k]]);
}

void dae_balance_sizes(const Dae *dae, double *sizes) {
  const double share = 1e-4;
  double largest = 0;
  for (int s = 0, first = 0; dae->mobilities && s < dae->states; s++) {
    if (dae->components[s]) first = s;
    if (!(dae->mobilities[s] > 0)) continue;
    double speed = sizes[first];
    for (int k = first; k < s; k++) sizes[k] = fmax(speed, share * sizes[s] * dae->mobilities[s]);
    sizes[s] = fmax(sizes[s], share * speed / dae->mobilities[s]);
    largest = fmax(largest, sizes[s]);
  }
  for (int k = dae->states; dae->mobilities && k < dae_kinds(dae); k++)
    if (dae->is_multiplier[k]) sizes[k] = fmax(sizes[k], largest);
}
