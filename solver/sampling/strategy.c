// Chooses between the sampler's methods by their expected costs.
#include "solver/sampling/strategy.h"

#include "solver/base/numbers.h"
#include "solver/sampling/defaults/costs.h"
#include "solver/sampling/defaults/mixture.h"
#include "solver/sampling/modes/survey.h"
#include "solver/sampling/surrogate/cost.h"
#include "solver/sampling/surrogate/polynomial.h"

bool strategy_whitens(const SamplerSettings *settings, const Target *target) {
  if (settings->basis != BASIS_AUTO) return settings->basis == BASIS_WHITENED;
  if (settings->local_updates == LOCAL_ALWAYS) return false;
  return target->dimension <= (target->is_sparse ? MOST_SPARSE_WHITENED : MOST_DENSE);
}

bool strategy_may_sweep_locally(const SamplerSettings *settings, const Target *target) {
  return settings_allow_local_sweep(settings) &&
         target->local_gain > (settings->local_updates == LOCAL_ALWAYS ? 0 : LOCAL_LEAST_GAIN);
}

bool strategy_surveys(const SamplerSettings *settings, const Target *target) {
  if (settings->survey == 0 || !survey_is_possible(target)) return false;
  bool has_cheaper_way = strategy_may_sweep_locally(settings, target) || target->is_sparse;
  return settings->survey != AUTOMATIC || !has_cheaper_way || target->dimension <= FEW_UNKNOWNS;
}

static bool tunes_secant_freely(const SamplerSettings *settings) {
  return settings->kernel->family == FAMILY_SECANT && !settings->has_step && !settings->has_gamma &&
         settings->selection == SELECTION_AUTO &&
         (settings->basis == BASIS_AUTO || settings->basis == BASIS_WHITENED) &&
         settings->local_updates != LOCAL_ALWAYS;
}

const char *surrogate_obstacle(const SamplerSettings *settings, const Target *target) {
  int inputs = target->output_count ? target_input_count(target) : 0;
  if (settings->surrogate == SURROGATE_NEVER) return "sampler.guide is false";
  if (!inputs) return "no parameter reaches the data through a model with outputs";
  if (!tunes_secant_freely(settings))
    return "it needs the secant integrator, left to tune itself in a whitened basis";
  if (target->dimension > MOST_DENSE || (settings->basis == BASIS_AUTO && target->is_sparse) ||
      polynomial_term_count(inputs, 2) * target->output_count > MOST_MATRIX_ENTRIES)
    return "there are too many unknowns and data for a quadratic";
  if (settings->surrogate == SURROGATE_ALWAYS) return NULL;
  if (strategy_may_sweep_locally(settings, target)) return "local updates serve";
  if (building_cost(target) > building_budget(target))
    return "building one would take too many solves";
  return subchains_are_cheap(target) ? NULL : "a solve is hardly dearer than a step on a surrogate";
}

int strategy_proposals(const SamplerSettings *settings, double efficiency, bool needed) {
  if (settings->kernel->family != FAMILY_SECANT) return 0;
  if (efficiency < PROPOSALS_USELESS_EFFICIENCY && !needed) return 1;
  return (int)clamp(round(PROPOSALS_ACCEPTED / efficiency), PROPOSALS_LEAST, PROPOSALS_MOST);
}

double strategy_expected_solves(const SamplerSettings *settings, const Target *target,
                                bool has_surrogate) {
  int size = target->dimension > FEW_UNKNOWNS;
  double survey = TYPICAL_SURVEY_SOLVES[size] * target->dimension;
  double goal = settings->draws == AUTOMATIC
                    ? settings->ess
                    : settings->draws / IDEAL_CORRELATION_TIME * settings->chains;
  if (!has_surrogate)
    return survey + TYPICAL_WITH_WARMUP * goal * plain_cost(target) / fmax(1, target->local_gain);
  return survey * (target->coarse_accuracy > 0 ? TYPICAL_FULL_SHARE[size] : 1) +
         TYPICAL_BUILDS * building_cost(target) + goal * surrogate_cost(TYPICAL_ACCEPTANCE[size]);
}
