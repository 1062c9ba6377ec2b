// Lists the kernels, and picks a step's direction.
#include "solver/sampling/kernels/kernel.h"

#include <math.h>
#include <string.h>

extern const Kernel kernel_rc_ulmc_euler, kernel_rc_ulmc_midpoint, kernel_ulmc_euler,
    kernel_ulmc_midpoint, kernel_rc_lmc, kernel_lmc, kernel_metropolis;

const Kernel *const kernels[] = {
    &kernel_secant,     &kernel_rc_ulmc_euler, &kernel_rc_ulmc_midpoint,
    &kernel_ulmc_euler, &kernel_ulmc_midpoint, &kernel_rc_lmc,
    &kernel_lmc,        &kernel_metropolis,    NULL};

const Kernel *kernel_find(const char *method, const char *integrator) {
  for (const Kernel *const *kernel = kernels; *kernel; kernel++)
    if (strcmp((*kernel)->method, method) == 0 &&
        (!integrator || strcmp((*kernel)->integrator, integrator) == 0))
      return *kernel;
  return NULL;
}

bool kernel_is_exact(const Kernel *kernel) {
  return kernel->family != FAMILY_UNDERDAMPED && kernel->family != FAMILY_OVERDAMPED;
}

void kernel_draw_momentum(const Kernel *kernel, const Tuning *tuning, Chain *chain) {
  for (int i = 0; i < tuning->basis.dimension; i++)
    chain->momentum[i] = kernel->family == FAMILY_SECANT
                             ? stream_laplace(&chain->stream)
                             : sqrt(tuning->gamma) * stream_normal(&chain->stream);
}

int kernel_next_direction(const KernelContext *context) {
  Chain *chain = context->chain;
  int d = context->target->dimension, place = chain->cursor;
  chain->cursor = place + 1 < d ? place + 1 : 0;
  if (!context->tuning->permutes) return tuning_pick(context->tuning, &chain->stream);
  if (place == 0) stream_shuffle(&chain->stream, chain->order, d);
  return chain->order[place];
}
