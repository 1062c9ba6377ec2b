// A run in progress. Every rank holds the whole sampler. In each slice of time, groups of ranks
// advance their own tasks and then exchange them; between slices, rank 0 decides and stores.
#pragma once

#include "app/results/results.h"
#include "models/posterior/posterior.h"
#include "solver/sampling/status.h"

typedef struct {
  bool quiet;              // no progress, summary or warnings on the terminal
  bool store_only;         // no mesh check, and no output but run.db
  void (*heartbeat)(void); // optional; called on rank 0 between slices
  double started;          // on clock_seconds(); max_time counts from here
} RunOptions;

typedef struct {
  Arena *arena;
  RunOptions options;
  MPI_Comm comm, group;
  int group_index, group_count; // the index is -1 on ranks that are left over
  bool leads;                   // rank 0, which alone has `results`
  Problem *problem;
  Posterior *posterior;
  Sampler *sampler;
  Results *results;
  double slice_seconds, stop_at;
  int64_t slices;
  double solving_seconds, solves; // of all ranks, since this process began
  int extra_prefetches;           // solves for each group in a slice, beyond one
  int signal;                     // that any rank has received
  // The rest is rank 0's.
  bool is_new, opened, restored, announced_tuning;
  PetscErrorCode store_error; // once a write has failed, nothing more is committed
  size_t unsaved_bytes;
  double started, accounted_until, saved_at, save_seconds, diagnosed_at, diagnosis_seconds,
      shown_at;
  Phase accounted_phase;
  int shown_step; // of the progress line: 0 before the chains, 1 in their warm-up, 2 in sampling
  int diagnosed_draws; // per chain
} Run;

// Carries the run in a folder on to its goal, on all ranks of `comm`, and writes its outputs.
PetscErrorCode run_folder(const char *folder, MPI_Comm comm, RunOptions options, int *status);

static inline Phase run_phase(const Run *run) {
  return sampler_keeps_draws(run->sampler) ? PHASE_SAMPLING : PHASE_WARMUP;
}

PetscErrorCode run_prepare(Run *run, const char *folder);
PetscErrorCode run_finish(Run *run, RunStatus status);

// On rank 0: commits the draws, the sampler and the ledger together.
PetscErrorCode run_save(Run *run);

// On rank 0: keeps all that can be kept after an error, and returns that error.
PetscErrorCode run_wind_up_after(Run *run, PetscErrorCode code);

// Works for one slice, and shares the results. After an error the sampler is still consistent.
PetscErrorCode run_slice(Run *run);

// On rank 0, between slices: opens the next stage or sets the next number of draws where one is
// due, and sets the ledger's status when the run is to stop.
PetscErrorCode run_decide(Run *run, bool *sampler_changed);

// When to stop for max_time, on clock_seconds().
double run_stopping_time(const Run *run);

// On rank 0: brings the summaries up to date with the draws.
PetscErrorCode run_diagnose(Run *run);

// On rank 0: the draws per chain that the goal is likely to take, by the latest diagnosis.
double run_draws_needed(const Run *run);

// On rank 0: copies the sampler's state into the ledger, and tells the user of it.
void run_take_notes(Run *run);
void run_note_best(Run *run);
void run_announce_stage(Run *run);
PetscErrorCode run_show_progress(Run *run);
