// Keeps the largest importance weights, and fits a Pareto tail to them.
#include "solver/sampling/surrogate/weights.h"

#include "solver/base/numbers.h"
#include "solver/sampling/defaults/surrogate.h"

void weights_archive(SubchainWeights *weights, Archive *archive) {
  ARCHIVE(archive, weights->subchains);
  ARCHIVE(archive, weights->accepted);
  ARCHIVE(archive, weights->sticking);
  archive_zero_extended(archive, weights->heaviest, HEAVIEST_KEPT, 48);
}

void weights_note_start(SubchainWeights *weights, double log_weight) {
  weights->subchains++;
  weights->sticking += log_weight > log(STICKING_WEIGHT);
}

static void note_weight(SubchainWeights *weights, double weight) {
  int place = HEAVIEST_KEPT;
  for (; place > 0 && weight > weights->heaviest[place - 1]; place--)
    if (place < HEAVIEST_KEPT) weights->heaviest[place] = weights->heaviest[place - 1];
  if (place < HEAVIEST_KEPT) weights->heaviest[place] = weight;
}

void weights_note_end(SubchainWeights *weights, double log_weight, bool accepted) {
  weights->accepted += accepted;
  note_weight(weights, exp(fmin(log_weight, 300)));
}

void weights_merge(SubchainWeights *total, const SubchainWeights *more) {
  total->subchains += more->subchains;
  total->accepted += more->accepted;
  total->sticking += more->sticking;
  for (int k = 0; k < HEAVIEST_KEPT; k++) note_weight(total, more->heaviest[k]);
}

static double shape_at(const double *excesses, int n, double theta) {
  double sum = 0;
  for (int i = 0; i < n; i++) sum += log1p(-theta * excesses[i]);
  return sum / n;
}

// Zhang and Stephens' (2009) estimate.
double weights_pareto_k(const SubchainWeights *weights) {
  enum { N = HEAVIEST_KEPT - 1, GRID = 36 };
  double excesses[N], thetas[GRID], scores[GRID], total = -INFINITY, theta = 0;
  for (int i = 0; i < N; i++) excesses[i] = weights->heaviest[i] - weights->heaviest[N];
  if (!(excesses[3 * N / 4] > 0)) return 0;
  for (int j = 0; j < GRID; j++) {
    thetas[j] = 1 / excesses[0] + (1 - sqrt(GRID / (j + 0.5))) / (3 * excesses[3 * N / 4]);
    double k = shape_at(excesses, N, thetas[j]);
    scores[j] = N * (log(-thetas[j] / k) - k - 1);
    total = log_add(total, scores[j]);
  }
  for (int j = 0; j < GRID; j++) theta += thetas[j] * exp(scores[j] - total);
  return shape_at(excesses, N, theta);
}

// A heavy tail of weights that are all small does no harm.
SurrogateFault weights_fault(const SubchainWeights *weights) {
  if (weights->subchains < JUDGED_SUBCHAINS) return FAULT_NONE;
  if (weights->sticking > MOST_STICKING_SHARE * weights->subchains) return FAULT_STICKING;
  if (weights->heaviest[0] > STICKING_WEIGHT / 2 && weights_pareto_k(weights) > HIGHEST_PARETO_K)
    return FAULT_HEAVY_TAIL;
  return weights->accepted < LEAST_ACCEPTANCE * weights->subchains ? FAULT_FEW_ACCEPTED
                                                                   : FAULT_NONE;
}

const char *surrogate_fault_text(SurrogateFault fault) {
  switch (fault) {
  case FAULT_STICKING:
    return "chains stuck where it underestimates the posterior";
  case FAULT_HEAVY_TAIL:
    return "its errors have too heavy a tail";
  case FAULT_FEW_ACCEPTED:
    return "too few of its proposals were accepted";
  default:
    return "";
  }
}
