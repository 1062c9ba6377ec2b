// A table as a function of one to three arguments: multilinear on a rectilinear grid, and constant
// beyond each end of each axis.
#pragma once

#include "solver/base/arena.h"

enum { MOST_TABLE_ARGUMENTS = 3 };

typedef struct {
  int count;
  const double *knots; // ascending
  int kink_count;
  double *kinks; // the knots across which the slope changes somewhere
} Knots;

// They are empty, with low > high, if every value is missing.
typedef struct {
  double low, high;
  bool has_missing;
} Extremes;

typedef struct LookupTable LookupTable;
struct LookupTable {
  const char *name;
  int rank;
  Knots axes[MOST_TABLE_ARGUMENTS]; // one that is absent has one knot
  const double *values;             // first axis fastest; NaN where missing
  bool has_missing;
  unsigned differentiated; // the set of axes along which it is that function's slope
  // Its slope along each axis; NULL where that is 0. At a knot it is the slope ahead.
  const LookupTable *slopes[MOST_TABLE_ARGUMENTS];
  // Extremes over ever larger blocks of knots; NULL for one argument. With three, the second are
  // within each section at a knot of the last, which is often the time.
  const struct BlockLevel *levels, *section_levels;
};

// From a name, a rank, the knots of that many axes, and values. It keeps those pointers.
const LookupTable *lookup_table_create(Arena *arena, LookupTable given);

static inline int lookup_table_size(const LookupTable *table) {
  int size = 1;
  for (int axis = 0; axis < table->rank; axis++) size *= table->axes[axis].count;
  return size;
}

// NaN where a missing value has any weight.
double lookup_table_value(const LookupTable *table, const double at[MOST_TABLE_ARGUMENTS]);

// Over a box of arguments, with room for rounding. They are sharp unless it holds many knots.
Extremes lookup_table_extremes(const LookupTable *table, const double low[MOST_TABLE_ARGUMENTS],
                               const double high[MOST_TABLE_ARGUMENTS]);

// A NaN does not say where it came from, so the latest reading of a missing value is kept, as the
// latest error is. It serves only to explain a result that has failed.
void missing_value_forget(void);
// Such as "the table 'depth' has no value at (1, 2)"; or "" if none was read since.
const char *missing_value_text(void);
