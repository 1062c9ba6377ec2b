// The BDF formula for d content/dt, from the contents at the latest steps.
#include "solver/time/content_history.h"

#include "solver/base/numbers.h"

enum { MOST_KEPT = 6 }; // for BDF's highest order

struct ContentHistory {
  int size, count;
  double times[MOST_KEPT], *contents[MOST_KEPT]; // latest first
  double *lag, lag_time, lag_shift;
};

ContentHistory *history_create(Arena *arena, int size) {
  ContentHistory history = {.size = size, .lag = NEW(arena, double, size)};
  for (int k = 0; k < MOST_KEPT; k++) history.contents[k] = NEW(arena, double, size);
  return COPY(arena, ContentHistory, &history, 1);
}

void history_clear(ContentHistory *history) {
  history->count = 0;
}

double *history_add(ContentHistory *history, double t) {
  history->lag_time = NAN;
  if (history->count && t == history->times[0]) return history->contents[0];
  double *oldest = history->contents[MOST_KEPT - 1];
  for (int k = MOST_KEPT - 1; k > 0; k--) {
    history->times[k] = history->times[k - 1];
    history->contents[k] = history->contents[k - 1];
  }
  history->count = PetscMin(history->count + 1, MOST_KEPT);
  history->times[0] = t;
  return history->contents[0] = oldest;
}

// With P the polynomial through the latest contents, the rate is P' + shift (content - P). The sum
// is taken over differences from the latest, so that a content that stays has no rate at all.
const double *history_lag(ContentHistory *history, double t, int order, double shift) {
  if (t == history->lag_time && shift == history->lag_shift) return history->lag;
  int count = PetscMin(order + 1, history->count);
  const double *latest = history->contents[0];
  history->lag_time = t;
  history->lag_shift = shift;
  fill_doubles(history->lag, 0, history->size);
  for (int k = 1; k < count; k++) {
    double value = 1, slope = 0; // of Lagrange's polynomial
    for (int other = 0; other < count; other++) {
      if (other == k) continue;
      double apart = history->times[k] - history->times[other];
      slope = (slope * (t - history->times[other]) + value) / apart;
      value *= (t - history->times[other]) / apart;
    }
    for (int i = 0; i < history->size; i++)
      history->lag[i] += (slope - shift * value) * (history->contents[k][i] - latest[i]);
  }
  add_scaled(history->lag, -shift, latest, history->size);
  return history->lag;
}
