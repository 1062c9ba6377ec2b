// Tables of several arguments: their values, slopes and extremes.
#include "tests/unit/support.h"

#include "solver/formula/lookup_table.h"

static double trilinear(const double *p) {
  return 1 + 2 * p[0] - p[1] + 3 * p[0] * p[1] - p[1] * p[2] + 0.5 * p[0] * p[1] * p[2];
}

// Unevenly spaced from 0. Without a function, its values are random and some are missing.
static const LookupTable *table_of(Arena *arena, Stream *stream, int rank, int count,
                                   double (*function)(const double *)) {
  LookupTable grid = {.name = "f", .rank = rank};
  for (int axis = 0; axis < rank; axis++) {
    double *knots = NEW(arena, double, count);
    for (int i = 1; i < count; i++) knots[i] = (i + 0.8 * stream_uniform(stream)) / (count - 1);
    grid.axes[axis] = (Knots){.count = count, .knots = knots};
  }
  double *values = NEW(arena, double, lookup_table_size(&grid));
  for (int k = 0; k < lookup_table_size(&grid); k++) {
    double point[3] = {0};
    for (int axis = 0, rest = k; axis < rank; axis++, rest /= count)
      point[axis] = grid.axes[axis].knots[rest % count];
    values[k] = function ? function(point)
                : stream_below(stream, rank < 3 ? 500 : 5000)
                    ? 30 * point[0] + pow(stream_normal(stream), 3)
                    : NAN;
  }
  grid.values = values;
  return lookup_table_create(arena, grid);
}

static void a_multilinear_function_and_its_slopes_are_exact(void **state) {
  Stream stream = stream_create(1, STREAM_SIMULATION, 0);
  const LookupTable *table = table_of(*state, &stream, 3, 6, trilinear);
  for (int trial = 0; trial < 100; trial++) {
    double p[3] = {stream_uniform(&stream), stream_uniform(&stream), stream_uniform(&stream)};
    expect_near(lookup_table_value(table, p), trilinear(p), 1e-13);
    expect_near(lookup_table_value(table->slopes[2], p), -p[1] + 0.5 * p[0] * p[1], 1e-12);
    expect_near(lookup_table_value(table->slopes[0]->slopes[1], p), 3 + 0.5 * p[2], 1e-11);
    expect_near(lookup_table_value(table, (double[]){-5, p[1], p[2]}),
                trilinear((double[]){0, p[1], p[2]}), 1e-13);
  }
}

static void sample_box(const LookupTable *table, Stream *stream) {
  double low[3], high[3];
  for (int axis = 0; axis < 3; axis++) {
    low[axis] = 1.3 * stream_uniform(stream) - 0.15;
    high[axis] = low[axis] + (stream_below(stream, 5) ? pow(stream_uniform(stream), 2) : 0);
  }
  Extremes extremes = lookup_table_extremes(table, low, high);
  for (int sample = 0; sample < 200; sample++) {
    double at[3];
    for (int axis = 0; axis < 3; axis++)
      at[axis] = clamp(low[axis] + (high[axis] - low[axis]) * (1.2 * stream_uniform(stream) - 0.1),
                       low[axis], high[axis]);
    double value = lookup_table_value(table, at);
    expect(isnan(value) ? extremes.has_missing : value >= extremes.low && value <= extremes.high,
           "%.17g is outside [%.17g, %.17g]", value, extremes.low, extremes.high);
  }
}

// The grids are large enough that wide boxes are bounded by blocks.
static void extremes_hold_every_sample_of_a_table_and_its_slopes(void **state) {
  Stream stream = stream_create(2, STREAM_SIMULATION, 0);
  for (int rank = 1; rank <= 3; rank++) {
    const LookupTable *table = table_of(*state, &stream, rank, rank < 3 ? 150 : 37, NULL);
    for (int box = 0; box < 1000; box++)
      sample_box(box % 2 ? table : table->slopes[box / 2 % rank], &stream);
  }
}

SUITE(lookup_table, TEST(a_multilinear_function_and_its_slopes_are_exact),
      TEST(extremes_hold_every_sample_of_a_table_and_its_slopes))
