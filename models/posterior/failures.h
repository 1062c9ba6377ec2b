// A tally of failed solves, and of where in parameter space they happened.
#pragma once

#include "solver/base/archive.h"

enum { FAILURES_WATCHED = 64 }; // leading parameter elements whose range is kept

typedef struct {
  int64_t count;
  double low[FAILURES_WATCHED], high[FAILURES_WATCHED];
  char cause[512]; // of the first
} Failures;

void failures_note(Failures *failures, const double *values, int dimension, const char *cause);
void failures_merge(Failures *total, const Failures *more);
