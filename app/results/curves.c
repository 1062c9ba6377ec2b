// Orders a group's rows into curves, for plots and for the residuals' autocorrelation.
#include "app/results/fit.h"

#include "models/forward/measures.h"
#include "solver/base/numbers.h"

static int count_distinct(const Variable *variable, int rows) {
  SCOPED_ARENA(scratch);
  if (!variable->column) return 1;
  double *sorted = COPY(scratch, double, variable->column, rows);
  qsort(sorted, rows, sizeof *sorted, compare_doubles);
  int count = 1;
  for (int row = 1; row < rows; row++) count += sorted[row] != sorted[row - 1];
  return count;
}

static bool is_coordinate(const Group *group, const Variable *variable) {
  const Forward *forward = group->cohorts->experiment->forward;
  return word_place(forward && forward->is_harmonic ? "x, y, z, t, frequency" : "x, y, z, t",
                    variable->name) >= 0;
}

// Whether the prediction or an entry under `at` reads the variable. A measure may read any
// variable.
static bool is_read(const Group *group, const Variable *variable) {
  const Cohort *cohort = group->cohorts;
  int index = (int)(variable - group->variables);
  for (int k = 0; k < group->variable_count; k++)
    if (cohort->entries[k] && expression_reads(cohort->entries[k], INPUT_COLUMN, index, 1))
      return true;
  return expression_reads(cohort->prediction, INPUT_COLUMN, index, 1) ||
         (measures_open(cohort->experiment->forward, cohort->prediction) & READS_COLUMN);
}

// Curves run along the coordinate with the most values, time winning a tie. Without coordinates,
// a variable that the prediction reads serves.
static void choose_axes(const Group *group, Curves *curves) {
  double best = 0;
  const Variable *experiment = group_variable(group, "experiment");
  curves->by_experiment =
      experiment && experiment->labels && count_distinct(experiment, group->rows) > 1;
  if (curves->by_experiment) curves->across[curves->across_count++] = experiment;
  const Variable *end = group->variables + group->variable_count;
  for (const Variable *variable = group->variables; variable < end; variable++) {
    if (variable->moving) continue;
    int distinct = count_distinct(variable, group->rows);
    if (distinct > 1 && variable->labels && variable != curves->across[0] &&
        curves->across_count < COUNT_OF(curves->across))
      curves->across[curves->across_count++] = variable;
    bool predicts = is_read(group, variable);
    if (distinct == 1 || variable->labels || !(is_coordinate(group, variable) || predicts))
      continue;
    double score =
        distinct + 0.5 * (strcmp(variable->name, "t") == 0) + 1e9 * is_coordinate(group, variable);
    const Variable *other = score > best ? curves->along : variable;
    if (score > best) curves->along = variable, best = score;
    if (other && curves->across_count < COUNT_OF(curves->across))
      curves->across[curves->across_count++] = other;
  }
}

double curves_abscissa(const Curves *curves, int row) {
  return curves->along ? curves->along->column[row] : row + 1;
}

static int compare_curves(const Curves *curves, int a, int b) {
  int order = 0;
  for (int k = 0; k < curves->across_count && !order; k++)
    order = compare_doubles(&curves->across[k]->column[a], &curves->across[k]->column[b]);
  return order;
}

static int compare_rows(const void *first, const void *second, void *curves) {
  int a = *(const int *)first, b = *(const int *)second, order = compare_curves(curves, a, b);
  if (!order)
    order = compare_doubles(&(double){curves_abscissa(curves, a)},
                            &(double){curves_abscissa(curves, b)});
  return order ? order : a - b;
}

Curves curves_of(Arena *arena, const Group *group) {
  Curves curves = {.order = NEW(arena, int, group->rows),
                   .starts = NEW(arena, int, group->rows + 1)};
  choose_axes(group, &curves);
  for (int row = 0; row < group->rows; row++) curves.order[row] = row;
  qsort_r(curves.order, group->rows, sizeof(int), compare_rows, &curves);
  for (int k = 0; k < group->rows; k++)
    if (k == 0 || compare_curves(&curves, curves.order[k - 1], curves.order[k]))
      curves.starts[curves.count++] = k;
  curves.starts[curves.count] = group->rows;
  return curves;
}
