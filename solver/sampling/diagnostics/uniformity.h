// Tests whether ranks are uniform, as simulation-based calibration needs (Talts et al. 2018).
#pragma once

#include <stdbool.h>

// A rank is the number of draws below the truth, among RANKS - 1 draws.
enum { RANKS = 40 };

// Bounds on how many of `count` uniform ranks are at most r, that hold for all r at once with
// probability 1 - alpha (Säilynoja, Bürkner and Vehtari 2022).
typedef struct {
  int low[RANKS], high[RANKS];
} RankBand;

RankBand rank_band(int count, double alpha);

typedef struct {
  int count;
  int at_most[RANKS];
  double coverage50, coverage90; // shares of truths within the central intervals
  // As z-scores: how far the ranks lie above the middle, and how far out from it.
  double shift, spread;
} RankSummary;

RankSummary summarise_ranks(const int *ranks, int count);
bool ranks_within(const RankSummary *summary, const RankBand *band);
