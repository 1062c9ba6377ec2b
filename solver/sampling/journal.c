#include "solver/sampling/journal.h"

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

static bool must_pause(const Journal *journal) {
  return journal->evaluated && pace_expired(journal->pace);
}

PetscErrorCode journal_value(Journal *journal, const double *x, double *f) {
  if (replay(journal, f, 1)) return 0;
  if (must_pause(journal)) return ERROR_PAUSED;
  PetscCall(target_value(journal->target, x, f));
  record(journal, f, 1);
  return 0;
}

typedef struct {
  Target *target;
  int count;
  Probe probe;
  const void *context;
  double *results;
} Survey;

static PetscErrorCode visit(void *context, int i) {
  const Survey *survey = context;
  return i < survey->count ? survey->probe(survey->target, i, survey->context, &survey->results[i])
                           : 0;
}

static PetscErrorCode probe_by_walk(Journal *journal, Point *point, Survey *survey) {
  if (replay(journal, survey->results, survey->count)) return 0;
  if (must_pause(journal)) return ERROR_PAUSED;
  target_attach(journal->target, point);
  PetscCall(journal->target->type->walk(journal->target, NULL, visit, survey));
  record(journal, survey->results, survey->count);
  return 0;
}

PetscErrorCode journal_probe(Journal *journal, Point *point, int count, Probe probe,
                             const void *context, double *results) {
  Survey survey = {journal->target, count, probe, context, results};
  if (journal->walks) return probe_by_walk(journal, point, &survey);
  int i = 0;
  while (i < count && replay(journal, &results[i], 1)) i++;
  if (i < count) target_attach(journal->target, point);
  for (; i < count; i++) {
    if (must_pause(journal)) return ERROR_PAUSED;
    PetscCall(visit(&survey, i));
    record(journal, &results[i], 1);
  }
  return 0;
}

static PetscErrorCode probe_rise(Target *target, int i, const void *steps, double *rise) {
  Move move;
  PetscCall(target_try(target, coordinate_direction(i), ((const double *)steps)[i], &move));
  *rise = move.rise;
  return 0;
}

PetscErrorCode journal_rises(Journal *journal, Point *point, int count, const double *steps,
                             double *rises) {
  return journal_probe(journal, point, count, probe_rise, steps, rises);
}
