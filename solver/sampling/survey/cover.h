// Fits a bump to the ground under it: bends it with the valley, and then shortens or lengthens each
// axis until f rises along it about as the bump falls.
#pragma once

#include "solver/sampling/survey/ground.h"

// What was seen two lengths out along an axis.
typedef struct {
  double rise[2]; // of f, ahead and behind
  bool shortened, fits;
} Outlook;

typedef enum { COVER_BENDING, COVER_MEASURING, COVER_DONE } CoverPhase;

typedef struct {
  CoverPhase phase;
  int rounds;
  Outlook outlooks[MOST_SCORED];
} Cover;

void cover_begin(Cover *cover, const Ground *ground);
void cover_plan(const Cover *cover, const Ground *ground, Probes *probes);
void cover_digest(Cover *cover, Ground *ground, const Probes *probes, int first);
