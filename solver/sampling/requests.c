// Gives each request to the model that it asks for.
#include "solver/sampling/requests.h"

Target *requests_model(const Sampler *sampler, Fidelity fidelity) {
  if (!sampler->builder) return sampler->target;
  corrected_model_use(sampler->builder->corrected, fidelity);
  return fidelity == FIDELITY_FULL ? sampler->target : &sampler->builder->corrected->target;
}

static int count(const Sampler *sampler) {
  return sampler->batch->count;
}

static bool is_done(const Sampler *sampler, int task) {
  return batch_at(sampler->batch, task)->done;
}

static PetscErrorCode work(Sampler *sampler, int task, const Deadline *deadline,
                           const Recorder *recorder) {
  (void)recorder;
  Target *model = requests_model(sampler, batch_at(sampler->batch, task)->fidelity);
  return batch_evaluate(sampler->batch, task, model, deadline);
}

static void archive_task(Sampler *sampler, int task, Archive *archive) {
  batch_archive_answer(sampler->batch, task, archive);
}

const Tasks request_tasks = {count, is_done, work, archive_task, false, false};
