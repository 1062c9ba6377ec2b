// The independence sampler (Tierney 1994). A draw y of the mixture q replaces the chain's point x
// with probability min(1, w(y) / w(x)), where w = exp(-f) / q. That is exact however poor q is.
#include "solver/base/numbers.h"
#include "solver/sampling/defaults/mixture.h"
#include "solver/sampling/kernels/kernel.h"

// Whether a proposal is one that the mixture makes only to be safe. `squares` is its squared
// distance from its component, which is about d, give or take sqrt(2 d).
static bool is_exploratory(const Mixture *mixture, int number, double squares) {
  const Component *component = &mixture->components[number];
  int d = mixture->dimension;
  return number == 0 || squares > d + EXPLORATORY_DEVIATIONS * sqrt(2 * d) ||
         component->mass < component->weight / EXPLORATORY_OVERWEIGHT;
}

// `here` is the log weight at the chain's point.
static PetscErrorCode propose(const KernelContext *context, double *here) {
  Target *target = context->target;
  const Mixture *mixture = context->mixture;
  Chain *chain = context->chain;
  Bridge *bridge = &context->statistics->bridge;
  int d = target->dimension, component = mixture_pick(mixture, &chain->stream);
  double z[MOST_DENSE], way[MOST_DENSE], shares[MOST_COMPONENTS];
  double squares = component_draw(&mixture->components[component], &chain->stream, z);
  double log_jacobian = target_from_scores(target, z, way);
  add_scaled(way, -1, chain->point.x, d);
  Move move;
  target->is_exploratory = is_exploratory(mixture, component, squares);
  PetscErrorCode code = target_try(target, (Direction){0, d, way}, 1, &move);
  target->is_exploratory = false;
  PetscCall(code);
  double there =
      isfinite(move.rise)
          ? mixture_log_weight(mixture, z, chain->point.f + move.rise - log_jacobian, shares)
          : -INFINITY;
  moments_add(&bridge->proposals, bridge_term(there));
  if (!(log(stream_uniform(&chain->stream)) < there - *here)) return 0;
  target_keep(target, &move);
  bridge->accepted++;
  *here = there;
  return 0;
}

static PetscErrorCode step(const KernelContext *context) {
  const Point *point = &context->chain->point;
  double z[MOST_DENSE], shares[MOST_COMPONENTS];
  double f = point->f - target_to_scores(context->target, point->x, z);
  double here = mixture_log_weight(context->mixture, z, f, shares);
  for (int k = 0; k < context->proposals; k++) PetscCall(propose(context, &here));
  return 0;
}

const Kernel kernel_independence = {
    .method = "independence", .integrator = "none", .family = FAMILY_INDEPENDENCE, .step = step};
