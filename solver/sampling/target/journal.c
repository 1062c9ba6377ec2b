#include "solver/sampling/target/journal.h"

#include <string.h>

static bool replay(Journal *journal, double *values, size_t count) {
  size_t bytes = count * sizeof *values;
  if (journal->read + bytes > journal->entries->size) return false;
  memcpy(values, journal->entries->data + journal->read, bytes);
  journal->read += bytes;
  return true;
}

static void record(Journal *journal, const double *values, size_t count) {
  buffer_append(journal->entries, values, count * sizeof *values);
  journal->read = journal->entries->size;
  journal->evaluated = true;
}

// FNV-1a, a word at a time.
static uint64_t fingerprint(uint64_t so_far, const double *values, int count) {
  for (int k = 0; k < count; k++) {
    uint64_t word = 0;
    memcpy(&word, &values[k], sizeof word);
    so_far = (so_far ^ word ^ (word >> 32U)) * UINT64_C(0x100000001b3);
  }
  return so_far;
}

// Each question's fingerprint goes before its answers.
static void ask(Journal *journal, const double *x, const double *lengths, int count) {
  Buffer *entries = journal->entries;
  uint64_t question = fingerprint(UINT64_C(0xcbf29ce484222325), x, journal->target->dimension);
  question = fingerprint(question, lengths, count);
  if (journal->read + sizeof question > entries->size ||
      memcmp(entries->data + journal->read, &question, sizeof question) != 0) {
    entries->size = journal->read;
    buffer_append(entries, &question, sizeof question);
  }
  journal->read += sizeof question;
}

static bool must_pause(const Journal *journal) {
  return journal->evaluated && deadline_passed(journal->deadline);
}

PetscErrorCode journal_value(Journal *journal, const double *x, double *f) {
  ask(journal, x, NULL, 0);
  if (replay(journal, f, 1)) return 0;
  if (must_pause(journal)) return ERROR_PAUSED;
  PetscCall(target_value(journal->target, x, f));
  record(journal, f, 1);
  return 0;
}

typedef struct {
  Target *target;
  int count;
  Meter probe;
  const double *lengths;
  double *results;
} Reading;

static PetscErrorCode visit(void *context, int i) {
  const Reading *reading = context;
  return i < reading->count
             ? reading->probe(reading->target, i, reading->lengths[i], &reading->results[i])
             : 0;
}

static PetscErrorCode probe_by_walk(Journal *journal, Point *point, Reading *reading) {
  if (replay(journal, reading->results, reading->count)) return 0;
  if (must_pause(journal)) return ERROR_PAUSED;
  target_attach(journal->target, point);
  PetscCall(journal->target->type->local_sweep(journal->target, NULL, visit, reading));
  record(journal, reading->results, reading->count);
  return 0;
}

PetscErrorCode journal_probe(Journal *journal, Point *point, int count, Meter probe,
                             const double *lengths, double *results) {
  Reading reading = {journal->target, count, probe, lengths, results};
  ask(journal, point->x, lengths, count);
  if (journal->sweeps_locally) return probe_by_walk(journal, point, &reading);
  int i = 0;
  while (i < count && replay(journal, &results[i], 1)) i++;
  if (i < count) target_attach(journal->target, point);
  for (; i < count; i++) {
    if (must_pause(journal)) return ERROR_PAUSED;
    PetscCall(visit(&reading, i));
    record(journal, &results[i], 1);
  }
  return 0;
}

static PetscErrorCode probe_rise(Target *target, int i, double step, double *rise) {
  Move move;
  PetscCall(target_try(target, coordinate_direction(i), step, &move));
  *rise = move.rise;
  return 0;
}

PetscErrorCode journal_rises(Journal *journal, Point *point, int count, const double *steps,
                             double *rises) {
  return journal_probe(journal, point, count, probe_rise, steps, rises);
}
