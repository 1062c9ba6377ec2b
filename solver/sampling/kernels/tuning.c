// Holds a kernel's settings, and picks directions by Walker's alias method.
#include "solver/sampling/kernels/tuning.h"

#include "solver/base/numbers.h"

static void release_picker(void *object) {
  Tuning *tuning = object;
  if (tuning->picker) gsl_ran_discrete_free(tuning->picker);
  tuning->picker = NULL;
}

static void rebuild_picker(Tuning *tuning) {
  int d = tuning->basis.dimension;
  release_picker(tuning);
  bool uniform = same_doubles(tuning->probability, tuning->probability + 1, d - 1);
  if (!uniform) tuning->picker = gsl_ran_discrete_preproc(d, tuning->probability);
}

Tuning *tuning_create(Arena *arena, BasisKind kind, int dimension) {
  Tuning *tuning = NEW(arena, Tuning, 1);
  *tuning = (Tuning){.basis = basis_create(arena, kind, dimension),
                     .gamma = 1,
                     .step = NEW(arena, double, dimension),
                     .refreshment = NEW(arena, double, dimension),
                     .probability = NEW(arena, double, dimension)};
  fill_doubles(tuning->probability, 1.0 / dimension, dimension);
  arena_defer(arena, release_picker, tuning);
  return tuning;
}

void tuning_archive(Tuning *tuning, Archive *archive) {
  int d = tuning->basis.dimension;
  basis_archive(&tuning->basis, archive);
  ARCHIVE(archive, tuning->gamma);
  ARCHIVE_ARRAY(archive, tuning->step, d);
  ARCHIVE_ARRAY(archive, tuning->refreshment, d);
  ARCHIVE_ARRAY(archive, tuning->probability, d);
  ARCHIVE(archive, tuning->permutes);
  if (!archive->output) rebuild_picker(tuning);
}

void tuning_set_selection(Tuning *tuning) {
  int d = tuning->basis.dimension;
  double total = 0;
  for (int i = 0; i < d; i++) total += tuning->probability[i];
  for (int i = 0; i < d; i++) tuning->probability[i] /= total;
  rebuild_picker(tuning);
}

int tuning_pick(const Tuning *tuning, Stream *stream) {
  if (!tuning->picker) return stream_below(stream, tuning->basis.dimension);
  gsl_rng generator = stream_as_gsl(stream);
  return (int)gsl_ran_discrete(&generator, tuning->picker);
}
