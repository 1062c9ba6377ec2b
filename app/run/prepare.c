// From a folder to a sampler that is ready to work, on every rank.
#include "app/run/run.h"

#include "app/parallel/collectives.h"
#include "app/parallel/runtime.h"
#include "app/store/folder.h"
#include "app/store/recipe.h"
#include "app/store/writer_lock.h"
#include "app/system/disk.h"
#include "app/system/terminal.h"
#include "solver/base/interrupt.h"

#include <math.h>
#include <unistd.h>

static PetscErrorCode open_folder(Run *run, const char *folder) {
  PetscCall(writer_lock_take(run->arena, folder));
  folder_tidy(folder);
  PetscCall(results_open(run->arena, folder, &run->results));
  run->problem = run->results->problem;
  return 0;
}

// Other ranks get the problem from rank 0, so only rank 0 needs to see the folder.
static PetscErrorCode share_problem(Run *run) {
  Buffer *message = buffer_create(run->arena);
  Recipe recipe = run->leads ? run->problem->recipe : (Recipe){0};
  Archive archive = archive_saving(message);
  if (run->leads && comm_size(run->comm) > 1) recipe_archive(run->arena, &recipe, &archive);
  PetscCall(comm_broadcast(run->comm, message));
  if (run->leads) return 0;
  archive = archive_restoring(message->data, message->size);
  recipe_archive(run->arena, &recipe, &archive);
  return problem_load(run->arena, recipe, &run->problem);
}

// A rank holds every chain, and two copies of them while it saves or exchanges them.
static PetscErrorCode check_memory(const Problem *problem) {
  int d = problem->parameters->dimension, chains = problem->sampler.chains;
  double needed = 3 * sampler_chain_bytes(d) * chains,
         present = (double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE);
  if (present <= 0 || needed < present) return 0;
  return fail_at(problem->root,
                 "%d chains of %d unknowns need about %.0f GB of memory on each rank, and this "
                 "machine has %.0f; use fewer chains",
                 chains, d, needed / 1e9, present / 1e9);
}

static PetscErrorCode build(Run *run, const char *folder, bool has_transform) {
  const SamplerSettings *settings = &run->problem->sampler;
  PetscCall(check_memory(run->problem));
  PetscCall(runtime_start(run->problem->recipe.petsc));
  PetscCall(
      comm_split(run->arena, run->comm, settings->ranks_per_chain, &run->group, &run->group_index));
  run->group_count = comm_size(run->comm) / settings->ranks_per_chain;
  SolveContext solve_context = {.arena = run->problem->context.arena,
                                .comm = run->group_index >= 0 ? run->group : MPI_COMM_SELF,
                                .folder = folder,
                                .fits_transform = !has_transform && run->group_index == 0};
  return posterior_create(run->problem, solve_context, &run->posterior);
}

// It is measured once, since a simulator may not answer alike on every rank or after a resume.
static PetscErrorCode share_transform(Run *run, Buffer *transform) {
  if (!run->posterior->transform.curvatures) return 0;
  PetscErrorCode code = 0;
  Archive archive = archive_saving(transform);
  if (run->leads && !transform->size) {
    posterior_archive_transform(run->posterior, &archive);
    code = store_put(run->results->store, "chart", transform->data, transform->size);
  }
  PetscCall(comm_broadcast(run->comm, transform));
  archive = archive_restoring(transform->data, transform->size);
  posterior_archive_transform(run->posterior, &archive);
  return run->leads && archive.overrun
             ? store_damaged(run->results->store, "the stored transform does not fit the problem")
             : code;
}

static PetscErrorCode create_sampler(Run *run, const char *folder) {
  SCOPED_ARENA(scratch);
  Buffer *transform = buffer_create(scratch);
  PetscCall(
      comm_agree(run->comm, run->leads ? store_get(run->results->store, "chart", transform) : 0));
  PetscCall(comm_broadcast(run->comm, transform));
  PetscCall(comm_agree(run->comm, build(run, folder, transform->size)));
  PetscCall(comm_agree(run->comm, share_transform(run, transform)));
  run->sampler = sampler_create(run->arena, &run->problem->sampler, &run->posterior->target);
  return 0;
}

// Warns at once of what one solve at the default values shows.
static PetscErrorCode inspect_model(Run *run) {
  SCOPED_ARENA(scratch);
  Warnings warnings = {.arena = scratch};
  const char *failure = NULL;
  PetscCall(likelihood_inspect(run->posterior->likelihood, run->problem->parameters->defaults,
                               &warnings, &failure));
  if (!run->leads) return 0;
  run->results->ledger.warnings.count = 0;
  run->results->ledger.erratic = run->posterior->likelihood->solver->is_erratic;
  // A PDE is inspected again in the posterior, and only that counts in the verdict.
  for (int k = 0; !run->problem->forward->refinement && k < warnings.count; k++)
    warn(&run->results->ledger.warnings, "%s", warnings.items[k]);
  if (run->options.quiet) return 0;
  likelihood_warn_of_weakness(run->posterior->likelihood, &warnings);
  print_warnings(&warnings);
  return runtime_warn_of_unused_options();
}

