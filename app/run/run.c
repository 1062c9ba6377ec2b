#include "app/run/run.h"

#include "app/arguments.h"
#include "app/output/disk.h"
#include "app/output/outputs.h"
#include "app/parallel/session.h"
#include "app/parallel/team.h"
#include "app/run/mesh_check.h"
#include "app/store/folder.h"
#include "app/store/recipe.h"
#include "app/terminal.h"
#include "solver/base/interrupt.h"
#include "solver/base/numbers.h"

static const double SLICE_SECONDS = 1, SAVE_SECONDS = 2;
enum { MOST_UNSAVED_BYTES = 1 << 25 };

static PetscErrorCode open_folder(Run *run, const char *folder) {
  PetscCall(folder_lock(run->arena, folder));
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
  if (run->leads && team_size(run->comm) > 1) recipe_archive(run->arena, &recipe, &archive);
  PetscCall(team_broadcast(run->comm, message));
  if (run->leads) return 0;
  archive = archive_restoring(message->data, message->size);
  recipe_archive(run->arena, &recipe, &archive);
  return problem_load(run->arena, recipe, &run->problem);
}

static PetscErrorCode build(Run *run, const char *folder) {
  const SamplerSettings *settings = &run->problem->sampler;
  run->problem->context.folder = folder;
  PetscCall(session_start(run->problem->recipe.petsc));
  PetscCall(
      team_split(run->arena, run->comm, settings->ranks_per_chain, &run->group, &run->group_index));
  run->group_count = team_size(run->comm) / settings->ranks_per_chain;
  PetscCall(posterior_create(run->problem, run->group_index >= 0 ? run->group : MPI_COMM_SELF,
                             &run->posterior));
  run->sampler = sampler_create(run->arena, settings, &run->posterior->target);
  return 0;
}

// Warns at once of what one solve at the default values shows.
static PetscErrorCode inspect_model(Run *run) {
  SCOPED_ARENA(scratch);
  Warnings warnings = {.arena = scratch};
  const char *failure = NULL;
  double *values = NEW(scratch, double, run->problem->parameters->dimension);
  parameters_defaults(run->problem->parameters, values);
  PetscCall(likelihood_inspect(run->posterior->likelihood, values, &warnings, &failure));
  if (!run->leads) return 0;
  run->results->ledger.warnings.count = 0;
  run->results->ledger.erratic = run->problem->forward->is_erratic;
  // A PDE is inspected again at the posterior median, and only that counts in the verdict.
  for (int k = 0; !run->problem->forward->refinement && k < warnings.count; k++)
    warn(&run->results->ledger.warnings, "%s", warnings.items[k]);
  if (run->options.quiet) return 0;
  print_warnings(&warnings);
  return session_warn_of_unused_options();
}

// A simulator may have changed or broken since the run stopped. Carrying on would then mix two
// posteriors, or take every solve for a failure.
static PetscErrorCode confirm_same_model(Run *run) {
  const Runner *runner = run->sampler->warmup.runners;
  const Point *known = run->sampler->stage >= STAGE_WARMUP && runner->placed
                           ? &runner->anchor
                           : &run->sampler->search.starts[0].point;
  if (!run->problem->forward || !run->problem->forward->is_external || !isfinite(known->f))
    return 0;
  double f = 0;
  PetscCall(target_value(&run->posterior->target, known->x, &f));
  if (!isfinite(f))
    return fail_running("the simulator now fails at a point that it solved before: %s",
                        run->posterior->failures.cause);
  bool was_repeatable = run->leads && !run->results->ledger.erratic;
  if (fabs(f - known->f) < 0.01 || !was_repeatable) return 0;
  return fail_running("the simulator's results have changed since this run began: the log density "
                      "at a stored point was %.8g, and is now %.8g",
                      -known->f, -f);
}

// A goal that was lowered cannot take back draws that some chain has already made.
static void fit_milestone_to_goal(Sampler *sampler) {
  const SamplerSettings *settings = sampler->settings;
  if (settings->draws != AUTOMATIC) sampler->draws = PetscMin(sampler->draws, settings->draws);
  sampler->draws = PetscMin(sampler->draws, settings->max_draws);
  for (int c = 0; c < settings->chains; c++)
    sampler->draws = PetscMax(sampler->draws, sampler_chain_draws(sampler, c));
}

