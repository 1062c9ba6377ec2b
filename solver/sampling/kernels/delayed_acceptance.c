// Delayed acceptance (Liu 2001; Christen and Fox 2005). A subchain of secant sweeps on the
// surrogate g goes from x to y, and one solve accepts y with probability min(1, w(y) / w(x)), w =
// exp(g - f).
//
// That is exact for any g if the subchain is reversible. So it has a fixed length, an order whose
// law is the same backwards, and momenta of its own. Where g is infinite it stays where it is.
#include "solver/base/numbers.h"
#include "solver/sampling/kernels/kernel.h"

static PetscErrorCode step(const KernelContext *context) {
  SCOPED_ARENA(scratch);
  Target *target = context->target;
  const Surrogate *surrogate = context->surrogate;
  Chain *chain = context->chain;
  SurrogateChain subchain =
      surrogate_chain_start(scratch, surrogate, target, chain->point.x, &chain->stream);
  double here = subchain.f - chain->point.f;
  weights_note_start(context->weights, here - surrogate->log_normaliser);
  if (!isfinite(subchain.f)) return 0;
  for (int k = 0; k < surrogate->sweeps; k++) surrogate_chain_sweep(&subchain, &chain->stream);
  add_scaled(subchain.x, -1, chain->point.x, target->dimension);
  Move move;
  PetscCall(target_try(target, (Direction){0, target->dimension, subchain.x}, 1, &move));
  double there = subchain.f - (chain->point.f + move.rise);
  bool accepts = log(stream_uniform(&chain->stream)) < there - here;
  weights_note_end(context->weights, there - surrogate->log_normaliser, accepts);
  if (accepts) target_keep(target, &move);
  return 0;
}

const Kernel kernel_delayed_acceptance = {.method = "delayed-acceptance",
                                          .integrator = "secant",
                                          .family = FAMILY_DELAYED_ACCEPTANCE,
                                          .step = step};
