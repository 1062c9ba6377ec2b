// Answers from the full model, or from the coarse one with or without its correction.
#include "solver/sampling/surrogate/corrected_model.h"

#include "solver/base/numbers.h"

static PetscErrorCode value(Target *target, const double *x, double *f) {
  CorrectedModel *corrected = (CorrectedModel *)target;
  const Polynomial *correction = &corrected->correction;
  Target *model = corrected->full;
  *f = INFINITY;
  if (corrected->fidelity != FIDELITY_FULL) PetscCall(model->type->coarse(corrected->full, &model));
  corrected->latest = model;
  if (model) PetscCall(target_value(model, x, f));
  if (!model || corrected->fidelity != FIDELITY_CORRECTED || !isfinite(*f)) return 0;
  polynomial_locate(correction, x, corrected->u);
  polynomial_levels(correction, corrected->u, corrected->monomials, corrected->outputs);
  add_scaled(corrected->outputs, 1, model->type->outputs(model), correction->outputs);
  *f = model->type->value_given(model, x, corrected->outputs);
  return 0;
}

static void guess(Target *target, Stream *stream, double *x) {
  Target *full = ((CorrectedModel *)target)->full;
  full->type->guess(full, stream, x);
}

static void residuals(Target *target, double *values, double *weights) {
  Target *latest = ((CorrectedModel *)target)->latest;
  latest->type->residuals(latest, values, weights);
}

static void fit_noise(Target *target, double *x) {
  Target *latest = ((CorrectedModel *)target)->latest;
  latest->type->fit_noise(latest, x);
}

static const double *outputs(Target *target) {
  Target *latest = ((CorrectedModel *)target)->latest;
  return latest->type->outputs(latest);
}

CorrectedModel *corrected_model_create(Arena *arena, Target *full) {
  static const TargetType type = {.value = value,
                                  .guess = guess,
                                  .residuals = residuals,
                                  .fit_noise = fit_noise,
                                  .outputs = outputs};
  CorrectedModel corrected = {*full,
                              full,
                              full,
                              FIDELITY_FULL,
                              polynomial_create(arena, full),
                              NEW(arena, double, full->dimension),
                              NEW(arena, double, 1 + full->dimension),
                              NEW(arena, double, full->output_count)};
  corrected.target.type = &type;
  return COPY(arena, CorrectedModel, &corrected, 1);
}

void corrected_model_use(CorrectedModel *corrected, Fidelity fidelity) {
  corrected->fidelity = fidelity;
  corrected->target.accuracy =
      fidelity == FIDELITY_FULL ? corrected->full->accuracy : corrected->full->coarse_accuracy;
}
