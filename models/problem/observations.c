// Reads a group of observations: its rows, its prediction and its noise.
#include "models/problem/observations.h"

#include "models/input/sources.h"
#include "models/problem/cohorts.h"
#include "models/problem/correlation.h"

PetscErrorCode observation_read_rows(Context *context, const Node *key, const Node *node,
                                     Group *group) {
  *group = (Group){.name = key->text,
                   .what = arena_format(context->arena, "observation group '%s'", key->text),
                   .node = node};
  PetscCall(node_expect_map(node, group->what, TABLE_KEYS ", at, predict, noise, correlation"));
  PetscCall(context_read_roles(context, node, group->what, "value", &group->table));
  const Column *measurements = table_column(group->table, "value");
  group->rows = group->table->rows;
  group->measured = measurements->values;
  group->sides = measurements->sides;
  group->label =
      measurements->header && !measurements->is_converted ? measurements->header : group->name;
  return group_read_variables(context, group);
}

static PetscErrorCode read_noise(Arena *arena, Group *group) {
  const Node *node = NULL;
  Buffer *names = buffer_create(arena);
  int choice = 0;
  for (const Noise *noise = noises; noise->name; noise++) word_offer(names, noise->name);
  PetscCall(node_require(group->node, "noise", group->what, &node));
  PetscCall(read_call(arena, node, "noise", &group->noise_call));
  PetscCall(node_choice(group->noise_call.name, "noise", names->data, &choice));
  const Noise *noise = group->noise = &noises[choice];
  return group->noise_call.count == noise->count
             ? 0
             : fail_at(node, "%s noise is centred on the prediction, and is written %s(%s)",
                       noise->name, noise->name, noise->arguments);
}

// Checks what no parameter value can mend.
static PetscErrorCode check_rows(const Group *group, const Cohort *cohort) {
  SCOPED_ARENA(scratch);
  const Forward *forward = cohort->experiment->forward;
  Environment none = {.mesh = forward ? forward->mesh : NULL};
  PointEval eval = cohort_noise_eval(scratch, group, cohort, &none);
  const Noise *noise = group->noise;
  double arguments[MOST_ARGUMENTS];
  bool fixed = !(group->noise_reads & (READS_UNKNOWNS | READS_STATE));
  for (const int *row = cohort->rows; row < cohort->rows + cohort->count; row++) {
    if (group_side(group, *row) && !noise->log_tail)
      return fail_in_row(group->table, *row,
                         "a censored value needs a continuous noise law, and %s is not one",
                         noise->name);
    if (noise->accepts && !noise->accepts(group->measured[*row]))
      return fail_in_row(group->table, *row, "the value %g must be %s, for %s noise",
                         group->measured[*row], noise->requirement, noise->name);
    missing_value_forget();
    if (!fixed || group_noise(group, eval, *row, 0, arguments)) continue;
    if (*missing_value_text() && isnan(arguments[0] + arguments[noise->count - 1]))
      return fail_in_row(group->table, *row, "for the noise, %s", missing_value_text());
    if (group->noise_varies)
      return fail_in_row(group->table, *row, "the noise's %s must be above 0 in every row",
                         noise->arguments);
    return fail_at(node_get(group->node, "noise"), "the noise's %s must be above 0",
                   noise->arguments);
  }
  return 0;
}

PetscErrorCode observation_read_formulas(Context *context, const Experiments *experiments,
                                         Group *group, int *cohorts) {
  const Forward *forward = experiments->items->forward;
  group->predict = node_get(group->node, "predict");
  if (!group->predict && forward && forward->is_external)
    group->predict = node_with_text(context->arena, group->node, "output");
  if (!group->predict)
    return fail_at(group->node, "%s needs 'predict': a formula for what was measured", group->what);
  PetscCall(read_noise(context->arena, group));
  PetscCall(correlation_read(group));
  PetscCall(cohorts_read(context, experiments, group, cohorts));
  FOR_COHORTS(cohort, group) PetscCall(check_rows(group, cohort));
  return correlation_find_series(context, group);
}

PointEval cohort_noise_eval(Arena *arena, const Group *group, const Cohort *cohort,
                            const Environment *environment) {
  return point_eval_create(arena, environment, cohort->arguments, group->noise->count);
}

bool group_noise(const Group *group, PointEval eval, int row, double prediction,
                 double arguments[MOST_ARGUMENTS]) {
  if (!eval.program) return true;
  FOR_PORTS(port, eval.program, INPUT_COLUMN) {
    *port->values = variable_in_row(&group->variables[port->index], row);
    eval.program->changed |= READS_COLUMN;
  }
  point_eval(eval, &group->sites[row], &prediction);
  bool valid = true;
  for (int k = 0; k < group->noise->count; k++) {
    arguments[k] = point_eval_output(eval, k);
    valid = valid && arguments[k] > 0 && isfinite(arguments[k]);
  }
  return valid;
}
