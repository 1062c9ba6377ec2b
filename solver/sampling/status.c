// Reads a sampler's findings out of its state.
#include "solver/sampling/status.h"

#include "solver/base/numbers.h"
#include "solver/sampling/chains.h"
#include "solver/sampling/mixture/separate_modes.h"
#include "solver/sampling/stages.h"
#include "solver/sampling/theory.h"

const char *sampler_activity(Arena *arena, const Sampler *sampler) {
  const Stage *stage = sampler->stage;
  if (!stage->describe) return stage->activity;
  return arena_format(arena, "%s, %s", stage->activity, stage->describe(arena, sampler));
}

ModeStatus sampler_modes(const Sampler *sampler) {
  return (ModeStatus){.optima = &sampler->optima,
                      .is_surveyed = sampler->mixture->count > 0,
                      .used_coarse_model = sampler->passes.pass != PASS_FULL,
                      .survey = sampler->summary,
                      .restarts = sampler->restarts,
                      .proposals = sampler->mixture->proposals};
}

double sampler_mode_mass(const Sampler *sampler, int mode) {
  return mode_mass(sampler->mixture, mode);
}

bool sampler_found_nothing(const Sampler *sampler) {
  return sampler->optima.count > 0 && !isfinite(sampler->optima.items->point.f);
}

// Of the optima, or of the descents that are still under way.
static const Optimum *best_optimum(const Sampler *sampler) {
  const Optimum *best = sampler->optima.items;
  for (int k = 0; stages_is_at(sampler, STAGE_SEARCH) && k < sampler->search->count; k++) {
    const SearchStart *start = &sampler->search->starts[k];
    if (start->is_descending && start->lbfgs.round > 0 && start->lbfgs.best.point.f < best->point.f)
      best = &start->lbfgs.best;
  }
  return best;
}

bool sampler_best(const Sampler *sampler, Point *point, double *errors) {
  SCOPED_ARENA(scratch);
  size_t d = sampler->target->dimension;
  const Component *component = stages_is_at(sampler, STAGE_SURVEY) ? survey_best(sampler->survey)
                               : sampler->mixture->count > 1       ? mode_peak(sampler->mixture, 0)
                                                                   : NULL;
  if (!component) {
    const Optimum *best = best_optimum(sampler);
    point_copy(point, &best->point, (int)d);
    copy_doubles(errors, best->scale, d);
    return isfinite(point->f);
  }
  double *covariance = NEW(scratch, double, d *d);
  component_as_point(component, sampler->target, point, errors);
  component_covariance(component, sampler->target, covariance);
  for (size_t i = 0; i < d; i++) errors[i] = sqrt(covariance[i * d + i]);
  return true;
}

bool sampler_solved_point(const Sampler *sampler, int chain, Point *point) {
  const ChainRun *run = &sampler->warmup.runs[chain];
  const Point *known = &sampler->optima.items->point;
  if (stages_is_at(sampler, STAGE_SURVEY)) {
    const Point *lowest = &sampler->survey->lowest;
    point->f = lowest->f + target_from_scores(sampler->target, lowest->x, point->x);
    return isfinite(point->f);
  }
  if (sampler_runs_chains(sampler) && run->placed) known = &run->verified;
  for (int k = 0; stages_is_at(sampler, STAGE_SEARCH) && k < sampler->search->count; k++) {
    const Point *reached = &sampler->search->starts[k].lbfgs.best.point;
    if (reached->f < known->f) known = reached;
  }
  point_copy(point, known, sampler->target->dimension);
  return isfinite(point->f);
}

ChainStatus sampler_chains(const Sampler *sampler) {
  static const char *const bases[] = {[BASIS_AUTO] = "",
                                      [BASIS_NATURAL] = "natural",
                                      [BASIS_SCALED] = "scaled",
                                      [BASIS_WHITENED] = "whitened"};
  const Warmup *warmup = &sampler->warmup;
  const Tuning *tuning = warmup->tuning;
  const Kernel *kernel = sampler->settings->kernel;
  ChainStatus status = {.basis = bases[tuning->basis.kind],
                        .warmup_sweeps = warmup->swept,
                        .thin = sampler->thin,
                        .sweeps_locally = sampler->sweeps_locally,
                        .is_tuned = warmup->phase != WARMUP_ADAPTING,
                        .missed_a_point = chains_missed_point(sampler)};
  for (const ChainRun *run = warmup->runs; run < warmup->runs + sampler->settings->chains; run++) {
    status.local_sweep_failed |= run->local_sweep_failed;
    if (run->chain.diverged && !status.diverged) status.diverged = run->chain.point.x;
  }
  if (kernel_is_exact(kernel) || !status.is_tuned) return status;
  status.gamma = tuning->gamma;
  status.step = tuning->step[0] * (kernel->by_coordinate ? tuning->probability[0] : 1);
  status.bias = adaptation_bias(&warmup->adaptation, kernel, tuning);
  return status;
}

void sampler_coverage(const Sampler *sampler, Coverage *coverage) {
  const Mixture *mixture = sampler->mixture;
  *coverage = (Coverage){.count = mixture->count,
                         .sample_size = mixture->sample_size,
                         .log_evidence = mixture->log_evidence};
  for (int c = 0; c < sampler->settings->chains; c++) {
    const MixtureStatistics *statistics = &sampler->warmup.runs[c].statistics;
    add_scaled(coverage->visits, 1, statistics->visits, statistics->component_count);
    moments_merge(&coverage->bridge.proposals, &statistics->bridge.proposals);
    moments_merge(&coverage->bridge.draws, &statistics->bridge.draws);
    coverage->bridge.accepted += statistics->bridge.accepted;
  }
  for (int b = 0; b < mixture->count; b++) {
    coverage->mode[b] = mixture->components[b].mode;
    coverage->mass[b] = mixture->components[b].mass;
    coverage->visits[b] /= fmax(1, coverage->bridge.draws.count);
  }
}

const char *sampler_theorem_breach(Arena *arena, const Sampler *sampler) {
  return theory_breach(arena, sampler->settings, sampler->warmup.tuning,
                       &sampler->warmup.adaptation, sampler_chains(sampler).step);
}

SurrogateNotes sampler_surrogate_notes(const Sampler *sampler) {
  const Surrogate *surrogate = chains_surrogate(sampler);
  SubchainWeights weights = chains_weights(sampler);
  SurrogateNotes notes = {.subchains = weights.subchains,
                          .accepted = weights.accepted,
                          .pareto_k = weights_pareto_k(&weights),
                          .fault = surrogate_fault_text(sampler->surrogate_fault),
                          .doubt = surrogate_fault_text(chains_surrogate_fault(sampler))};
  if (!surrogate) return notes;
  notes.degree = surrogate->polynomial.degree;
  notes.is_coarse = sampler->builder->fidelity != FIDELITY_FULL;
  notes.is_auxiliary = surrogate->is_auxiliary;
  for (int k = 0; k < surrogate->polynomial.outputs; k++)
    notes.logarithms += surrogate->polynomial.is_log[k];
  return notes;
}
