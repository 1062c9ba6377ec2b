// The stages of one Radau step: their first guess, their iteration, and the polynomial through
// them.
#pragma once

#include "solver/time/integrator.h"
#include "solver/time/radau_method.h"

// An unknown's leading derivative is y'' if its kind has inertia, and else y'.
typedef struct {
  Integrator *integrator;
  RadauMethod method;
  bool *is_inertial;   // by unknown
  double from, length; // of the step, since the integrator's origin
  double *first_y, *first_rate, *first_content;
  double *y[STAGES], *rate[STAGES], *leading[STAGES];
  double *content_rate[STAGES]; // only with a content
  // What the latest sweep added to those two.
  double *change[STAGES], *content_change[STAGES];
  double *mean_residual; // over the step, in the latest sweep; only with a content
  double *trial_y, *trial_rate, *target, *lag, *residual, *correction;
} RadauStages;

RadauStages *radau_stages_create(Arena *arena, Integrator *integrator);

// Starts a step from the integrator's values, with the first guess that is in `leading` and
// `content_rate`. After a restart, a Dirichlet value's rate may have jumped.
PetscErrorCode radau_stages_begin(RadauStages *stages, bool follows_restart, bool *ok);

// Factors the Jacobian at the first guess for the step's middle, or with a `side` of -1 or 1 a
// little before or beyond the step.
PetscErrorCode radau_stages_factor(RadauStages *stages, int side, bool *ok);

// One iteration, which costs a residual and a back-substitution for each stage.
PetscErrorCode radau_stages_sweep(RadauStages *stages, bool *ok);

// A multiplier's stages do not depend on its value at the start, so its polynomial should not.
void radau_stages_free_multipliers(const RadauStages *stages);

// At this share of the step. `rate` and `acceleration` may be NULL.
void radau_stages_interpolate(const RadauStages *stages, double share, double *y, double *rate,
                              double *acceleration);
