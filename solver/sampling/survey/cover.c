#include "solver/sampling/survey/cover.h"

#include "solver/base/numbers.h"

enum { MOST_ROUNDS = 12, LENGTHENING_ROUNDS = 3 };

// In lengths of an axis. A Gaussian rises by 2 at the second.
static const double BEND_STEP = 0.25, OUTLOOK = 2;

void cover_begin(Cover *cover, const Ground *ground) {
  bool bends = ground->features > 0 && ground->bump.dimension > 1;
  *cover = (Cover){.phase = bends ? COVER_BENDING : COVER_MEASURING};
}

static void add_probe(const Bump *bump, int j, double along_j, int k, double along_k, int wishes,
                      Probes *probes) {
  double u[MOST_SCORED] = {0}, z[MOST_SCORED];
  u[j] += along_j;
  u[k] += along_k;
  bump_place(bump, u, z);
  probes_add(probes, z, wishes);
}

void cover_plan(const Cover *cover, const Ground *ground, Probes *probes) {
  const Bump *bump = &ground->bump;
  if (cover->phase == COVER_MEASURING) {
    for (int j = 0; j < bump->dimension; j++)
      for (int side = 0; side < 2 && !cover->outlooks[j].fits; side++)
        add_probe(bump, j, side ? -OUTLOOK : OUTLOOK, j, 0, PROBE_PLAIN, probes);
    return;
  }
  int bent = bump_bent_axes(bump->dimension);
  for (int j = 0; j < bent; j++) add_probe(bump, j, BEND_STEP, j, 0, PROBE_VALUES, probes);
  for (int k = 0; k < bent; k++)
    for (int j = 0; j <= k; j++)
      add_probe(bump, j, j == k ? 0 : BEND_STEP, k, j == k ? -BEND_STEP : BEND_STEP, PROBE_VALUES,
                probes);
}

// The later axes move so as to undo the features' second-order change along j and k.
static void bend_pair(Ground *ground, const Probes *probes, int first, int j, int k) {
  SCOPED_ARENA(scratch);
  Bump *bump = &ground->bump;
  size_t count = ground->features;
  const Probe *along_j = probes_at(probes, first + j), *along_k = probes_at(probes, first + k),
              *other = probes_at(probes, first + bump_bent_axes(bump->dimension) + bump_pair(j, k));
  if (!isfinite(along_j->f + along_k->f + other->f)) return;
  double *change = COPY(scratch, double, probe_values(probes, other), count), u[MOST_SCORED];
  add_scaled(change, j == k ? 1 : -1, probe_values(probes, along_j), count);
  if (j != k) add_scaled(change, -1, probe_values(probes, along_k), count);
  add_scaled(change, j == k ? -2 : 1, ground->values, count);
  ground_explain(ground, change, u);
  double area = (j == k ? 2 : 1) * square(BEND_STEP) * bump->length[j] * bump->length[k];
  for (int i = k + 1; i < bump->dimension && all_finite(u, bump->dimension); i++)
    bump->bends[i * MOST_BENDS + bump_pair(j, k)] = -u[i] * bump->length[i] / area;
}

// A wall on one side is no reason to shorten the other.
static double fitting_factor(const Outlook *outlook, bool may_lengthen) {
  double rise = fmin((outlook->rise[0] + outlook->rise[1]) / 2,
                     fmax(0, fmin(outlook->rise[0], outlook->rise[1])) + 2.2);
  double cliff = fmax(outlook->rise[0], outlook->rise[1]);
  if (rise > 4.5) return isfinite(rise) ? clamp(pow(2.5 / rise, 0.25), 0.2, 0.8) : 0.2;
  if (isfinite(cliff) && cliff > 100 && !outlook->shortened) return 0.5;
  return may_lengthen && !outlook->shortened && rise < 0.8 ? clamp(sqrt(2 / fmax(rise, 0.1)), 1, 3)
                                                           : 1;
}

static bool measure(Cover *cover, Ground *ground, const Probes *probes, int next) {
  Bump *bump = &ground->bump;
  double longest = target_is_proper(ground->target) ? 1.2 : INFINITY;
  bool all_fit = true;
  for (int j = 0; j < bump->dimension; j++) {
    Outlook *outlook = &cover->outlooks[j];
    if (outlook->fits) continue;
    for (int side = 0; side < 2; side++)
      outlook->rise[side] = probes_at(probes, next++)->f - bump->f;
    double factor = fmin(fitting_factor(outlook, cover->rounds < LENGTHENING_ROUNDS),
                         fmax(1, longest / bump->length[j]));
    outlook->fits = factor >= 1 && factor < 1.25;
    outlook->shortened = outlook->shortened || factor < 1;
    if (!outlook->fits) bump->length[j] *= factor;
    all_fit = all_fit && outlook->fits;
  }
  bump_complete(bump);
  return all_fit;
}

void cover_digest(Cover *cover, Ground *ground, const Probes *probes, int first) {
  if (cover->phase == COVER_MEASURING) {
    if (measure(cover, ground, probes, first) || ++cover->rounds == MOST_ROUNDS)
      cover->phase = COVER_DONE;
    return;
  }
  for (int k = 0; k < bump_bent_axes(probes->dimension); k++)
    for (int j = 0; j <= k; j++) bend_pair(ground, probes, first, j, k);
  cover->phase = COVER_MEASURING;
}
