#include "solver/sampling/target/batch.h"

#include "solver/base/numbers.h"

// Squares of weighted residuals must not overflow, and no such point is of any use.
static const double LARGEST_F = 1e100;

Probes probes_create(Arena *arena, int dimension, int residuals) {
  return (Probes){dimension, residuals, 0, buffer_create(arena), buffer_create(arena)};
}

void probes_clear(Probes *probes) {
  probes->count = 0;
  buffer_clear(probes->records);
  buffer_clear(probes->starts);
}

static size_t feature_room(const Probes *probes, int wishes) {
  return (size_t)probes->residuals * (wishes & PROBE_WEIGHTS ? 2 : wishes & PROBE_VALUES ? 1 : 0);
}

void probes_add(Probes *probes, const double *z, int wishes) {
  size_t bytes =
      sizeof(Probe) + (probes->dimension + feature_room(probes, wishes)) * sizeof(double);
  buffer_append(probes->starts, &probes->records->size, sizeof(size_t));
  Probe *probe = memset(buffer_extend(probes->records, bytes), 0, bytes);
  probe->wishes = wishes;
  copy_doubles(probe->z, z, probes->dimension);
  probes->count++;
}

Probe *probes_at(const Probes *probes, int index) {
  const size_t *starts = (const void *)probes->starts->data;
  return (void *)(probes->records->data + starts[index]);
}

static PetscErrorCode evaluate_at(const Probes *probes, const double *z, const double *x,
                                  double log_jacobian, Target *target, Probe *probe) {
  double f = 0, *values = probe->z + probes->dimension;
  PetscCall(target_value(target, x, &f));
  if (!(f - log_jacobian < fmin(probe->f, LARGEST_F))) return 0;
  probe->f = f - log_jacobian;
  copy_doubles(probe->z, z, probes->dimension);
  size_t room = feature_room(probes, probe->wishes);
  if (room)
    target->type->residuals(target, values,
                            probe->wishes & PROBE_WEIGHTS ? values + probes->residuals : NULL);
  if (!all_finite(values, room)) probe->f = INFINITY;
  return 0;
}

PetscErrorCode probes_evaluate(Probes *probes, int index, Target *target) {
  Probe *probe = probes_at(probes, index);
  int d = probes->dimension;
  double z[MOST_DENSE], x[MOST_DENSE], fitted[MOST_DENSE], scores[MOST_DENSE];
  copy_doubles(z, probe->z, d);
  probe->f = INFINITY;
  PetscCall(evaluate_at(probes, z, x, target_from_scores(target, z, x), target, probe));
  copy_doubles(fitted, x, d);
  if ((probe->wishes & PROBE_FITS_NOISE) && isfinite(probe->f))
    target->type->fit_noise(target, fitted);
  if (!same_doubles(fitted, x, d)) {
    double log_jacobian = target_to_scores(target, fitted, scores);
    for (int i = 0; i < d; i++) z[i] = fitted[i] == x[i] ? z[i] : scores[i];
    PetscCall(evaluate_at(probes, z, fitted, log_jacobian, target, probe));
  }
  probe->done = true;
  return 0;
}

void probes_archive_one(Probes *probes, int index, Archive *archive) {
  Probe *probe = probes_at(probes, index);
  ARCHIVE(archive, probe->done);
  ARCHIVE(archive, probe->f);
  ARCHIVE_ARRAY(archive, probe->z,
                probes->dimension + (probe->done ? feature_room(probes, probe->wishes) : 0));
}

void probes_archive(Probes *probes, Archive *archive) {
  static const double origin[MOST_DENSE];
  int count = probes->count;
  archive_count(archive, &count, 1 << 20);
  if (!archive->output) probes_clear(probes);
  for (int k = 0; k < count && !archive->overrun; k++) {
    int wishes = archive->output ? probes_at(probes, k)->wishes : 0;
    ARCHIVE(archive, wishes);
    if (!archive->output) probes_add(probes, origin, wishes);
    probes_archive_one(probes, k, archive);
  }
}
