// Evaluates the model of costs that defaults/costs.h describes.
#include "solver/sampling/surrogate/cost.h"

#include "solver/sampling/defaults/costs.h"
#include "solver/sampling/defaults/surrogate.h"
#include "solver/sampling/surrogate/polynomial.h"

double surrogate_cost(double acceptance) {
  return SUBCHAIN_DEPENDENCE * (2 - acceptance) / acceptance + SUBCHAIN_OTHER_SOLVES;
}

double plain_cost(const Target *target) {
  return PLAIN_SOLVES + PLAIN_SOLVES_PER_INPUT * target_input_count(target);
}

double building_cost(const Target *target) {
  int inputs = target_input_count(target);
  double terms = polynomial_term_count(inputs, 2);
  if (inputs <= FEW_UNKNOWNS) return POINTS_PER_TERM * terms + TRIAL_DRAWS;
  return DIFFERENCED_OTHER_SOLVES + (target->coarse_accuracy > 0 ? inputs : terms);
}

double building_budget(const Target *target) {
  return AFFORDABLE_SHARE * NOMINAL_ESS * plain_cost(target);
}

double surrogate_sweep_cost(const Target *target, int inputs, int degree) {
  double passes = degree == 2 ? inputs : polynomial_term_count(inputs, degree);
  return 1e-9 * target->dimension *
         (STEP_NANOSECONDS + 1e9 * target->prior_cost + UNKNOWN_NANOSECONDS * target->dimension +
          target->output_count * (OUTPUT_NANOSECONDS + COEFFICIENT_NANOSECONDS * passes));
}

bool subchains_are_cheap(const Target *target) {
  int inputs = target_input_count(target), degree = inputs > TYPICAL_CUBIC_INPUTS ? 2 : 3;
  return TYPICAL_SUBCHAIN_SWEEPS * surrogate_sweep_cost(target, inputs, degree) <=
         PLAIN_SOLVES_PER_INPUT * inputs * target->solve_cost / 2;
}
