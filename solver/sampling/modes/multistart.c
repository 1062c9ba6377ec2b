#include "solver/sampling/modes/multistart.h"

#include "solver/base/numbers.h"

#include <gsl/gsl_cdf.h>

enum { MOST_QUASI_RANDOM = 16, DENSEST = 1600 };

// In scores. A billionth of the prior lies beyond the first.
static const double FARTHEST = 6, WIDE_SCREENING = 2.5, TAIL_STEP = 1.0 / 3;

// The steps of Roberts' additive sequence: powers of the root of g^(d + 1) = g + 1.
static void additive_steps(int d, double *steps) {
  double root = 2;
  for (int k = 0; k < 40; k++) root = pow(1 + root, 1.0 / (d + 1));
  for (int i = 0; i < d; i++) steps[i] = pow(root, -(i + 1));
}

// A flat prior has no scale, so its screened points take each power of ten in turn.
static double screening_score(const Scores *scores, double level, int number) {
  double score = gsl_cdf_ugaussian_Pinv(clamp(level, 1e-9, 1 - 1e-9));
  if (!scores->proper)
    return score * (scores->logarithmic ? 1 + number % 7 : pow(10, number % 7 - 2));
  return clamp(number % 4 == 3 ? WIDE_SCREENING * score : score, -FARTHEST, FARTHEST);
}

void screening_plan(const Target *target, Stream *stream, const double *home, int count,
                    double pull, Probes *probes) {
  int d = target->dimension;
  double steps[MOST_DENSE], levels[MOST_DENSE], z[MOST_DENSE];
  additive_steps(d, steps);
  probes_add(probes, home, PROBE_FITS_NOISE);
  for (int k = 0; k + 1 < count; k++) {
    double share = pow(pull, (k + 1.0) / count);
    for (int i = 0; i < d; i++) {
      levels[i] =
          k == 0 || d > MOST_QUASI_RANDOM ? stream_uniform(stream) : fmod(levels[i] + steps[i], 1);
      z[i] = target->is_noise[i]
                 ? home[i]
                 : home[i] + share * (screening_score(target->scores[i], levels[i], k) - home[i]);
    }
    probes_add(probes, z, PROBE_FITS_NOISE);
  }
}

static bool is_apart(const PointList *starts, const double *z, double distance) {
  for (int k = 0; k < points_count(starts); k++) {
    const double *other = points_at(starts, k).x;
    double squares = 0;
    for (int i = 0; i < starts->dimension; i++) squares += square(z[i] - other[i]);
    if (squares < square(distance)) return false;
  }
  return true;
}

void screening_choose_start(PointList *screened, PointList *starts, Stream *stream, bool any,
                            double *z) {
  int count = points_count(screened), chosen = any ? stream_below(stream, count) : 0;
  while (!any && chosen < count &&
         !is_apart(starts, points_at(screened, chosen).x, 0.4 * sqrt(screened->dimension)))
    chosen++;
  points_take(screened, chosen < count ? chosen : 0, z);
  points_add(starts, z, 0);
}

bool scan_begin(Scan *scan, const Target *target, Stream *stream, const Component *minimum,
                double shift) {
  int free_count = 0;
  *scan = (Scan){.offset = 0.25 + stream_uniform(stream) / 2};
  for (int i = 0; i < target->dimension; i++) {
    bool is_free = !target->is_noise[i] && component_conditional_width(minimum, i) > 0.8;
    free_count += is_free;
    scan->centre[i] = minimum->centre[i] + (is_free ? shift : 0);
    scan->density[i] = target->is_noise[i] ? 0 : target->dimension <= 8 ? 24 : 8;
  }
  return free_count > 1;
}

// Even in probability within the bulk, and even in scores beyond it.
static int scan_scores(const Scan *scan, const Target *target, int i, double *scores) {
  int density = scan->density[i], count = 0;
  double step = density < 24 ? 2 * TAIL_STEP : TAIL_STEP;
  for (int k = 0; k < density; k++)
    scores[count++] = gsl_cdf_ugaussian_Pinv((k + scan->offset) / density);
  for (int side = 0; side < 2 && density > 0; side++) {
    double end = fabs(scores[side ? density - 1 : 0]);
    for (int k = 1; end + k * step < FARTHEST; k++)
      scores[count++] = (side ? 1 : -1) * (end + k * step);
  }
  qsort(scores, count, sizeof *scores, compare_doubles);
  for (int k = 0; k < count && !target->scores[i]->proper; k++)
    scores[k] = target->scores[i]->logarithmic
                    ? 6 * scores[k]
                    : fmax(1, fabs(scan->centre[i])) * sinh(1.5 * scores[k]);
  return count;
}

