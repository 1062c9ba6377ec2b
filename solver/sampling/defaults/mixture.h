// Tuning numbers of the mixture: its components, their weights, and the moves that draw from it.
// Distances are in the lengths of a component's axes.
#pragma once

#include "solver/sampling/defaults/sizes.h"

// A mode matters to the search down to a thousandth of the best one's mass, is reported from half a
// percent of the whole, and gets a component from further down, since its mass is first estimated
// by Laplace's approximation.
static const double NOTABLE_LOG_MASS = 7, NOTABLE_MASS = 0.005, FITTED_LOG_MASS = 11;
// A component with less is dropped, since no run would draw from it.
static const double LEAST_MASS = 1e-5;

// Heavy tails cover a poor fit, but in many dimensions they put most draws at the wrong radius. So
// the degrees of freedom grow with d.
static const double FREEDOM = 4, FREEDOM_PER_UNKNOWN = 0.5;

// Fitting a component: the step that measures its bends, and the distance at which its axes are
// checked, where a Gaussian's f has risen by 2.
static const double BEND_STEP = 0.25, CHECK_DISTANCE = 2;
// Too short an axis costs far more than too long a one, so rises between these are left alone. A
// higher one is aimed at the third.
static const double RISE_TOO_LOW = 0.8, RISE_TOO_HIGH = 4.5, RISE_AIMED_AT = 2.5;
// The steeper side counts for no more than this above the other, so that failed solves on one side
// do not shorten both. A finite rise beyond the second still halves the axis once.
static const double RISE_ASYMMETRY = 2.2, RISE_STEEP = 100;
// Bounds of an axis' change in one round. One that would grow by less than the last is kept.
static const double AXIS_STRONGEST_CUT = 0.2, AXIS_WEAKEST_CUT = 0.8, AXIS_MOST_GROWTH = 3,
                    AXIS_LEAST_GROWTH = 1.25;
// In scores: a little longer than the prior's.
static const double AXIS_LONGEST = 1.2;
// Axes grow in the first rounds only, so that the fit cannot cycle.
enum { FIT_MOST_ROUNDS = 12, FIT_LENGTHENING_ROUNDS = 3 };

// Valleys: the step to the next component, whose neighbours then overlap; and the steps of its
// descent to the valley's floor, which begins close by.
static const double VALLEY_STEP = 2.5;
enum { VALLEY_DESCENT_STEPS = 3 };
// A valley is followed while a component would be within this log mass of all the others together,
// or within the second more where many such sides add up.
static const double VALLEY_LOG_MASS = 7.5, VALLEY_RIM_LOG_MASS = 2;
// A valley goes on if f rose by less than this at the check: for an axis that was shortened because
// the valley bent away, and for one that was not.
static const double VALLEY_BENT_RISE = 8, VALLEY_LEVEL_RISE = 0.5;
// The squared distances at which a valley has met another component, and a minimum has one already.
static const double MET_SQUARES = 3, COVERED_SQUARES = 0.25;
// Two searches that start closer than this would give one component: along a valley, and in a gap.
static const double VALLEY_SPACING = 1.7, GAP_SPACING = 2;
// Valleys leave this share of the components, and half of the budget, for the gaps.
static const double GAPS_RESERVE = 0.2;
// A held axis is penalised as by a Gaussian so many times narrower. Where only the prior reaches,
// the axes say little, and are held less firmly.
static const double HELD_STIFFNESS = 10, PRIOR_HELD_STIFFNESS = 4;
// A gap's component is held along the axes on which it lies this far out, or nearly farthest.
static const double GAP_EXTREME = 1.8, GAP_NEARLY_FARTHEST = 0.7;
enum { GAPS_AT_ONCE = 8 };
// A mode is a ridge if most of its mass is in components this much longer than wide, and they are
// effectively more than so many.
static const double RIDGE_ASPECT = 8, RIDGE_COMPONENTS = 4;
// Two components are of one mode if their squared distances from each other are within these.
static const double OVERLAP_NEARER = 8, OVERLAP_FARTHER = 50;

// Importance sampling: draws from each new component, and from all in each round. Both grow with
// d, up to a limit, since the weights grow more uneven.
enum {
  NEW_DRAWS = 12,
  NEW_DRAWS_PER_UNKNOWN = 4,
  ROUND_DRAWS_LEAST = 50,
  ROUND_DRAWS_PER_UNKNOWN = 10,
  ROUND_DRAWS_UNKNOWNS = 25
};
// Rounds of draws: at least two, so that a gap which one missed is seen. They end when so many in
// a row fail to raise the efficiency by a factor.
enum { LEAST_DRAW_ROUNDS = 2, MOST_DRAW_ROUNDS = 30, MOST_STALLS = 4 };
static const double STALL_FACTOR = 1.05;
// Of expectation-maximisation. More would fit the weights to the draws' noise.
enum { FITTING_PASSES = 8 };
// Shares of the proposals that go to the prior, and to all components by the root of their mass,
// whatever the fit says. The second keeps a minor mode visited often enough to be weighed.
static const double PRIOR_SHARE = 0.03, SPREAD_SHARE = 0.15;
// A gap is where the posterior's density is this many times the mixture's, so that a chain would
// stick. A share of the posterior that moves no reported quantile may stay in gaps.
static const double GAP_WEIGHT = 3.5, TOLERABLE_GAP_SHARE = 0.01;

// Independence moves after each sweep: enough for about two to be accepted, within bounds. Below an
// efficiency at which hardly any would be, one remains, to look for what the chain has missed.
static const double PROPOSALS_ACCEPTED = 1.8, PROPOSALS_USELESS_EFFICIENCY = 0.02;
enum { PROPOSALS_LEAST = 2, PROPOSALS_MOST = 8 };
// A failed solve says nothing of the posterior at a proposal this many deviations out, or from a
// component with this many times more weight than mass.
static const double EXPLORATORY_DEVIATIONS = 3, EXPLORATORY_OVERWEIGHT = 3;
// A draw lies above the mode, so one this far below all that the survey saw was missed by it. So
// was one with this log weight, under a mixture that is otherwise efficient.
static const double MISSED_DEPTH = 4, MISSED_LOG_WEIGHT = 12, MISSED_LEAST_EFFICIENCY = 0.1;

// The chains against the mixture. A shortfall of visits counts beyond this many standard errors,
// which chance gives about once in 300,000 times. A component with less than this share of its
// visits is unvisited.
static const double SHORTFALL_ERRORS = 4.5, UNVISITED_SHARE = 0.05;
// Bridge sampling's own variance is known only if the proposals and the draws overlap by so many
// effective points.
static const double BRIDGE_LEAST_PROPOSALS = 20, BRIDGE_LEAST_DRAWS = 10;
