// Tests the ranks of a simulation-based calibration for uniformity, and gives the verdict.
#include "app/jobs/calibration.h"

#include <gsl/gsl_cdf.h>

enum { FEWEST_REPLICATES = 20, MOST_LISTED = 5 };

// The chance of flagging a correct sampler, shared among all quantities and both tests.
static const double FAMILY_WISE_LEVEL = 0.01;

int calibration_rank(const Outcome *outcome, int quantity) {
  int rank = -1;
  if (outcome->attempted && outcome->findings->size)
    memcpy(&rank, outcome->findings->data + quantity * sizeof rank, sizeof rank);
  return rank;
}

static void test_quantities(Calibration *calibration) {
  int *ranks = NEW(calibration->arena, int, calibration->set->count);
  double alpha = FAMILY_WISE_LEVEL / 2 / calibration->count,
         critical = gsl_cdf_ugaussian_Qinv(alpha / 2);
  for (int q = 0; q < calibration->count; q++) {
    Quantity *quantity = &calibration->quantities[q];
    int count = 0;
    for (int k = 0; k < calibration->set->count; k++)
      if ((ranks[count] = calibration_rank(&calibration->outcomes[k], q)) >= 0) count++;
    quantity->name =
        q ? problem_name_at(calibration->arena, calibration->problem, q - 1) : "log density";
    quantity->ranks = summarise_ranks(ranks, count);
    quantity->band =
        q && quantity[-1].ranks.count == count ? quantity[-1].band : rank_band(count, alpha);
    quantity->passes = count == 0 || (ranks_within(&quantity->ranks, &quantity->band) &&
                                      fabs(quantity->ranks.spread) < critical);
    calibration->flagged += !quantity->passes;
  }
}

static const char *diagnosis(const Quantity *quantity) {
  const RankSummary *ranks = &quantity->ranks;
  if (fabs(ranks->shift) > fabs(ranks->spread))
    return ranks->shift > 0 ? "its draws are too low" : "its draws are too high";
  return ranks->spread > 0 ? "its intervals are too narrow" : "its intervals are too wide";
}

static void list_flagged(Calibration *calibration) {
  Verdict *verdict = &calibration->verdict;
  int listed = 0;
  for (const Quantity *q = calibration->quantities;
       q < calibration->quantities + calibration->count; q++)
    if (!q->passes && listed++ < MOST_LISTED)
      verdict_add(verdict, FINDING_FAULT,
                  "The ranks of %s are not uniform: %s. Its 90%% intervals hold the truth %.0f%% "
                  "of the time.",
                  q->name, diagnosis(q), 100 * q->ranks.coverage90);
}

static void set_verdict(Calibration *calibration) {
  Verdict *verdict = &calibration->verdict;
  int total = calibration->set->count, listed = 0;
  list_flagged(calibration);
  bool too_few = calibration->used < FEWEST_REPLICATES || calibration->used < 0.95 * total;
  verdict_add(verdict, too_few ? FINDING_CAUTION : FINDING_GOOD,
              "Of %d replicates, %d were ranked, %d failed, %d did not converge and %d were not "
              "finished.%s",
              total, calibration->used, calibration->failed, calibration->unconverged,
              total - calibration->used - calibration->failed - calibration->unconverged,
              too_few ? " That is too few, or leaves out too many, to vouch for the sampler." : "");
  for (int k = 0; k < total; k++)
    if (calibration->outcomes[k].status == RUN_FAILED && listed++ < MOST_LISTED)
      verdict_add(verdict, FINDING_NOTE, "%s failed: %s",
                  calibration->set->type->name(calibration->set, k),
                  calibration->outcomes[k].error);
  if (!calibration->flagged && calibration->used)
    verdict_add(
        verdict, FINDING_GOOD,
        "The ranks of all %d quantities are consistent with uniform, at a joint %g%% level.",
        calibration->count, 100 * FAMILY_WISE_LEVEL);
  verdict->headline = calibration->flagged ? "The sampler fails calibration on this model."
                      : too_few            ? "The calibration is inconclusive."
                                           : "The sampler passes calibration on this model.";
}

Calibration calibration_evaluate(const JobSet *set, const Problem *problem,
                                 const Outcome *outcomes) {
  int count = 1 + problem_name_count(problem);
  Calibration calibration = {.arena = set->arena,
                             .set = set,
                             .problem = problem,
                             .outcomes = outcomes,
                             .count = count,
                             .quantities = NEW(set->arena, Quantity, count),
                             .verdict.arena = set->arena};
  for (const Outcome *outcome = outcomes; outcome < outcomes + set->count; outcome++) {
    bool ranked = outcome->attempted && outcome->findings->size;
    calibration.used += ranked;
    calibration.failed += outcome->status == RUN_FAILED;
    calibration.unconverged +=
        !ranked && (outcome->status == RUN_DONE || outcome->status == RUN_AT_MAX_DRAWS);
  }
  test_quantities(&calibration);
  set_verdict(&calibration);
  return calibration;
}