static PetscErrorCode restore(Run *run) {
  SCOPED_ARENA(scratch);
  Buffer *state = buffer_create(scratch);
  PetscCall(
      team_agree(run->comm, run->leads ? store_get(run->results->store, "sampler", state) : 0));
  PetscCall(team_broadcast(run->comm, state));
  Archive archive = archive_restoring(state->data, state->size);
  if (state->size) sampler_archive(run->sampler, &archive);
  fit_milestone_to_goal(run->sampler);
  if (!run->leads) return 0;
  Ledger *ledger = &run->results->ledger;
  if (archive.overrun || archive.input != archive.end || (state->size == 0 && ledger->draws > 0))
    return store_damaged(run->results->store, "the sampler's state does not fit the problem");
  ledger->status = RUN_UNFINISHED;
  ledger->outputs_written = false;
  ledger->error = "";
  run->accounted_stage = run->sampler->stage;
  return 0;
}

static PetscErrorCode save(Run *run) {
  SCOPED_ARENA(scratch);
  Store *store = run->results->store;
  double start = clock_seconds();
  Archive archive = archive_saving(buffer_create(scratch));
  PetscCall(run->store_error);
  sampler_archive(run->sampler, &archive);
  run->store_error = store_put(store, "sampler", archive.output->data, archive.output->size);
  if (!run->store_error) run->store_error = ledger_save(store, &run->results->ledger);
  if (!run->store_error) run->store_error = store_commit(store);
  bool under_way = run->sampler->stage > STAGE_SEARCH && !sampler_found_nothing(run->sampler);
  if (under_way && !run->store_error) folder_drop_replaced(run->results->folder);
  run->saved_at = clock_seconds();
  run->save_seconds = run->saved_at - start;
  run->results->ledger.saving_seconds += run->save_seconds;
  run->unsaved_bytes = 0;
  return run->store_error;
}

// Leaves time for the outputs, which take a few times as long as the diagnostics.
static double stopping_time(const Run *run) {
  double allowed = run->problem->sampler.max_time;
  if (isinf(allowed)) return INFINITY;
  double spent = clock_seconds() - run->started,
         growth = run->diagnosed_at > 0 ? spent / (run->diagnosed_at - run->started) : 1;
  return run->started + allowed -
         fmin(allowed / 2,
              1.5 + 0.01 * allowed + 4 * growth * run->diagnosis_seconds + 3 * run->save_seconds);
}

static PetscErrorCode lead(Run *run, bool *sampler_changed) {
  PetscCall(run->store_error);
  run->stop_at = stopping_time(run);
  PetscCall(run_decide(run, sampler_changed));
  if (run->results->ledger.status != RUN_UNFINISHED) return 0;
  bool due = clock_seconds() - run->saved_at > fmax(SAVE_SECONDS, 80 * run->save_seconds);
  if (due || run->unsaved_bytes > MOST_UNSAVED_BYTES) PetscCall(save(run));
  if (run->options.heartbeat) run->options.heartbeat();
  return run_show_progress(run);
}

static PetscErrorCode share_decision(Run *run, bool sampler_changed, RunStatus *status) {
  SCOPED_ARENA(scratch);
  Buffer *message = buffer_create(scratch);
  double seconds_left = run->stop_at - clock_seconds(); // clocks differ between machines
  *status = run->leads ? run->results->ledger.status : RUN_UNFINISHED;
  for (int receiving = 0; receiving <= !run->leads && team_size(run->comm) > 1; receiving++) {
    Archive archive =
        receiving ? archive_restoring(message->data, message->size) : archive_saving(message);
    ARCHIVE(&archive, *status);
    ARCHIVE(&archive, seconds_left);
    ARCHIVE(&archive, sampler_changed);
    if (sampler_changed) sampler_archive(run->sampler, &archive);
    if (!receiving) PetscCall(team_broadcast(run->comm, message));
  }
  run->stop_at = clock_seconds() + seconds_left;
  interrupt_set_deadline(run->stop_at);
  return 0;
}

static PetscErrorCode sample(Run *run, RunStatus *status) {
  for (;;) {
    bool sampler_changed = false;
    PetscCall(team_agree(run->comm, run->leads ? lead(run, &sampler_changed) : 0));
    PetscCall(share_decision(run, sampler_changed, status));
    if (*status != RUN_UNFINISHED) return 0;
    PetscCall(run_slice(run));
  }
}

static PetscErrorCode check_mesh_at_median(Run *run) {
  SCOPED_ARENA(scratch);
  Buffer *median = buffer_create(scratch);
  Warnings elsewhere = {.arena = scratch};
  MeshError error;
  for (int i = 0; run->leads && i < run->problem->parameters->dimension; i++)
    buffer_append(median, &run->results->summaries[i].q50, sizeof(double));
  PetscCall(team_broadcast(run->comm, median));
  if (run->group_index != 0 || !run->problem->has_likelihood || !run->problem->forward ||
      !run->problem->forward->refinement)
    return 0;
  if (run->leads) run->results->ledger.warnings.count = 0;
  Warnings *warnings = run->leads ? &run->results->ledger.warnings : &elsewhere;
  PetscErrorCode code =
      mesh_check(run->posterior->likelihood, run->group, (const void *)median->data,
                 run->leads ? &run->results->ledger.mesh : &error, warnings);
  if (code == ERROR_INTERRUPTED)
    warn(warnings, "The discretisation could not be checked: the run was stopped first");
  return code == ERROR_INTERRUPTED ? 0 : code;
}

