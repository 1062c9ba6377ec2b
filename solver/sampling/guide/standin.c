#include "solver/sampling/guide/standin.h"

#include "solver/base/numbers.h"

static PetscErrorCode value(Target *target, const double *x, double *f) {
  Standin *standin = (Standin *)target;
  const Polynomial *correction = &standin->correction;
  Target *model = standin->full;
  *f = INFINITY;
  if (standin->source != SOURCE_FULL) PetscCall(model->type->coarse(standin->full, &model));
  standin->latest = model;
  if (model) PetscCall(target_value(model, x, f));
  if (!model || standin->source != SOURCE_AMENDED || !isfinite(*f)) return 0;
  polynomial_locate(correction, x, standin->u);
  polynomial_levels(correction, standin->u, standin->monomials, standin->outputs);
  add_scaled(standin->outputs, 1, model->type->outputs(model), correction->outputs);
  *f = model->type->value_given(model, x, standin->outputs);
  return 0;
}

static void guess(Target *target, Stream *stream, double *x) {
  Target *full = ((Standin *)target)->full;
  full->type->guess(full, stream, x);
}

static void features(Target *target, double *values, double *weights) {
  Target *latest = ((Standin *)target)->latest;
  latest->type->features(latest, values, weights);
}

static void fit_noise(Target *target, double *x) {
  Target *latest = ((Standin *)target)->latest;
  latest->type->fit_noise(latest, x);
}

Standin *standin_create(Arena *arena, Target *full) {
  static const TargetType type = {
      .value = value, .guess = guess, .features = features, .fit_noise = fit_noise};
  Standin standin = {*full,
                     full,
                     full,
                     SOURCE_FULL,
                     polynomial_create(arena, full),
                     NEW(arena, double, full->dimension),
                     NEW(arena, double, 1 + full->dimension),
                     NEW(arena, double, full->output_count)};
  standin.target.type = &type;
  return COPY(arena, Standin, &standin, 1);
}

void standin_use(Standin *standin, Source source) {
  standin->source = source;
  standin->target.accuracy =
      source == SOURCE_FULL ? standin->full->accuracy : standin->full->coarse_accuracy;
}

PetscErrorCode standin_sample(Standin *standin, const SampleList *list, int index) {
  Sample *sample = sample_at(list, index);
  Source before = standin->source;
  standin_use(standin, sample->source);
  PetscErrorCode code = target_value(&standin->target, sample->x, &sample->f);
  standin_use(standin, before);
  PetscCall(code);
  if (isfinite(sample->f))
    copy_doubles(sample_outputs(list, index), standin->latest->type->outputs(standin->latest),
                 list->outputs);
  sample->done = true;
  return 0;
}
