// `rculmc solve`: solves the model once, and prints its predictions and log densities.
#include "app/parallel/runtime.h"
#include "app/system/arguments.h"
#include "app/system/terminal.h"
#include "app/system/text.h"
#include "models/input/text/number.h"
#include "models/posterior/likelihood.h"

#include <math.h>

static void print_json(const Likelihood *likelihood, double log_prior, double log_likelihood,
                       const double *derived) {
  SCOPED_ARENA(scratch);
  const Problem *problem = likelihood->problem;
  json_t *predictions = json_object();
  for (const Group *group = problem->groups; group < problem->groups + problem->group_count;
       group++) {
    json_t *values = json_array();
    for (int row = 0; row < group->rows; row++)
      json_array_append_new(values, json_finite(likelihood->predictions[group->first + row]));
    json_object_set_new(predictions, group->name, values);
  }
  json_t *root = json_owned(scratch, json_pack("{so so so}", "log_prior", json_finite(log_prior),
                                               "log_likelihood", json_finite(log_likelihood),
                                               "predictions", predictions));
  if (problem->derived_count) json_object_set_new(root, "derived", json_object());
  for (int k = 0; k < problem->derived_count; k++)
    json_object_set_new(json_object_get(root, "derived"), problem->derived[k].name,
                        json_finite(derived[k]));
  printf("%s", json_format(scratch, root));
}

typedef struct {
  const char *name;
  const double *values;
  int width, digits; // no digits: as many as the value has
  const Labels *labels;
  const signed char *sides;
} Shown;

static const char *cell_text(const Shown *column, int row, Digits *room) {
  double value = column->values[row];
  *room = column->digits ? rounded_digits(value, column->digits) : exact_digits(value);
  if (column->sides && column->sides[row])
    (void)snprintf(room->text, sizeof room->text, "%c%s", column->sides[row] > 0 ? '>' : '<',
                   exact_digits(value).text);
  return column->labels ? column->labels->items[(int)value] : room->text;
}

// What was read is shown whole. Predictions get the digits that tell them from the measurements,
// and from each other.
static void print_group(const Group *group, const double *values, const double *predictions) {
  SCOPED_ARENA(scratch);
  int count = 0, digits = 8;
  Digits room;
  Shown *columns = NEW(scratch, Shown, group->variable_count + 2);
  for (const Variable *v = group->variables; v < group->variables + group->variable_count; v++) {
    double *own = NEW(scratch, double, group->rows);
    for (int row = 0; row < group->rows; row++) own[row] = variable_at(v, row, values);
    columns[count++] = (Shown){v->name, own, 13, v->moving ? digits : 0, v->labels, NULL};
  }
  for (int row = 0; row < group->rows; row++) {
    digits = digits_to_tell_apart(predictions[row], group->measured[row], digits);
    if (row) digits = digits_to_tell_apart(predictions[row], predictions[row - 1], digits);
  }
  columns[count++] = (Shown){"measured", group->measured, 15, 0, NULL, group->sides};
  columns[count++] = (Shown){"predicted", predictions, 15, digits, NULL, NULL};
  printf("\n%s\n", group->name);
  for (Shown *column = columns; column < columns + count; column++) {
    for (int row = 0; row < group->rows; row++)
      column->width = PetscMax(column->width, (int)strlen(cell_text(column, row, &room)));
    printf(" %*s", column->width, column->name);
  }
  for (int row = 0; row < group->rows; row++)
    for (int c = 0; c < count; c++)
      printf("%s %*s", c ? "" : "\n", columns[c].width, cell_text(&columns[c], row, &room));
  printf("\n");
}

static void print_text(const Likelihood *likelihood, double log_prior, double log_likelihood,
                       const double *derived) {
  const Problem *problem = likelihood->problem;
  printf("At %s\nlog prior       %.10g\nlog likelihood  %.10g\n",
         describe_values(likelihood->solve_context.arena, problem->parameters,
                         likelihood->evaluator->values),
         log_prior, log_likelihood);
  for (int k = 0; k < problem->derived_count; k++)
    printf("%-15s %.10g\n", problem->derived[k].name, derived[k]);
  for (int g = 0; g < problem->group_count; g++)
    print_group(&problem->groups[g], likelihood->evaluator->values,
                likelihood->predictions + problem->groups[g].first);
}

static PetscErrorCode solve(Arena *arena, const Arguments *arguments, int *status) {
  Problem *problem = NULL;
  Likelihood *likelihood = NULL;
  const char *failure = NULL;
  double *values = NULL, log_likelihood = 0;
  PetscCall(arguments_load_problem(arena, arguments, &problem));
  PetscCall(arguments_load_values(arena, arguments, problem, &values));
  PetscCall(runtime_start(arguments->petsc));
  PetscCall(likelihood_create(problem, (SolveContext){.arena = arena, .comm = runtime_world()},
                              &likelihood));
  Warnings warnings = {.arena = arena};
  PetscCall(likelihood_inspect(likelihood, values,
                               problem->forward && problem->forward->is_external ? NULL : &warnings,
                               &failure));
  if (failure)
    return fail_running("the solve failed at %s: %s",
                        describe_values(arena, problem->parameters, values), failure);
  PetscCall(likelihood_evaluate(likelihood, &log_likelihood, &failure));
  likelihood_warn_of_weakness(likelihood, &warnings);
  if (failure) warn(&warnings, "the likelihood is 0: %s", failure);
  print_warnings(&warnings);
  PetscCall(runtime_warn_of_unused_options());
  double *derived = NEW(arena, double, problem->derived_count);
  likelihood_derive(likelihood, derived);
  if (rank_is_root())
    (arguments->json ? print_json : print_text)(
        likelihood, parameters_log_prior(problem->parameters, values), log_likelihood, derived);
  *status = EXIT_DONE;
  return 0;
}

const Command command_solve = {
    .name = "solve",
    .usage = "PROBLEM [--at FILE] [--json] [--set KEY=VALUE]...",
    .purpose = "Solve the model once, and print its predictions.\nParameters take their values "
               "from FILE, else from `init`, else their prior medians.",
    .options = OPTION_AT | OPTION_JSON | OPTION_SET | OPTION_PETSC,
    .least_operands = 1,
    .most_operands = 1,
    .run = solve};
