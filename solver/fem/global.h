// Numbers that hold for the whole domain at an instant: lumped states, and measures of the others.
#pragma once

#include "solver/breakpoints/sharp_factors.h"
#include "solver/mesh/mesh.h"

typedef struct {
  const Expression *value;   // NULL if the term is absent
  const Expression **slopes; // by state or gradient, and NULL where 0
  const SharpFactors *sharp; // of the position; NULL if nothing could hide within a cell
  const char *label;
} Coefficient;

typedef enum {
  GLOBAL_STATE,    // storage d/dt = formula
  GLOBAL_VALUE,    // of the formula, at a place
  GLOBAL_INTEGRAL, // of the formula, over a boundary or the domain
  GLOBAL_INFLOW,   // of a state, through a boundary
  GLOBAL_MAXIMUM,  // of the formula, over a boundary or the domain
  GLOBAL_RATE,     // of the formula in time
  GLOBAL_PEAK,     // the formula's largest value so far
  // Of the natural mode whose number is the formula. No other measure reads these.
  GLOBAL_FREQUENCY,
  GLOBAL_SHAPE, // of a state, at a place
} GlobalKind;

// A measure reads only lumped states and earlier measures.
typedef struct {
  GlobalKind kind;
  Coefficient formula;
  const Expression *place[AXES];
  const Expression *storage, *initial; // either may be NULL
  const Part *part;
  int state;
  unsigned open; // the kinds of input that a row has yet to fix. Until then it is only a pattern
  bool is_cumulative, starts_steady;
  // A measure over space reads the states' rates in their place. A rate's formula is such a
  // measure, and is not differentiated again.
  bool of_rates;
  bool is_pressure; // it sets the level of a fluid's
} Global;

typedef struct {
  int count;
  Global *items;
} Globals;

static inline bool global_is_unknown(const Global *global) {
  return global->kind == GLOBAL_STATE && !global->open;
}

// One instant does not tell its value, so it is followed through the steps.
static inline bool global_is_followed(const Global *global) {
  return (global->kind == GLOBAL_RATE || global->kind == GLOBAL_PEAK) && !global->open;
}

static inline bool global_is_of_mode(const Global *global) {
  return global->kind == GLOBAL_FREQUENCY || global->kind == GLOBAL_SHAPE;
}

// The globals that some formulas read themselves. NULL formulas are passed over.
typedef struct {
  int count, *items;
} Dependencies;

Dependencies dependencies_of(Arena *arena, const Expression *const *formulas, int count);
Dependencies dependencies_of_global(Arena *arena, const Global *global);

// What a solver is asked for: a state at a site, or a global at the site's time. In a harmonic
// model that time is a frequency.
typedef struct {
  Site site;
  const Expression *input;
} Sensor;

static inline bool sensor_is_followed(const Sensor *sensor, Globals globals) {
  return sensor->input->kind == INPUT_GLOBAL &&
         global_is_followed(&globals.items[sensor->input->index]);
}

static inline bool sensor_reads_mode(const Sensor *sensor, Globals globals) {
  return sensor->input->kind == INPUT_GLOBAL &&
         global_is_of_mode(&globals.items[sensor->input->index]);
}

// Their places in the list, by rising time.
const int *sensors_in_order(Arena *arena, const Sensor *sensors, int count);

// One state's new value in an event.
typedef struct {
  const Expression *input;
  Coefficient value;
} Assignment;

typedef struct {
  int count;
  Assignment *assignments;
} Event;
