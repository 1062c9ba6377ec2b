#include "models/problem/correlation.h"

#include "solver/base/numbers.h"

PetscErrorCode correlation_read(Group *group) {
  const Node *section = node_get(group->node, "correlation");
  if (!section) return 0;
  if (section->kind != NODE_MAP || section->count != 1)
    return fail_at(section, "correlation must name one role, and the length over which it falls by "
                            "e, as in {t: memory}");
  const Variable *along = group_variable(group, section->keys[0]->text);
  if (!along || along->labels || !along->column)
    return fail_at(
        section,
        "the correlation runs along '%.100s', which must be a column of numbers in `columns`",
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
} Sorter;

static int compare_series(const Sorter *sorter, int a, int b) {
  int order = sorter->group->cohort_of[a] - sorter->group->cohort_of[b];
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

PetscErrorCode correlation_find_series(Arena *arena, Group *group) {
  static const char *const coordinates[] = {"x", "y", "z", "t"};
  if (!group->memory) return 0;
  Sorter sorter = {
      group, group_variable(group, node_get(group->node, "correlation")->keys[0]->text), {0}};
  for (int k = 0; k < COUNT_OF(coordinates); k++) {
    const Variable *other = group_variable(group, coordinates[k]);
    // A role of the user's own stands in the place of the time.
    bool is_replaced = *coordinates[k] == 't' && word_place("x, y, z", sorter.along->name) < 0;
    sorter.others[k] =
        other && other != sorter.along && other->column && !is_replaced ? other : NULL;
  }
  int *series = group->series = NEW(arena, int, group->rows);
  group->gaps = NEW(arena, double, group->rows);
  for (int row = 0; row < group->rows; row++) series[row] = row;
  qsort_r(series, group->rows, sizeof *series, compare_rows, &sorter);
  for (int k = 0; k < group->rows; k++) {
    group->gaps[k] = k && !compare_series(&sorter, series[k - 1], series[k])
                         ? sorter.along->column[series[k]] - sorter.along->column[series[k - 1]]
                         : INFINITY;
    if (group->gaps[k] == 0)
      return fail_in_row(
          group->table, series[k],
          "line %d has the same '%s' at the same place, so with a correlation the two could not "
          "differ. Put repeated series in groups of their own, with `where`",
          group->table->lines[series[k - 1]], sorter.along->name);
  }
  return 0;
}

// Even gaps differ by rounding, and need no new exponential.
Bond tether_bond(Tether *tether, int place) {
  const Group *group = tether->group;
  const Cohort *cohort = &group->cohorts[group->cohort_of[group->series[place]]];
  double gap = group->gaps[place];
  if (cohort == tether->cohort && fabs(gap - tether->gap) < 1e-11 * fmin(gap, tether->gap))
    return tether->bond;
  if (cohort != tether->cohort) tether->memory = expression_value(cohort->memory, tether->values);
  double steps = tether->memory > 0 ? gap / tether->memory : NAN, rest = sqrt(-expm1(-2 * steps));
  tether->cohort = cohort;
  tether->gap = gap;
  return tether->bond = (Bond){exp(-steps), rest, log(rest)};
}

void correlation_whiten(const Group *group, const double *values, double *residuals) {
  Tether tether = {.group = group, .values = values};
  double before = 0;
  for (int k = 0; group->series && k < group->rows; k++) {
    Bond bond = tether_bond(&tether, k);
    double z = residuals[group->series[k]];
    residuals[group->series[k]] = (z - bond.share * before) / bond.rest;
    before = z;
  }
}