static void say_how_to_resume(const Run *run) {
  if (!run->options.quiet)
    print_message("Saved. To carry on: rculmc resume %s",
                  shell_word(run->arena, run->results->folder));
}

static PetscErrorCode publish(Run *run) {
  Results *results = run->results;
  Analysis analysis;
  PetscCall(save(run));
  if (!run->options.store_only) {
    PetscCall(run_diagnose(run));
    PetscCall(analysis_of(results, &analysis));
    PetscCall(write_outputs(&analysis));
  }
  results->ledger.outputs_written = true;
  PetscCall(ledger_save(results->store, &results->ledger));
  PetscCall(store_commit(results->store));
  if (run->options.quiet || run->options.store_only) return 0;
  print_summary(&analysis);
  printf("\nResults are in %s; open %s\n", results->folder,
         join_path(run->arena, results->folder, "report.html"));
  if (results->ledger.status == RUN_INTERRUPTED || results->ledger.status == RUN_AT_MAX_TIME)
    say_how_to_resume(run);
  return 0;
}

// Keeps all that can be kept, and returns the error as it was.
static PetscErrorCode wind_up_after(Run *run, PetscErrorCode code) {
  Results *results = run->results;
  const char *message = arena_format(run->arena, "%s", error_message());
  bool fruitless =
      results->ledger.draws == 0 && ((run->sampler && sampler_found_nothing(run->sampler)) ||
                                     (code != ERROR_RUNNING && code != ERROR_INTERRUPTED));
  if (fruitless && run->is_new) {
    store_roll_back(results->store);
    folder_undo_creation(results->folder); // so that the corrected command needs no --force
  } else if (run->sampler && run->restored) {
    run_take_notes(run);
    results->ledger.error = message;
    if (results->ledger.status == RUN_UNFINISHED) results->ledger.status = RUN_FAILED;
    if (save(run)) store_roll_back(results->store);
    if (!sampler_diverged_chain(run->sampler))
      message = arena_format(
          run->arena,
          "%s\nThe run is kept as far as its last save. Once that is mended: rculmc resume %s",
          message, shell_word(run->arena, results->folder));
  }
  error_record("%s", message);
  return code;
}

static PetscErrorCode carry_out(Run *run, const char *folder, RunStatus *status) {
  PetscCall(team_agree(run->comm, share_problem(run)));
  PetscCall(team_agree(run->comm, build(run, folder)));
  PetscCall(team_agree(run->comm, restore(run)));
  run->restored = true;
  bool inspects = run->sampler->stage == STAGE_SEARCH && run->group_index == 0 &&
                  run->posterior->likelihood->solves;
  PetscErrorCode code = team_agree(run->comm, run->group_index == 0 ? confirm_same_model(run) : 0);
  if (!code && inspects) code = inspect_model(run);
  PetscCall(team_agree(run->comm, code == ERROR_INTERRUPTED ? 0 : code));
  PetscCall(sample(run, status));
  // The draws are safe before the mesh check, which may take long.
  PetscCall(team_agree(run->comm, run->leads ? save(run) : 0));
  if ((*status == RUN_DONE || *status == RUN_AT_MAX_DRAWS) && !run->options.store_only)
    PetscCall(team_agree(run->comm, check_mesh_at_median(run)));
  return team_agree(run->comm, run->leads ? publish(run) : 0);
}

PetscErrorCode run_folder(const char *folder, MPI_Comm comm, RunOptions options, int *status) {
  SCOPED_ARENA(arena);
  double now = clock_seconds();
  Run run = {.arena = arena,
             .options = options,
             .comm = comm,
             .leads = team_rank(comm) == 0,
             .slice_seconds = SLICE_SECONDS,
             .stop_at = INFINITY,
             .started = options.started,
             .accounted_until = now,
             .saved_at = now - SAVE_SECONDS / 2};
  RunStatus outcome = RUN_UNFINISHED;
  PetscCall(team_agree(comm, run.leads ? open_folder(&run, folder) : 0));
  run.is_new = run.leads && run.results->ledger.evaluations[PHASE_WARMUP] == 0;
  PetscErrorCode code = carry_out(&run, folder, &outcome);
  interrupt_set_deadline(INFINITY);
  if (code) return run.leads ? wind_up_after(&run, code) : code;
  *status = outcome == RUN_DONE          ? EXIT_DONE
            : outcome == RUN_INTERRUPTED ? EXIT_SIGNAL + run.signal
                                         : EXIT_CAPPED;
  return 0;
}
