// The functions that only a model can give a meaning to.
#pragma once

#include "solver/base/error.h"
#include "solver/formula/expression.h"

#define MEASURE_NAMES                                                                              \
  "gradient, inflow, integral, mean, value_at, cumulative, rate, peak, maximum, minimum"
#define FLUX_MEASURE_NAMES "flux, stress, strain"
#define MODE_MEASURE_NAMES "natural_frequency, mode_shape"
typedef enum {
  MEASURE_GRADIENT,
  MEASURE_INFLOW,
  MEASURE_INTEGRAL,
  MEASURE_MEAN,
  MEASURE_VALUE_AT,
  MEASURE_CUMULATIVE,
  MEASURE_RATE,
  MEASURE_PEAK,
  MEASURE_MAXIMUM,
  MEASURE_MINIMUM,
  // These take the name of a state, which may be a vector, and axes.
  MEASURE_FLUX,
  MEASURE_STRESS,
  MEASURE_STRAIN,
  // Their subject is the mode's number.
  MEASURE_NATURAL_FREQUENCY,
  MEASURE_MODE_SHAPE,
} MeasureKind;

static inline bool measure_is_of_mode(MeasureKind kind) {
  return kind == MEASURE_NATURAL_FREQUENCY || kind == MEASURE_MODE_SHAPE;
}

// Only these can take a complex formula.
static inline bool measure_is_linear(MeasureKind kind) {
  return kind <= MEASURE_CUMULATIVE;
}

static inline bool measure_is_over_time(MeasureKind kind) {
  return kind == MEASURE_CUMULATIVE || kind == MEASURE_RATE || kind == MEASURE_PEAK;
}

// Those that read a formula at other places.
static inline bool measure_is_over_space(MeasureKind kind) {
  return (kind >= MEASURE_INTEGRAL && kind <= MEASURE_VALUE_AT) || kind == MEASURE_MAXIMUM ||
         kind == MEASURE_MINIMUM;
}

enum { MOST_PLACE_ARGUMENTS = 3 };

typedef struct {
  MeasureKind kind;
  const char *name;
  const Expression *subject;
  const char *word; // an axis, a region, a boundary or that name; NULL if none is given
  const char *axes[2];
  int count;
  const Expression *place[MOST_PLACE_ARGUMENTS];
} MeasureCall;

// Its errors have no file and line; the parser adds them.
typedef struct {
  void *model;
  PetscErrorCode (*define)(void *model, const MeasureCall *call, const Expression **result);
} Measurer;
