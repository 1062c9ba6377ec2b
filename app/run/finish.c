// Saving, and the end of a run: the accuracy check and the outputs, or what is kept after an error.
#include "app/run/run.h"

#include "app/output/outputs.h"
#include "app/parallel/collectives.h"
#include "app/report/report.h"
#include "app/run/accuracy.h"
#include "app/store/folder.h"
#include "app/system/disk.h"
#include "app/system/terminal.h"
#include "solver/base/interrupt.h"
#include "solver/base/numbers.h"

PetscErrorCode run_save(Run *run) {
  SCOPED_ARENA(scratch);
  Store *store = run->results->store;
  double start = clock_seconds();
  Archive archive = archive_saving(buffer_create(scratch));
  PetscCall(run->store_error);
  if (!run->restored) return 0;
  run_note_best(run);
  sampler_archive(run->sampler, &archive);
  run->store_error = store_put(store, "sampler", archive.output->data, archive.output->size);
  if (!run->store_error) run->store_error = ledger_save(store, &run->results->ledger);
  if (!run->store_error) run->store_error = store_commit(store);
  bool under_way = sampler_runs_chains(run->sampler);
  if (under_way && !run->store_error) folder_drop_replaced(run->results->folder);
  run->saved_at = clock_seconds();
  run->save_seconds = run->saved_at - start;
  run->results->ledger.saving_seconds += run->save_seconds;
  run->unsaved_bytes = 0;
  return run->store_error;
}

// The derived quantities' spreads; then the median, and a few draws.
static PetscErrorCode gather_trials(const Run *run, Buffer *numbers) {
  enum { DRAWS = 3 };
  SCOPED_ARENA(scratch);
  const Results *results = run->results;
  int d = run->problem->parameters->dimension;
  Series series = results_series(results, SERIES_VALUES);
  Buffer *rows = buffer_create(scratch);
  for (int k = 0; k < run->problem->derived_count; k++)
    buffer_append(numbers, &results->summaries[d + k].sd, sizeof(double));
  for (int i = 0; i < d; i++) buffer_append(numbers, &results->summaries[i].q50, sizeof(double));
  for (int k = 0; k < DRAWS && series.length >= DRAWS; k++) {
    Block block = {.chain = k % series.chains};
    int draw = (k + 1) * (series.length - 1) / DRAWS;
    do {
      block.first += block.count;
      PetscCall(series_read_block(&series, rows, &block));
    } while (draw >= block.first + block.count);
    buffer_append(numbers, block.rows + (size_t)(draw - block.first) * series.width + 1,
                  d * sizeof(double));
  }
  return 0;
}

static PetscErrorCode check_accuracy(Run *run) {
  SCOPED_ARENA(scratch);
  const Problem *problem = run->problem;
  Buffer *numbers = buffer_create(scratch);
  Warnings elsewhere = {.arena = scratch};
  MeshError error;
  if (!accuracy_is_checked(problem)) return 0;
  PetscCall(comm_agree(run->comm, run->leads ? gather_trials(run, numbers) : 0));
  PetscCall(comm_broadcast(run->comm, numbers));
  if (run->group_index != 0) return 0;
  if (run->leads) run->results->ledger.warnings.count = 0;
  const double *spreads = (const void *)numbers->data;
  Trials trials = {((int)(numbers->size / sizeof(double)) - problem->derived_count) /
                       problem->parameters->dimension,
                   spreads + problem->derived_count, spreads};
  PetscErrorCode code = accuracy_check(run->posterior->likelihood, trials,
                                       run->leads ? &run->results->ledger.mesh : &error,
                                       run->leads ? &run->results->ledger.warnings : &elsewhere);
  if (run->leads) run->results->ledger.mesh.stopped = code == ERROR_INTERRUPTED;
  return code == ERROR_INTERRUPTED ? 0 : code;
}

static void say_how_to_resume(const Run *run) {
  if (!run->options.quiet)
    print_message("Saved. To carry on: rculmc resume %s",
                  shell_word(run->arena, run->results->folder));
}

static PetscErrorCode write_outputs(const Analysis *analysis) {
  SCOPED_ARENA(scratch);
  const char *folder = analysis->results->folder;
  PetscCall(write_summary(analysis->results, join_path(scratch, folder, "summary.csv")));
  PetscCall(write_netcdf(analysis, join_path(scratch, folder, "posterior.nc")));
  if (analysis->maps.count)
    PetscCall(write_vtk(analysis, join_path(scratch, folder, "fields.vtk")));
  PetscCall(write_report(analysis, join_path(scratch, folder, "report.html")));
  return write_run_json(analysis, join_path(scratch, folder, "run.json"));
}

static PetscErrorCode publish(Run *run) {
  Results *results = run->results;
  Analysis analysis;
  PetscCall(run_save(run));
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

PetscErrorCode run_wind_up_after(Run *run, PetscErrorCode code) {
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
    if (run_save(run)) store_roll_back(results->store);
    if (!sampler_chains(run->sampler).diverged)
      message = arena_format(
          run->arena,
          "%s\nThe run is kept as far as its last save. Once that is mended: rculmc resume %s",
          message, shell_word(run->arena, results->folder));
  }
  error_record("%s", message);
  return code;
}

PetscErrorCode run_finish(Run *run, RunStatus status) {
  // The draws are safe before the accuracy check, which may take long.
  PetscCall(comm_agree(run->comm, run->leads ? run_save(run) : 0));
  if ((status == RUN_DONE || status == RUN_AT_MAX_DRAWS) && !run->options.store_only)
    PetscCall(comm_agree(run->comm, check_accuracy(run)));
  return comm_agree(run->comm, run->leads ? publish(run) : 0);
}
