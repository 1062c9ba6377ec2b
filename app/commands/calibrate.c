// Simulation-based calibration (Talts et al. 2018). The log density is ranked too, since ranks of
// the parameters alone would pass a sampler that ignored the data (Modrák et al. 2023).
#include "app/jobs/calibration.h"
#include "app/output/synthetic.h"
#include "app/parallel/collectives.h"
#include "app/results/results.h"
#include "app/system/disk.h"
#include "app/system/terminal.h"
#include "models/posterior/posterior.h"
#include "solver/base/numbers.h"
#include "solver/sampling/diagnostics/uniformity.h"

enum { DEFAULT_REPLICATES = 100, MOST_NAMES = 5000 };

typedef struct {
  JobSet set;
  Problem *problem;
  Likelihood *likelihood;
} Calibrator;

static const char *name(const JobSet *set, int job) {
  return arena_format(set->arena, "replicate-%04d", job + 1);
}

static PetscErrorCode open_calibration(JobSet *set, bool thorough) {
  const Arguments *arguments = set->arguments;
  Recipe recipe = arguments_recipe(set->arena, arguments, arguments->operands.items[0]);
  Problem **loaded = &((Calibrator *)set)->problem;
  PetscCall(problem_load(set->arena, recipe, loaded));
  Problem *problem = *loaded;
  if (thorough) print_warnings(&problem->context.warnings);
  if (!problem->rows)
    return fail_at(problem->root, "calibration simulates data, so it needs `observations`");
  if (problem->forward && problem->forward->type->energy)
    return fail_at(problem->forward->section,
                   "a %s model cannot be drawn from exactly, so it cannot be calibrated",
                   problem->forward->type->name);
  if (problem_name_count(problem) > MOST_NAMES)
    return fail_at(problem->root, "calibration is limited to %d unknowns", MOST_NAMES);
  PetscCall(parameters_require_proper(problem->parameters, "calibration"));
  PetscCall(posterior_check(problem));
  set->count = arguments->replicates == AUTOMATIC ? DEFAULT_REPLICATES : arguments->replicates;
  set->ranks_per_chain = problem->sampler.ranks_per_chain;
  set->chains = problem->sampler.chains;
  return thorough ? job_set_check_folder(set) : 0;
}

// A rank needs only a few dozen independent draws, so unless the problem sets a goal, a low one
// serves.
static Words replicate_settings(Arena *arena, const Problem *problem, Stream *stream) {
  const Node *sampler = node_get(problem->root, "sampler");
  Words words = {0};
  words_add(arena, &words, arena_format(arena, "sampler.seed=%" PRIu64, stream_bits(stream) >> 1U));
  if (node_get(sampler, "until") || node_get(sampler, "draws")) return words;
  words_add(arena, &words, "sampler.until={ess: 100, rhat: 1.05}");
  if (!node_get(sampler, "max_draws")) words_add(arena, &words, "sampler.max_draws=10000");
  return words;
}

static double true_log_density(const Problem *twin, const double *values,
                               const double *predictions) {
  SCOPED_ARENA(scratch);
  Evaluator *evaluator = evaluator_create(scratch, twin);
  double sum = 0, value = 0;
  int bad_row = 0;
  evaluator_set(evaluator, values);
  for (int i = 0; i < twin->parameters->dimension; i++) {
    Prior prior;
    parameters_prior_of(twin->parameters, i, values, &prior);
    sum -= prior_energy(&prior, prior_unconstrain(&prior, values[i]), &value);
  }
  for (const Group *group = twin->groups; group < twin->groups + twin->group_count; group++)
    sum += evaluator_log_likelihood(evaluator, group, predictions + group->first, NULL, &bad_row);
  return sum;
}

