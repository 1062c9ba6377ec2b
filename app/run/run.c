// The loop of a run: rank 0 decides, all ranks learn the decision, and they work for a slice.
#include "app/run/run.h"

#include "app/parallel/collectives.h"
#include "app/system/arguments.h"
#include "solver/base/interrupt.h"
#include "solver/base/numbers.h"

static const double SLICE_SECONDS = 1, SAVE_SECONDS = 2;
enum { MOST_UNSAVED_BYTES = 1 << 25 };

static PetscErrorCode lead(Run *run, bool *sampler_changed) {
  PetscCall(run->store_error);
  run->stop_at = run_stopping_time(run);
  PetscCall(run_decide(run, sampler_changed));
  if (run->results->ledger.status != RUN_UNFINISHED) return 0;
  bool due = clock_seconds() - run->saved_at > fmax(SAVE_SECONDS, 80 * run->save_seconds);
  if (due || run->unsaved_bytes > MOST_UNSAVED_BYTES) PetscCall(run_save(run));
  if (run->options.heartbeat) run->options.heartbeat();
  return run_show_progress(run);
}

static PetscErrorCode share_decision(Run *run, bool sampler_changed, RunStatus *status) {
  SCOPED_ARENA(scratch);
  Buffer *message = buffer_create(scratch);
  double seconds_left = run->stop_at - clock_seconds(); // clocks differ between machines
  *status = run->leads ? run->results->ledger.status : RUN_UNFINISHED;
  for (int receiving = 0; receiving <= !run->leads && comm_size(run->comm) > 1; receiving++) {
    Archive archive =
        receiving ? archive_restoring(message->data, message->size) : archive_saving(message);
    archive.is_message = true;
    ARCHIVE(&archive, *status);
    ARCHIVE(&archive, seconds_left);
    ARCHIVE(&archive, sampler_changed);
    if (sampler_changed) sampler_archive(run->sampler, &archive);
    if (!receiving) PetscCall(comm_broadcast(run->comm, message));
  }
  run->stop_at = clock_seconds() + seconds_left;
  interrupt_set_deadline(run->stop_at);
  return 0;
}

static PetscErrorCode sample(Run *run, RunStatus *status) {
  for (;;) {
    bool sampler_changed = false;
    PetscCall(comm_agree(run->comm, run->leads ? lead(run, &sampler_changed) : 0));
    PetscCall(share_decision(run, sampler_changed, status));
    if (*status != RUN_UNFINISHED) return 0;
    PetscCall(run_slice(run));
  }
}

// A signal or max_time has come during the solves that set the model up.
static PetscErrorCode stop_in_set_up(Run *run, RunStatus *status) {
  run->signal = interrupt_signal();
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &run->signal, 1, MPI_INT, MPI_MAX, run->comm));
  *status = run->signal ? RUN_INTERRUPTED : RUN_AT_MAX_TIME;
  if (run->leads) run->results->ledger.status = *status;
  return 0;
}

PetscErrorCode run_folder(const char *folder, MPI_Comm comm, RunOptions options, int *status) {
  SCOPED_ARENA(arena);
  double now = clock_seconds();
  Run run = {.arena = arena,
             .options = options,
             .comm = comm,
             .leads = comm_rank(comm) == 0,
             .slice_seconds = SLICE_SECONDS,
             .stop_at = INFINITY,
             .started = options.started,
             .accounted_until = now,
             .saved_at = now - SAVE_SECONDS / 2};
  RunStatus outcome = RUN_UNFINISHED;
  PetscErrorCode code = run_prepare(&run, folder);
  if (code == ERROR_INTERRUPTED)
    code = stop_in_set_up(&run, &outcome);
  else if (!code)
    code = sample(&run, &outcome);
  if (!code) code = run_finish(&run, outcome);
  interrupt_set_deadline(INFINITY);
  if (code) return run.leads && run.opened ? run_wind_up_after(&run, code) : code;
  *status = outcome == RUN_DONE          ? EXIT_DONE
            : outcome == RUN_INTERRUPTED ? EXIT_SIGNAL + run.signal
                                         : EXIT_CAPPED;
  return 0;
}