void scan_plan(const Scan *scan, const Target *target, Probes *probes) {
  double z[MOST_DENSE], scores[DENSEST + 64];
  for (int i = 0; i < target->dimension; i++) {
    copy_doubles(z, scan->centre, target->dimension);
    for (int k = 0, count = scan_scores(scan, target, i, scores); k < count; k++) {
      z[i] = scores[k];
      probes_add(probes, z, PROBE_FITS_NOISE);
    }
  }
}

// The data's part of f, in which a dip shows even on the prior's steep flank.
static double misfit(const Probe *probe, const Target *target, int i) {
  return probe->f - (target->scores[i]->proper ? square(probe->z[i]) / 2 : 0);
}

// Whether the misfit rises clearly on that side before it falls lower.
static bool is_walled(const Probes *probes, const Target *target, int i, int place, int end) {
  double here = misfit(probes_at(probes, place), target, i), clearly = 0.5 + 1e-4 * fabs(here);
  for (int way = end > place ? 1 : -1, k = place + way; k != end; k += way) {
    double there = misfit(probes_at(probes, k), target, i);
    if (there > here + clearly) return true;
    if (way > 0 ? there < here : there <= here) return false;
  }
  return false;
}

// Returns how many dips there are. That around the centre itself is no lead.
static int find_dips(const Scan *scan, const Target *target, const Probes *probes, int i, int first,
                     int end, PointList *candidates) {
  int dips = 0;
  for (int k = first + 1; k + 1 < end; k++) {
    const Probe *probe = probes_at(probes, k);
    if (!isfinite(probe->f) || !is_walled(probes, target, i, k, first - 1) ||
        !is_walled(probes, target, i, k, end))
      continue;
    bool known = probes_at(probes, k - 1)->z[i] < scan->centre[i] &&
                 scan->centre[i] < probes_at(probes, k + 1)->z[i];
    if (candidates && !known) points_add(candidates, probe->z, probe->f);
    dips++;
  }
  return dips;
}

// Whether the coordinate makes no difference around the centre.
static bool is_on_plateau(const Scan *scan, const Target *target, const Probes *probes, int i,
                          int first, int end) {
  int near = first + 2;
  while (near + 3 < end && probes_at(probes, near)->z[i] < scan->centre[i]) near++;
  return fabs(misfit(probes_at(probes, near - 2), target, i) -
              misfit(probes_at(probes, near + 1), target, i)) < 0.1;
}

// Off a plateau, the coordinate begins to matter. A better fit may lie there even if the misfit
// only rises, once the other coordinates follow. So a few points are taken from all over those
// slopes.
static void find_slopes(const Target *target, const Probes *probes, int i, int first, int end,
                        PointList *candidates) {
  enum { MOST_TAKEN = 6 };
  int sloping[DENSEST + 64], count = 0;
  for (int k = first + 1; k < end; k++) {
    double change =
        misfit(probes_at(probes, k), target, i) - misfit(probes_at(probes, k - 1), target, i);
    if (isfinite(change) && fabs(change) > 0.3) sloping[count++] = k;
  }
  for (int n = 0, taken = PetscMin(count, MOST_TAKEN); n < taken; n++) {
    const Probe *probe = probes_at(probes, sloping[(2 * n + 1) * count / (2 * taken)]);
    points_add(candidates, probe->z, probe->f);
  }
}

bool scan_digest(Scan *scan, const Target *target, const Probes *probes, double room,
                 PointList *candidates) {
  double scores[DENSEST + 64];
  bool again = false;
  for (int i = 0, first = 0; i < target->dimension; i++) {
    int end = first + scan_scores(scan, target, i, scores), denser = 4 * scan->density[i];
    int dips = find_dips(scan, target, probes, i, first, end, NULL);
    bool rough = dips >= 3 && 8 * dips >= scan->density[i] && denser <= fmin(DENSEST, room);
    if (!rough) find_dips(scan, target, probes, i, first, end, candidates);
    if (!rough && end > first && is_on_plateau(scan, target, probes, i, first, end))
      find_slopes(target, probes, i, first, end, candidates);
    scan->density[i] = rough ? denser : 0;
    room -= scan->density[i];
    again = again || rough;
    first = end;
  }
  points_sort(candidates);
  return again;
}
