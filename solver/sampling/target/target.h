// All that a sampler knows of a density exp(-f).
//
// f is a pure function of x. Where it cannot be computed it is +infinity: that is an outcome, and
// error codes are kept for what must stop the run.
#pragma once

#include "solver/base/walk.h"
#include "solver/sampling/defaults/sizes.h"
#include "solver/sampling/target/scores.h"

typedef struct {
  double *x;
  double f;
} Point;

void point_copy(Point *to, const Point *from, int dimension);

// A vector that is zero outside [first, first + count).
typedef struct {
  int first, count;
  const double *weights;
} Direction;

enum { NO_RESIDUALS = -1 };

typedef struct Target Target;

typedef struct {
  PetscErrorCode (*value)(Target *target, const double *x, double *f);

  // Optional: `point` is new to the target, or has changed behind its back.
  void (*attach)(Target *target);

  // f(x + step * direction) - f(x) at the attached point, which stays as it is. A target that can
  // do this cheaply does; the others evaluate again.
  PetscErrorCode (*rise)(Target *target, Direction direction, double step, double *rise);

  // Optional: the attached point has moved along the direction. If `tried`, this is the move
  // that `rise` was last asked about.
  void (*moved)(Target *target, Direction direction, bool tried);

  // Optional: visits every coordinate once, in an order that makes moves in the visited
  // coordinate cheap. The order does not depend on x; it is fixed if `stream` is NULL.
  PetscErrorCode (*local_sweep)(Target *target, Stream *stream, Visitor visit, void *context);

  // A point to search from: the best guess if `stream` is NULL, else a widely spread draw.
  void (*guess)(Target *target, Stream *stream, double *x);
  // These two follow a finite `value`, and solve nothing.
  // Numbers through which alone the data act: the residuals, up to constants. Near this point, the
  // data's part of f curves as half the sum of the squares of weight * (change in value).
  // `weights` may be NULL.
  void (*residuals)(Target *target, double *values, double *weights);
  // Moves the coordinates that enter only the noise to where they roughly suit the predictions.
  void (*fit_noise)(Target *target, double *x);

  // The rest are for a target with outputs: numbers from a costly model, which f otherwise reads
  // cheaply. Those of the latest finite `value`.
  const double *(*outputs)(Target *target);
  // f, if the model gave these at x. It solves nothing, and `residuals` may follow it.
  double (*value_given)(Target *target, const double *x, const double *outputs);
  // The same target with a cheaper model, built when first asked for. NULL if that fails.
  PetscErrorCode (*coarse)(Target *target, Target **coarse);
  // Whether x has been solved ahead.
  bool (*knows)(Target *target, const double *x);
} TargetType;

struct Target {
  const TargetType *type;
  int dimension;
  const double *spread;        // per coordinate, a rough standard deviation before seeing data
  const bool *is_cheap;        // optional: coordinates that are best not mixed with the others
  const Scores *const *scores; // per coordinate; NULL beyond MOST_DENSE of them
  const bool *is_noise;        // with `scores`: the coordinates that `fit_noise` moves
  int residual_count;          // NO_RESIDUALS if they do not account for all of the data's part
  bool is_exploratory; // a failure at the point now asked about says nothing of the posterior
  bool is_sparse;      // a move along one coordinate costs O(1), and nothing may be dense in d
  double local_gain;   // how many times cheaper a move is inside `local_sweep`; 0 if there is none
  double accuracy;     // relative accuracy of the model behind f
  int output_count;    // 0 unless it has outputs
  double solve_cost;   // in seconds, by a fixed model, so that choices are repeatable
  double prior_cost;   // of what a step needs with or without a solve, if that is much
  double coarse_accuracy; // 0 if there is no cheaper model
  int64_t evaluations;    // of f, by `value` and `rise`
  Point *point;           // the attached point
};

// A move that was tried. Keep it, or forget it to undo it.
typedef struct {
  Direction direction;
  double step, rise;
} Move;

PetscErrorCode target_value(Target *target, const double *x, double *f);

// Makes `point` the origin of later moves.
void target_attach(Target *target, Point *point);
PetscErrorCode target_try(Target *target, Direction direction, double step, Move *move);
void target_keep(Target *target, const Move *move);

// Moves without evaluating, which leaves the point's f out of date.
void target_shift(Target *target, Direction direction, double step);

// The derivative along a direction, by a central difference. Not finite if either side fails.
PetscErrorCode target_slope(Target *target, Direction direction, double increment, double *slope);

// The increment of a central difference, in standard deviations, that suits f's accuracy.
double target_increment(const Target *target);
// The same for a second difference.
double target_second_increment(const Target *target);

Direction coordinate_direction(int coordinate);
void direction_add(Direction direction, double step, double *x);

// From normal scores to coordinates, and back. Each returns the log of the Jacobian dx/dz, which f
// loses when it is taken as a function of z.
double target_from_scores(const Target *target, const double *z, double *x);
double target_to_scores(const Target *target, const double *x, double *z);

bool target_is_proper(const Target *target);

// The coordinates that reach the model, and so need a solve when they move.
int target_input_count(const Target *target);
