// A batch of points at which the survey wants f. They are independent, so any rank may take any.
// Throughout the survey, points are in normal scores and f is a function of those.
#pragma once

#include "solver/base/archive.h"
#include "solver/sampling/target/target.h"

typedef enum {
  PROBE_PLAIN = 0,
  PROBE_FITS_NOISE = 1, // z may come back with other values of the noise's parameters
  PROBE_VALUES = 2,     // of the residuals
  PROBE_WEIGHTS = 4,    // of the residuals too
} ProbeWish;

typedef struct {
  int wishes;
  bool done;
  double f;
  double z[]; // then the residuals' values and weights, as wished
} Probe;

typedef struct {
  int dimension, residuals, count;
  Buffer *records, *starts;
} Probes;

Probes probes_create(Arena *arena, int dimension, int residuals);
void probes_clear(Probes *probes);
void probes_add(Probes *probes, const double *z, int wishes);

// Valid until the next is added.
Probe *probes_at(const Probes *probes, int index);

static inline const double *probe_values(const Probes *probes, const Probe *probe) {
  return probe->z + probes->dimension;
}

PetscErrorCode probes_evaluate(Probes *probes, int index, Target *target);

void probes_archive_one(Probes *probes, int index, Archive *archive);
void probes_archive(Probes *probes, Archive *archive);