// `truth` is a row like the draws': the log density, then every name.
static PetscErrorCode make_replicate(Arena *arena, Calibrator *calibrator, Stream *stream,
                                     double *truth, Problem **twin) {
  const Problem *problem = calibrator->problem;
  Recipe recipe = {.name = "problem.yaml",
                   .petsc = problem->recipe.petsc,
                   .settings = replicate_settings(arena, problem, stream)};
  const char *failure = NULL;
  Likelihood *likelihood = calibrator->likelihood;
  if (!likelihood)
    PetscCall(likelihood_create(
        problem, (SolveContext){.arena = problem->context.arena, .comm = calibrator->set.group},
        &likelihood));
  calibrator->likelihood = likelihood;
  parameters_draw(problem->parameters, stream, truth + 1);
  PetscCall(synthesise(arena, likelihood, truth + 1, stream, &recipe.files, &failure));
  if (failure)
    return fail_running("no data could be simulated at %s: %s",
                        describe_values(arena, problem->parameters, truth + 1), failure);
  likelihood_derive(likelihood, truth + 1 + problem->parameters->dimension);
  PetscCall(problem_load(arena, recipe, twin));
  truth[0] = true_log_density(*twin, truth + 1, likelihood->predictions);
  return 0;
}

// Among draws spread evenly over all chains. Ties, as of a derived indicator, are broken at random.
static int rank_among(const double *trace, size_t count, double truth, Stream *stream) {
  int below = 0, ties = 0;
  for (size_t k = 0; k < RANKS - 1; k++) {
    double draw = trace[(2 * k + 1) * count / (2 * (size_t)(RANKS - 1))];
    if (!isfinite(draw) || !isfinite(truth)) return -1;
    below += draw < truth;
    ties += draw == truth;
  }
  return below + stream_below(stream, ties + 1);
}

static PetscErrorCode rank_truth(const char *folder, const double *truth, Stream *stream,
                                 Buffer *ranks) {
  SCOPED_ARENA(scratch);
  Results *results = NULL;
  PetscCall(results_open(scratch, folder, &results));
  PetscCall(results_summarise(results));
  if (!(results->convergence.ess >= RANKS && results->convergence.r_hat <= 1.1)) return 0;
  Series series = results_series(results, SERIES_VALUES);
  size_t count = (size_t)series.chains * series.length;
  double *trace = NEW(scratch, double, count);
  for (int column = 0; column < series.width; column++) {
    PetscCall(series_read_columns(&series, &column, 1, trace));
    buffer_append(ranks, &(int){rank_among(trace, count, truth[column], stream)}, sizeof(int));
  }
  return 0;
}

static PetscErrorCode work(JobSet *set, int job, Outcome *outcome) {
  SCOPED_ARENA(scratch);
  Calibrator *calibrator = (Calibrator *)set;
  Stream stream = stream_create(calibrator->problem->sampler.seed, STREAM_CALIBRATION, job);
  double *truth = NEW(scratch, double, 1 + problem_name_count(calibrator->problem));
  const char *folder = join_path(scratch, set->arguments->output, name(set, job));
  Problem *twin = NULL;
  PetscCall(comm_agree(set->group, make_replicate(scratch, calibrator, &stream, truth, &twin)));
  PetscCall(job_set_advance(set, folder, twin, true, outcome));
  return outcome->status == RUN_DONE && comm_rank(set->group) == 0
             ? rank_truth(folder, truth, &stream, outcome->findings)
             : 0;
}

static PetscErrorCode conclude(JobSet *set, const Outcome *outcomes) {
  const char *report = join_path(set->arena, set->arguments->output, "report.html");
  Calibration calibration = calibration_evaluate(set, ((Calibrator *)set)->problem, outcomes);
  PetscCall(calibration_write_tables(&calibration));
  PetscCall(calibration_write_report(&calibration, report));
  calibration_print(&calibration);
  printf("\nOpen %s\n", report);
  return 0;
}

static PetscErrorCode calibrate(Arena *arena, const Arguments *arguments, int *status) {
  static const JobSetType type = {open_calibration, work, name, conclude,
                                  .tolerates_failures = true};
  Calibrator *state = NEW(arena, Calibrator, 1);
  state->set = (JobSet){.type = &type, .arena = arena, .arguments = arguments};
  return job_set_run(&state->set, status);
}

const Command command_calibrate = {
    .name = "calibrate",
    .usage = "PROBLEM -o DIR [--replicates N] [--jobs N] [--force] [--set KEY=VALUE]...",
    .purpose = "Test the sampler on this model, by simulation-based calibration.\nRun it again to "
               "carry on, or to add replicates. --force redoes those that have changed.",
    .options =
        OPTION_OUTPUT | OPTION_REPLICATES | OPTION_JOBS | OPTION_FORCE | OPTION_SET | OPTION_PETSC,
    .required = OPTION_OUTPUT,
    .least_operands = 1,
    .most_operands = 1,
    .run = calibrate};
