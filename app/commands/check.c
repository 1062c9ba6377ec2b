// `rculmc check`: says what was understood of a problem, and tries one solve.
#include "app/parallel/runtime.h"
#include "app/results/verdict.h"
#include "app/run/accuracy.h"
#include "app/system/arguments.h"
#include "app/system/terminal.h"
#include "models/forward/pde/domain.h"
#include "models/forward/pde/part_names.h"
#include "models/input/named.h"
#include "models/input/text/number.h"
#include "models/posterior/local_updates.h"
#include "models/posterior/posterior.h"
#include "models/unknowns/field.h"
#include "solver/base/numbers.h"
#include "solver/sampling/strategy.h"

#include <gsl/gsl_statistics_double.h>

static void print_parameter(const Parameter *parameter) {
  const Prior *prior = &parameter->prior;
  const Field *field = parameter->field;
  printf("  %-12s ", parameter->name);
  if (field && field->modes) {
    printf("Matérn field, %snormal(%g, %g) at each point; its %d modes keep %.1f%% of the prior "
           "variance\n",
           field->lognormal ? "log" : "", field->mean, field->sd, parameter->size,
           100 * field->modes->variance_share);
    return;
  }
  if (parameter->labels)
    printf("one for each %s (%d), each ", parameter->labels->role, parameter->size);
  else if (parameter->indexed)
    printf("%d %s, each ", parameter->size, field ? "blocks" : "elements");
  if (parameter->law_count) {
    printf("%s%s\n", parameter->laws->node->text,
           parameter->laws->bound ? ", within its bounds" : "");
    return;
  }
  printf("%s", prior->family->name);
  for (int k = 0; k < prior->family->count; k++)
    printf("%s%g%s", k ? ", " : "(", prior->arguments[k], k + 1 == prior->family->count ? ")" : "");
  if (isfinite(prior->low) || isfinite(prior->high))
    printf(" on [%g, %g]", prior->low, prior->high);
  if (prior->proper)
    printf("; 90%% between %.4g and %.4g", prior_quantile(prior, 0.05),
           prior_quantile(prior, 0.95));
  printf("\n");
}

static void print_table(const Table *table) {
  printf("  %s: %d rows read, from line %d to %d", table->path, table->rows, table->lines[0],
         table->lines[table->rows - 1]);
  if (table->skipped) printf("; %d skipped for a missing value", table->skipped);
  printf("\n");
  for (const Column *column = table->columns; column < table->columns + table->column_count;
       column++) {
    if (!column->values) continue;
    printf("    %-10s from %.10g to %.10g  ", column->name,
           gsl_stats_min(column->values, 1, table->rows),
           gsl_stats_max(column->values, 1, table->rows));
    (void)(column->header ? printf("(column '%s')", column->header)
                          : printf("(column %d)", column->number));
    if (column->has_dates)
      printf("; the first, '%s', is %.10g", column->texts[0], column->values[0]);
    int censored = 0;
    for (int row = 0; column->sides && row < table->rows; row++)
      censored += column->sides[row] != 0;
    printf(censored ? "; %d censored\n" : "\n", censored);
  }
}

static void print_parts(Arena *arena, const Problem *problem) {
  static const char *const measures[] = {"size", "length", "area", "volume"};
  const Forward *forward = problem->forward;
  const Mesh *mesh = forward ? forward->mesh : NULL;
  if (!mesh || (mesh->is_box && !forward->region_count)) return;
  const Environment *environment = &evaluator_create(arena, problem)->environment;
  int dimension =
      mesh->geometry == CARTESIAN ? mesh->dimension : mesh->dimension + (int)mesh->geometry;
  printf("  %-9s %-20s %s %.6g\n", "domain", "", measures[dimension], part_size(mesh, NULL));
  for (const Region *region = forward->regions;
       region && region < forward->regions + forward->region_count; region++)
    printf("  %-9s %-20s %s %.6g\n", "region", region->name, measures[dimension],
           region_size(region, environment));
  for (const Part *part = mesh->parts; part < mesh->parts + mesh->part_count; part++)
    if (part->facet_count)
      printf("  %-9s %-20s %s %.6g%s\n", "boundary", part_label(arena, part),
             measures[dimension - 1], part_size(mesh, part), part->is_inner ? ", inside" : "");
    else if (part->node_count)
      printf("  %-9s %s\n", part->dimension ? "curve" : "points", part_label(arena, part));
}

