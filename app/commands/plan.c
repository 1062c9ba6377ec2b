// `rculmc plan`: the paper's condition numbers and cost bounds, at the mode.
#include "app/parallel/runtime.h"
#include "app/system/arguments.h"
#include "app/system/terminal.h"
#include "models/posterior/posterior.h"
#include "solver/base/numbers.h"
#include "solver/sampling/defaults/minimisers.h"
#include "solver/sampling/modes/lbfgs.h"
#include "solver/sampling/status.h"
#include "solver/sampling/theory.h"

#include <gsl/gsl_sort_double.h>
#include <gsl/gsl_statistics_double.h>

enum { MOST_ROWS = 200 };

// All coordinates if they fit, else the stiffest.
static void print_coordinates(Arena *arena, const Problem *problem, const double *mode,
                              const Constants *constants, const double *optimal) {
  int d = constants->dimension, count = d <= MOST_ROWS ? d : 20;
  size_t *rows = NEW(arena, size_t, count);
  gsl_sort_largest_index(rows, count, constants->diagonal, 1, d);
  printf("\n%-14s %14s %14s", "name", "mode", "L_i");
  if (optimal) printf(" %14s %14s", "kappa_i", "optimal phi_i");
  printf("\n");
  for (int k = 0; k < count; k++) {
    int i = count == d ? k : (int)rows[k];
    printf("%-14s %14.6g %14.6g", element_name(arena, problem->parameters, i), mode[i],
           constants->diagonal[i]);
    if (optimal) printf(" %14.6g %14.6g", constants->diagonal[i] / constants->mu, optimal[i]);
    printf("\n");
  }
  if (count < d) printf("... and %d softer coordinates\n", d - count);
}

static void print_bounds(Arena *arena, const Constants *constants, const double *optimal) {
  int d = constants->dimension;
  double *uniform = NEW(arena, double, d), *proportional = NEW(arena, double, d),
         mean = gsl_stats_mean(constants->diagonal, 1, d);
  fill_doubles(uniform, 1.0 / d, d);
  for (int i = 0; i < d; i++)
    proportional[i] = constants->diagonal[i] / mean / d; // what minimises RC-LMC's bound
  const Bound bounds[] = {theory_ulmc(constants), theory_rc_ulmc(constants, uniform),
                          theory_rc_ulmc(constants, optimal)};
  const char *const names[] = {"ULMC", "RC-ULMC, uniform", "RC-ULMC, optimal"};
  printf("\n%-18s %14s %14s   partial derivatives for error eps\n", "method", "largest gamma",
         "largest h");
  for (int k = 0; k < COUNT_OF(bounds); k++)
    printf("%-18s %14.6g %14.6g   %.6g / eps\n", names[k], bounds[k].gamma, bounds[k].step,
           bounds[k].cost);
  printf("%-18s %14s %14s   %.6g / eps^2\n", "RC-LMC, uniform", "-", "-",
         theory_rc_lmc_cost(constants, uniform));
  printf("%-18s %14s %14s   %.6g / eps^2\n\n", "RC-LMC, optimal", "-", "-",
         theory_rc_lmc_cost(constants, proportional));
  print_wrapped(
      "", arena_format(arena,
                       "By these bounds, RC-ULMC with optimal selection is %.3g times cheaper than "
                       "ULMC, and %.3g times cheaper than with uniform "
                       "selection. The bounds leave out constants and logarithms, and hold only if "
                       "f is as curved everywhere as at the mode. "
                       "They are for `basis: natural`; the default basis makes kappa nearly 1.",
                       bounds[0].cost / bounds[2].cost, bounds[1].cost / bounds[2].cost));
}

static void print_plan(Arena *arena, const Problem *problem, const double *mode,
                       const Constants *constants) {
  int d = constants->dimension;
  bool convex = constants->mu > 1e-10 * fabs(constants->lipschitz);
  double *optimal = convex ? NEW(arena, double, d) : NULL;
  printf("At the mode of %s, in unconstrained coordinates:\nd         = %d\nmu        = %.6g\nL    "
         "     = %.6g\n",
         problem->name, d, constants->mu, constants->lipschitz);
  if (convex) {
    theory_optimal_selection(constants, optimal);
    printf("kappa     = %.6g\nkappa_max = %.6g\n", constants->lipschitz / constants->mu,
           gsl_stats_max(constants->diagonal, 1, d) / constants->mu);
  }
  print_coordinates(arena, problem, mode, constants, optimal);
  if (convex)
    print_bounds(arena, constants, optimal);
  else
    print_wrapped("", "\nf is not convex there, or not strongly: the Hessian's smallest eigenvalue "
                      "is not clearly above 0. The paper's bounds do not apply. The default "
                      "sampler does not need them.");
}

static PetscErrorCode find_modes(Sampler *sampler) {
  while (!sampler_modes(sampler).optima->mode_count && !sampler_found_nothing(sampler)) {
    for (int task = 0; task < sampler_task_count(sampler); task++)
      PetscCall(sampler_work(sampler, task, NULL, NULL));
    PetscCall(sampler_advance(sampler));
  }
  return 0;
}

static PetscErrorCode plan(Arena *arena, const Arguments *arguments, int *status) {
  Problem *problem = NULL;
  Posterior *posterior = NULL;
  PetscCall(arguments_load_problem(arena, arguments, &problem));
  PetscCall(posterior_check(problem));
  PetscCall(runtime_start(arguments->petsc));
  PetscCall(posterior_create(
      problem, (SolveContext){.arena = arena, .comm = runtime_world(), .fits_transform = true},
      &posterior));
  Target *target = &posterior->target;
  SamplerSettings settings = problem->sampler;
  settings.surrogate = SURROGATE_NEVER;
  Sampler *sampler = sampler_create(arena, &settings, target);

  Constants constants;
  PetscCall(find_modes(sampler));
  if (sampler_found_nothing(sampler))
    return fail_running("the model could not be solved at any starting point: %s",
                        posterior->failures.cause);
  ModeStatus modes = sampler_modes(sampler);
  Optimum best = optimum_create(arena, target->dimension);
  optimum_copy(&best, modes.optima->items, target->dimension);
  // A survey's modes are those of the density of the scores, so the best is descended from again.
  if (modes.is_surveyed) PetscCall(lbfgs_minimise(target, LBFGS_TOLERANCE, &best));
  PetscCall(theory_measure(arena, target, &best, &constants));
  *status = EXIT_DONE;
  if (!rank_is_root()) return 0;
  print_plan(arena, problem, posterior_values_at(arena, posterior, best.point.x), &constants);
  if (modes.optima->mode_count > 1 || modes.survey.has_valley)
    print_wrapped("", "f is not convex as a whole: it has several modes, or a curved "
                      "ridge. The bounds do not apply beyond this mode.");
  return 0;
}

const Command command_plan = {.name = "plan",
                              .usage = "PROBLEM [--set KEY=VALUE]...",
                              .purpose =
                                  "Print the paper's condition numbers, optimal selection and cost "
                                  "bounds.\nThey are estimated by finite differences at the mode.",
                              .options = OPTION_SET | OPTION_PETSC,
                              .least_operands = 1,
                              .most_operands = 1,
                              .run = plan};
