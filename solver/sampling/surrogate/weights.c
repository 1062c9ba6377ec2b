#include "solver/sampling/surrogate/weights.h"

#include "solver/base/numbers.h"

// A chain stays about so many subchains at a place with this weight.
static const double HEAVY = 50;

void weights_note_start(SubchainWeights *record, double log_weight) {
  record->subchains++;
  record->thin += log_weight > log(HEAVY);
}

static void note_weight(SubchainWeights *record, double weight) {
  int place = HEAVIEST_KEPT;
  for (; place > 0 && weight > record->heaviest[place - 1]; place--)
    if (place < HEAVIEST_KEPT) record->heaviest[place] = record->heaviest[place - 1];
  if (place < HEAVIEST_KEPT) record->heaviest[place] = weight;
}

void weights_note_end(SubchainWeights *record, double log_weight, bool accepted) {
  record->accepted += accepted;
  note_weight(record, exp(fmin(log_weight, 300)));
}

void weights_merge(SubchainWeights *total, const SubchainWeights *more) {
  total->subchains += more->subchains;
  total->accepted += more->accepted;
  total->thin += more->thin;
  for (int k = 0; k < HEAVIEST_KEPT; k++) note_weight(total, more->heaviest[k]);
}

static double shape_at(const double *excesses, int n, double theta) {
  double sum = 0;
  for (int i = 0; i < n; i++) sum += log1p(-theta * excesses[i]);
  return sum / n;
}

// Zhang and Stephens' (2009) estimate.
double weights_pareto_k(const SubchainWeights *record) {
  enum { N = HEAVIEST_KEPT - 1, GRID = 36 };
  double excesses[N], thetas[GRID], scores[GRID], total = -INFINITY, theta = 0;
  for (int i = 0; i < N; i++) excesses[i] = record->heaviest[i] - record->heaviest[N];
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

const char *weights_fault(const SubchainWeights *record) {
  if (record->subchains < 100) return NULL;
  if (record->thin > 0.02 * record->subchains) return "chains stuck where it is too thin";
  if (record->heaviest[0] > HEAVY / 2 && weights_pareto_k(record) > 0.7)
    return "its errors have too heavy a tail";
  return record->accepted < 0.1 * record->subchains ? "too few of its legs were accepted" : NULL;
}