static void print_experiments(const Problem *problem) {
  enum { MOST_SHOWN = 30 };
  const Experiments *experiments = &problem->experiments;
  if (!experiments->section) return;
  printf("Experiments: %d\n", experiments->count);
  for (int k = 0; k < PetscMin(experiments->count, MOST_SHOWN); k++) {
    const Experiment *experiment = &experiments->items[k];
    int rows = 0;
    FOR_GROUPS(group, problem)
    FOR_COHORTS(cohort, group)
    rows += cohort->experiment == experiment &&
                    (experiments->count == 1 || group_variable(group, "experiment"))
                ? cohort->count
                : 0;
    printf("  %-12s %d rows", experiment->name, rows);
    for (int v = 0; v < experiment->scope->count; v++) {
      const Symbol *symbol = experiment->scope->symbols[v];
      if (symbol->definition && !symbol->gives_way)
        printf(", %s = %s", symbol->name, named_formula_text(symbol));
    }
    printf("\n");
  }
  if (experiments->count > MOST_SHOWN) printf("  ...\n");
}

static void print_understanding(Arena *arena, const Problem *problem) {
  const Kernel *kernel = problem->sampler.kernel;
  printf("Problem: %s\nParameters: %d unknown%s\n", problem->name, problem->parameters->dimension,
         problem->parameters->dimension > 1 ? "s" : "");
  for (int k = 0; k < problem->parameters->count; k++)
    print_parameter(&problem->parameters->items[k]);
  printf("Model: %s\n", problem_describe_model(arena, problem));
  print_parts(arena, problem);
  print_experiments(problem);
  if (problem->group_count) printf("Observations: %d\n", problem->rows);
  for (const Group *group = problem->groups; group < problem->groups + problem->group_count;
       group++)
    printf("  %s: %d of %s, with noise %s\n", group->name, group->rows, group->predict->text,
           node_get(group->node, "noise")->text);
  if (problem->context.table_count || problem->context.rasters.count) printf("Files:\n");
  for (int k = 0; k < problem->context.table_count; k++) print_table(problem->context.tables[k]);
  for (int k = 0; k < problem->context.rasters.count; k++)
    printf("  %s\n", problem->context.rasters.items[k]);
  for (int k = 0; k < problem->derived_count; k++)
    printf("%s  %s = %s\n", k ? "" : "Derived:\n", problem->derived[k].name,
           problem->derived[k].predict->text);
  printf("Sampler: %s, %s integrator (%s), %d chains\n", kernel->method, kernel->integrator,
         kernel_is_exact(kernel) ? "exact" : "biased", problem->sampler.chains);
}

static void print_local_updates(const Posterior *posterior) {
  const char *obstacle = local_updates_obstacle(posterior->problem);
  if (obstacle)
    printf("Local updates: do not apply, because %s\n", obstacle);
  else
    printf("Local updates: apply (%s), and should make a sweep about %.0f times cheaper\n",
           eliminator_fastest()->name, fmax(1, posterior->target.local_gain));
}

static void print_estimate(Arena *arena, const Posterior *posterior, double seconds) {
  const SamplerSettings *settings = &posterior->problem->sampler;
  const Target *target = &posterior->target;
  if (!posterior->likelihood->solvers.count || !target->output_count ||
      settings->kernel->family != FAMILY_SECANT)
    return;
  const char *obstacle = surrogate_obstacle(settings, target);
  const char *figures[2];
  for (int has_surrogate = 0; has_surrogate < 2; has_surrogate++) {
    double solves = strategy_expected_solves(settings, target, has_surrogate);
    figures[has_surrogate] = arena_format(arena, "%.0f solves, or %s on one core",
                                          strtod(rounded_digits(solves, 2).text, NULL),
                                          format_duration(arena, seconds * solves));
  }
  print_wrapped(
      "  ",
      obstacle
          ? arena_format(arena, "A run should take roughly %s. It uses no surrogate, because %s.",
                         figures[0], obstacle)
          : arena_format(arena, "A run should take roughly %s. If no surrogate fits, it takes %s.",
                         figures[1], figures[0]));
}

// The first solve pays for set-up, so later ones are timed where they are cheap enough. The values
// move by a hair, since equal ones would reuse the factors.
static PetscErrorCode time_solves(Likelihood *likelihood, const double *values, double *seconds) {
  Evaluator *evaluator = likelihood->evaluator;
  int repeats = likelihood->solver->is_external || runtime_world() != MPI_COMM_SELF
                    ? 0
                    : (int)fmin(20, 0.3 / *seconds);
  for (int k = 1; k <= repeats; k++) {
    const char *failure = NULL;
    for (int i = 0; i < likelihood->problem->parameters->dimension; i++)
      evaluator->values[i] = values[i] + 1e-12 * k * (values[i] != 0 ? values[i] : 1);
    double start = clock_seconds();
    PetscCall(likelihood_inspect(likelihood, evaluator->values, NULL, &failure));
    if (!failure) *seconds = fmin(*seconds, clock_seconds() - start);
  }
  return 0;
}