// A simulator may have changed or broken since the run stopped. Carrying on would then mix two
// posteriors, or take every solve for a failure.
static PetscErrorCode confirm_same_model(Run *run) {
  SCOPED_ARENA(scratch);
  Point known = {.x = NEW(scratch, double, run->problem->parameters->dimension)};
  if (!run->problem->forward || !run->problem->forward->is_external ||
      !sampler_solved_point(run->sampler, 0, &known))
    return 0;
  double f = 0;
  PetscCall(target_value(&run->posterior->target, known.x, &f));
  if (!isfinite(f))
    return fail_running("the simulator now fails at a point that it solved before: %s",
                        run->posterior->failures.cause);
  bool was_repeatable = run->leads && !run->results->ledger.erratic;
  if (fabs(f - known.f) < 0.01 || !was_repeatable) return 0;
  return fail_running("the simulator's results have changed since this run began: the log density "
                      "at a stored point was %.8g, and is now %.8g",
                      -known.f, -f);
}

// A release that corrects a wrong solve changes the posterior of the problems that it mends. A
// change within the solver's tolerances does not count.
static PetscErrorCode confirm_same_posterior(Run *run) {
  SCOPED_ARENA(scratch);
  const Problem *problem = run->problem;
  Point known = {.x = NEW(scratch, double, problem->parameters->dimension)};
  if (!sampler_runs_chains(run->sampler) || !problem->has_likelihood ||
      (problem->forward && problem->forward->is_external))
    return 0;
  for (int c = 0; c < PetscMin(problem->sampler.chains, 4); c++) {

    double f = 0;
    if (!sampler_solved_point(run->sampler, c, &known)) continue;
    PetscCall(target_value(&run->posterior->target, known.x, &f));
    if (fabs(f - known.f) < 0.1 + 1e-5 * fabs(f)) continue;
    return fail_input("this release solves the problem differently from the one that began the "
                      "run: the log density at a stored point "
                      "was %.8g, and is now %.8g. Carrying on would mix two posteriors. The draws "
                      "so far are kept, and `summary` and `export` "
                      "still read them. To sample afresh: rculmc run %s -o NEW_FOLDER",
                      -known.f, -f,
                      shell_word(run->arena, join_path(run->arena, problem->recipe.files->origin,
                                                       problem->recipe.name)));
  }
  return 0;
}

// A goal that was lowered cannot take back draws that some chain has already made.
static void fit_milestone_to_goal(Sampler *sampler, const SamplerSettings *settings) {
  int draws = PetscMin(sampler_draws_wanted(sampler), settings->max_draws);
  if (settings->draws != AUTOMATIC) draws = PetscMin(draws, settings->draws);
  for (int c = 0; c < settings->chains; c++)
    draws = PetscMax(draws, sampler_chain_draws(sampler, c));
  sampler_want_draws(sampler, draws);
}

static PetscErrorCode restore(Run *run) {
  SCOPED_ARENA(scratch);
  Buffer *state = buffer_create(scratch);
  PetscCall(
      comm_agree(run->comm, run->leads ? store_get(run->results->store, "sampler", state) : 0));
  PetscCall(comm_broadcast(run->comm, state));
  Archive archive = archive_restoring(state->data, state->size);
  if (state->size) sampler_archive(run->sampler, &archive);
  fit_milestone_to_goal(run->sampler, &run->problem->sampler);
  if (!run->leads) return 0;
  Ledger *ledger = &run->results->ledger;
  if (archive.overrun || archive.input != archive.end || (state->size == 0 && ledger->draws > 0))
    return store_damaged(run->results->store, "the sampler's state does not fit the problem");
  ledger->status = RUN_UNFINISHED;
  ledger->outputs_written = false;
  ledger->error = "";
  run->accounted_phase = run_phase(run);
  return 0;
}

PetscErrorCode run_prepare(Run *run, const char *folder) {
  PetscCall(comm_agree(run->comm, run->leads ? open_folder(run, folder) : 0));
  run->is_new = run->leads && run->results->ledger.evaluations[PHASE_WARMUP] == 0;
  run->opened = true;
  PetscCall(comm_agree(run->comm, share_problem(run)));
  interrupt_set_deadline(run_stopping_time(run));
  PetscCall(create_sampler(run, folder));
  PetscCall(comm_agree(run->comm, restore(run)));
  bool first_group = run->group_index == 0;
  int64_t evaluations = run->posterior->target.evaluations;
  PetscCall(comm_agree(run->comm, first_group ? confirm_same_posterior(run) : 0));
  run->restored = true;
  bool inspects = first_group && !sampler_runs_chains(run->sampler) &&
                  run->posterior->likelihood->solvers.count;
  PetscErrorCode code = comm_agree(run->comm, first_group ? confirm_same_model(run) : 0);
  run->posterior->target.evaluations = evaluations; // a run's count is the same wherever it stopped
  if (!code && inspects) code = inspect_model(run);
  return comm_agree(run->comm, code == ERROR_INTERRUPTED ? 0 : code); // the first slice then stops
}
