// Simulates measurements from the noise laws, for each stored draw's predictions.
#include "app/results/predictive.h"

#include "models/problem/correlation.h"
#include "solver/base/numbers.h"

void simulate_measurements(const Evaluator *evaluator, const double *predictions, Stream *stream,
                           double *measurements) {
  double arguments[MOST_ARGUMENTS], z = 0;
  FOR_GROUPS(group, evaluator->problem) {
    SeriesCursor cursor = {.group = group, .values = evaluator->values};
    for (int k = 0; k < group->rows; k++) {
      int row = group->series ? group->series[k] : k;
      double prediction = predictions[group->first + row];
      bool usable =
          isfinite(prediction) && evaluator_noise(evaluator, group, row, prediction, arguments);
      if (group->series) {
        Autoregression step = series_autoregression(&cursor, k);
        z = step.share * z + step.rest * stream_normal(stream);
      }
      measurements[group->first + row] =
          !usable         ? NAN
          : group->series ? noise_from_residual(group->noise, z, prediction, arguments)
                          : group->noise->draw(stream, prediction, arguments);
    }
  }
}

typedef struct {
  const Problem *problem;
  Evaluator *evaluator;
  Series values, predictions;
  Buffer *rows;
  Block current; // of values
  int skip;
  bool needs_fields;
  double *replicates, *log_likelihoods;
  PetscErrorCode (*visit)(void *context, const PredictiveDraw *draw);
  void *context;
} Simulation;

static PetscErrorCode load_values(Simulation *simulation, int chain, int draw) {
  Block *current = &simulation->current;
  if (current->chain != chain) *current = (Block){.chain = chain};
  while (!current->rows || draw >= current->first + current->count) {
    current->first += current->count;
    PetscCall(series_read_block(&simulation->values, simulation->rows, current));
  }
  const double *values =
      current->rows + (size_t)(draw - current->first) * simulation->values.width + 1;
  copy_doubles(simulation->evaluator->values, values, simulation->problem->parameters->dimension);
  if (simulation->needs_fields) evaluator_set(simulation->evaluator, values);
  return 0;
}

static PetscErrorCode simulate_block(void *context, const Block *block) {
  Simulation *simulation = context;
  const Problem *problem = simulation->problem;
  for (int k = 0; k < block->count; k++) {
    int index = block->first + k, bad_row = 0;
    if (index % simulation->skip) continue;
    const double *predictions = block->rows + (size_t)k * problem->rows;
    PetscCall(load_values(simulation, block->chain, index * simulation->predictions.stride));
    Stream stream = stream_create(problem->sampler.seed, STREAM_PREDICTIVE, block->chain);
    stream.position = (uint64_t)index << 32U; // each draw has a stretch of the stream to itself
    simulate_measurements(simulation->evaluator, predictions, &stream, simulation->replicates);
    for (const Group *group = problem->groups; group < problem->groups + problem->group_count;
         group++)
      evaluator_log_likelihood(simulation->evaluator, group, predictions + group->first,
                               simulation->log_likelihoods + group->first, &bad_row);
    PetscCall(simulation->visit(
        simulation->context,
        &(PredictiveDraw){block->chain, index, predictions, simulation->replicates,
                          simulation->log_likelihoods, simulation->evaluator}));
  }
  return 0;
}

PetscErrorCode each_predictive_draw(const Results *results, int skip,
                                    PetscErrorCode (*visit)(void *context,
                                                            const PredictiveDraw *draw),
                                    void *context) {
  SCOPED_ARENA(scratch);
  const Problem *problem = results->problem;
  Simulation simulation = {.problem = problem,
                           .evaluator = evaluator_create(scratch, problem),
                           .values = results_series(results, SERIES_VALUES),
                           .predictions = results_series(results, SERIES_PREDICTIONS),
                           .rows = buffer_create(scratch),
                           .skip = skip,
                           .replicates = NEW(scratch, double, problem->rows),
                           .log_likelihoods = NEW(scratch, double, problem->rows),
                           .visit = visit,
                           .context = context};
  for (const Group *group = problem->groups; group < problem->groups + problem->group_count;
       group++)
    simulation.needs_fields = simulation.needs_fields || (group->noise_reads & READS_FIELD);
  return series_each_block(&simulation.predictions, simulate_block, &simulation);
}