// A field at its median is flat, and needs no mesh at all. So some are drawn from the prior.
static Trials trials_around(Arena *arena, const Problem *problem, const double *values,
                            bool were_given) {
  enum { DRAWS = 2 };
  const Parameters *parameters = problem->parameters;
  size_t d = parameters->dimension;
  double *all = NEW(arena, double, (1 + DRAWS) * d);
  Stream stream = stream_create(problem->sampler.seed, STREAM_SIMULATION, 0);
  Trials trials = {1, all, NULL};
  for (int k = 0; k <= DRAWS; k++) copy_doubles(all + k * d, values, d);
  for (const Parameter *p = parameters->items;
       !were_given && p < parameters->items + parameters->count; p++)
    for (size_t k = 0; p->field && p->prior.proper && k < (size_t)DRAWS * p->size; k++) {
      all[(1 + k / p->size) * d + p->first + k % p->size] =
          prior_quantile(&p->prior, stream_uniform(&stream));
      trials.count = 1 + DRAWS;
    }
  return trials;
}

static PetscErrorCode try_model(Arena *arena, const Posterior *posterior, const double *values,
                                bool were_given) {
  Likelihood *likelihood = posterior->likelihood;
  const Problem *problem = likelihood->problem;
  const char *failure = NULL, *where = describe_values(arena, problem->parameters, values);
  double log_likelihood = 0, seconds = clock_seconds();
  Warnings warnings = {.arena = arena};
  MeshError error;
  evaluator_set(likelihood->evaluator, values);
  PetscCall(likelihood_evaluate(likelihood, &log_likelihood, &failure));
  seconds = clock_seconds() - seconds;
  if (failure)
    return fail_running("the solve failed at %s: %s. Give `init` values at which it works", where,
                        failure);
  if (likelihood->solvers.count) PetscCall(time_solves(likelihood, values, &seconds));
  printf("At %s:\n  one solve takes %s; log likelihood %.6g\n", where,
         format_duration(arena, seconds), log_likelihood);
  print_estimate(arena, posterior, seconds);
  if (problem->forward && problem->forward->is_external)
    PetscCall(likelihood_inspect(likelihood, values, &warnings, &failure));
  PetscCall(accuracy_check(likelihood, trials_around(arena, problem, values, were_given), &error,
                           &warnings));
  likelihood_warn_of_weakness(likelihood, &warnings);
  if (error.done) print_wrapped("  ", describe_mesh_error(arena, problem, error));
  if (error.done && mesh_error_matters(error))
    warn(&warnings, "the discretisation may be too coarse for these data; `run` checks again at "
                    "draws from the posterior");
  print_warnings(&warnings);
  return runtime_warn_of_unused_options();
}

static PetscErrorCode check(Arena *arena, const Arguments *arguments, int *status) {
  Problem *problem = NULL;
  Posterior *posterior = NULL;
  double *values = NULL;
  if (!rank_is_root() && !freopen("/dev/null", "w", stdout))
    return fail_running("cannot silence this rank");
  PetscCall(arguments_load_problem(arena, arguments, &problem));
  PetscCall(arguments_load_values(arena, arguments, problem, &values));
  PetscCall(posterior_check(problem));
  print_understanding(arena, problem);
  (void)fflush(stdout);
  PetscCall(runtime_start(arguments->petsc));
  PetscCall(posterior_create(problem, (SolveContext){.arena = arena, .comm = runtime_world()},
                             &posterior));
  print_local_updates(posterior);
  *status = EXIT_DONE;
  return problem->has_likelihood || posterior->likelihood->solvers.count
             ? try_model(arena, posterior, values, arguments->at)
             : 0;
}

const Command command_check = {
    .name = "check",
    .usage = "PROBLEM [--at FILE] [--set KEY=VALUE]...",
    .purpose = "Validate a problem, say what was understood, and try one solve.\nIt also says what "
               "a solve costs, and whether the mesh looks fine enough.",
    .options = OPTION_AT | OPTION_SET | OPTION_PETSC,
    .least_operands = 1,
    .most_operands = 1,
    .run = check};
