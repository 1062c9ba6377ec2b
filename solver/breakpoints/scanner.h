// Tests whether a window holds a switch or a narrow feature of some sharp factors.
#pragma once

#include "solver/base/buffer.h"
#include "solver/breakpoints/sharp_factors.h"
#include "solver/formula/bounds.h"

// An interval of each scanned input.
typedef struct {
  Interval along[MOST_SCANNED];
} Window;

// How many of a switch's thresholds the least and the most of its level lie beyond.
typedef struct {
  double low, high;
} Levels;

typedef struct {
  const SharpFactors *sharp;
  Interval *bounds; // by subexpression
  Interval *ranges; // by factor: of its values, as far as they have been seen
  Window whole;
  long generation; // counts the changes of inputs
} Scanner;

Scanner *scanner_create(Arena *arena, const SharpFactors *sharp);

// Sets the inputs that are not scanned: `other` is the time for factors of the position, and the
// reverse. If those or the window have changed, learns each factor's range over the window.
void scanner_prepare(Scanner *scanner, const double *parameters, const Window *other,
                     const Window *whole);

// Bounds the values and levels over a window, and their slopes if asked.
void scanner_bound(Scanner *scanner, const Window *window, bool with_slopes);

// After that: whether a factor has one value throughout, and none that is missing.
bool scanner_is_constant(const Scanner *scanner, const Factor *factor);

// Whether a factor could change by its whole range within these lengths.
bool scanner_finds_feature(const Scanner *scanner, int factor, const double lengths[MOST_SCANNED]);

Levels scanner_levels(const Scanner *scanner, const Switch *which);

// Whether a switch is a raster's kinks, which within these lengths are too slight to split at.
bool scanner_may_pass(const Scanner *scanner, int factor, const Switch *which,
                      const double lengths[MOST_SCANNED]);

// Whether nothing jumps in a window, and steps of these lengths resolve all in it.
bool scanner_is_smooth(Scanner *scanner, const Window *window, const double lengths[MOST_SCANNED]);
