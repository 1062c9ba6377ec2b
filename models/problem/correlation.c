// Orders correlated rows into series, and whitens their residuals.
//
// The noise is an Ornstein-Uhlenbeck process. With r = exp(-gap / memory), the innovations
// (z[k] - r z[k - 1]) / sqrt(1 - r^2) are independent.
#include "models/problem/correlation.h"

#include "solver/base/numbers.h"

PetscErrorCode correlation_read(Group *group) {
  const Node *section = node_get(group->node, "correlation");
  if (!section) return 0;
  if (section->kind != NODE_MAP || section->count != 1)
    return fail_at(section, "correlation must name one role, and the length over which it falls by "
                            "e, as in {t: memory}");
  const Variable *along = group_variable(group, section->keys[0]->text);
  if (!along || along->labels || !along->column || along->moving)
    return fail_at(section,
                   "the correlation runs along '%.100s', which must be a column of numbers in "
                   "`columns`, and no `per`'s labels",
                   section->keys[0]->text);
  if (!group->noise->is_gaussian)
    return fail_at(section, "only normal and lognormal noise can have a correlation");
  if (group->sides)
    return fail_at(section, "correlated noise cannot go with censored values, whose probability "
                            "then has no closed form");
  group->memory = section->items[0];
  return 0;
}

typedef struct {
  const Group *group;
  const Variable *along, *others[4];
  bool splits_labels;
} Sorter;

static int compare_series(const Sorter *sorter, int a, int b) {
  const Cohort *first = &sorter->group->cohorts[sorter->group->cohort_of[a]],
               *second = &sorter->group->cohorts[sorter->group->cohort_of[b]];
  int order = first->experiment != second->experiment
                  ? (first->experiment < second->experiment ? -1 : 1)
              : sorter->splits_labels ? first->number - second->number
                                      : first->memory->id - second->memory->id;
  for (int k = 0; k < COUNT_OF(sorter->others) && !order; k++)
    if (sorter->others[k])
      order = compare_doubles(&sorter->others[k]->column[a], &sorter->others[k]->column[b]);
  return order;
}

static int compare_rows(const void *first, const void *second, void *context) {
  const Sorter *sorter = context;
  int a = *(const int *)first, b = *(const int *)second, order = compare_series(sorter, a, b);
  if (!order) order = compare_doubles(&sorter->along->column[a], &sorter->along->column[b]);
  return order ? order : a - b;
}

// Returns the place of the first row that has the time of the one before it, or 0.
static int arrange(Sorter *sorter, Group *group) {
  const double *along = sorter->along->column;
  int *series = group->series;
  for (int row = 0; row < group->rows; row++) series[row] = row;
  qsort_r(series, group->rows, sizeof *series, compare_rows, sorter);
  for (int k = 0; k < group->rows; k++) {
    group->gaps[k] = k && !compare_series(sorter, series[k - 1], series[k])
                         ? along[series[k]] - along[series[k - 1]]
                         : INFINITY;
    if (group->gaps[k] == 0) return k;
  }
  return 0;
}

static bool joins_labels(const Group *group) {
  for (int k = 1; k < group->rows; k++)
    if (isfinite(group->gaps[k]) &&
        group->cohort_of[group->series[k]] != group->cohort_of[group->series[k - 1]])
      return true;
  return false;
}

// Labels that share a time cannot be one record, and are then a series each.
PetscErrorCode correlation_find_series(Context *context, Group *group) {
  Arena *arena = context->arena;
  static const char *const coordinates[] = {"x", "y", "z", "t"};
  if (!group->memory) return 0;
  Sorter sorter = {group,
                   group_variable(group, node_get(group->node, "correlation")->keys[0]->text),
                   {0},
                   false};
  for (int k = 0; k < COUNT_OF(coordinates); k++) {
    const Variable *other = group_variable(group, coordinates[k]);
    // A role of the user's own stands in the place of the time.
    bool is_replaced = *coordinates[k] == 't' && word_place("x, y, z", sorter.along->name) < 0;
    sorter.others[k] =
        other && other != sorter.along && other->column && !is_replaced ? other : NULL;
  }
  group->series = NEW(arena, int, group->rows);
  group->gaps = NEW(arena, double, group->rows);
  sorter.splits_labels = arrange(&sorter, group);
  int repeated = sorter.splits_labels ? arrange(&sorter, group) : 0;
  if (repeated)
    return fail_in_row(
        group->table, group->series[repeated],
        "line %d has the same '%s' at the same place, so with a correlation the two could not "
        "differ. Put repeated series in groups of their own, with `where`",
        group->table->lines[group->series[repeated - 1]], sorter.along->name);
  if (joins_labels(group))
    warn(
        &context->warnings,
        "%s: the noise of '%s' correlates across its labels, as in one record. If each label has a "
        "record of its own, make them experiments, or groups with `where`",
        node_place(arena, group->memory), group->name);
  return 0;
}

// Even gaps differ by rounding, and need no new exponential.
Autoregression series_autoregression(SeriesCursor *cursor, int place) {
  const Group *group = cursor->group;
  const Cohort *cohort = &group->cohorts[group->cohort_of[group->series[place]]];
  double gap = group->gaps[place];
  if (cohort == cursor->cohort && fabs(gap - cursor->gap) < 1e-11 * fmin(gap, cursor->gap))
    return cursor->step;
  if (cohort != cursor->cohort) cursor->memory = expression_value(cohort->memory, cursor->values);
  double steps = cursor->memory > 0 ? gap / cursor->memory : NAN, rest = sqrt(-expm1(-2 * steps));
  cursor->cohort = cohort;
  cursor->gap = gap;
  return cursor->step = (Autoregression){exp(-steps), rest, log(rest)};
}

void correlation_whiten(const Group *group, const double *values, double *residuals) {
  SeriesCursor cursor = {.group = group, .values = values};
  double before = 0;
  for (int k = 0; group->series && k < group->rows; k++) {
    Autoregression step = series_autoregression(&cursor, k);
    double z = residuals[group->series[k]];
    residuals[group->series[k]] = (z - step.share * before) / step.rest;
    before = z;
  }
}
