// Lets any deterministic procedure on a target pause and carry on, even one whose state is hidden
// inside an optimiser. The journal keeps each number that the target gave. Run again, the
// procedure reads them back at no cost and arrives where it stopped. Where it asks something else,
// as another release or machine may, the rest of the journal is dropped.
#pragma once

#include "solver/base/buffer.h"
#include "solver/sampling/target/target.h"

// Not a failure: the procedure ran out of time, and unwinds with this code.
enum { ERROR_PAUSED = 900 };

// Asked between evaluations whether to pause. A NULL deadline never pauses.
typedef struct {
  bool (*has_passed)(void *context);
  void *context;
} Deadline;

static inline bool deadline_passed(const Deadline *deadline) {
  return deadline && deadline->has_passed(deadline->context);
}

typedef struct {
  Target *target;
  const Deadline *deadline;
  Buffer *entries;
  bool sweeps_locally; // probes may use the target's local sweep
  size_t read;         // bytes of `entries` consumed by this run of the procedure
  bool evaluated;      // this run has added an entry, and so may pause
} Journal;

// Measures one number for a coordinate, by trying moves from the attached point.
typedef PetscErrorCode (*Meter)(Target *target, int coordinate, double length, double *result);

PetscErrorCode journal_value(Journal *journal, const double *x, double *f);

// Probes coordinates 0 to count - 1, each with its own length, at a point whose f is known.
PetscErrorCode journal_probe(Journal *journal, Point *point, int count, Meter probe,
                             const double *lengths, double *results);

// The rise of f for a move of steps[i] along each coordinate i below `count`.
PetscErrorCode journal_rises(Journal *journal, Point *point, int count, const double *steps,
                             double *rises);
