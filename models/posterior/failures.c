// Records a failed solve, and merges the tallies of several chains.
#include "models/posterior/failures.h"

#include <math.h>

void failures_merge(Failures *total, const Failures *more) {
  if (more->count == 0) return;
  if (total->count == 0) {
    *total = *more;
    return;
  }
  total->count += more->count;
  for (int i = 0; i < FAILURES_WATCHED; i++) {
    total->low[i] = fmin(total->low[i], more->low[i]);
    total->high[i] = fmax(total->high[i], more->high[i]);
  }
}

void failures_note(Failures *failures, const double *values, int dimension, const char *cause) {
  Failures one = {.count = 1};
  for (int i = 0; i < PetscMin(dimension, FAILURES_WATCHED); i++)
    one.low[i] = one.high[i] = values[i];
  (void)snprintf(one.cause, sizeof one.cause, "%s", cause);
  failures_merge(failures, &one);
}
