// Places a scan's points, and reads dips and slopes from them.
#include "solver/sampling/modes/scan.h"

#include "solver/base/numbers.h"
#include "solver/sampling/defaults/survey.h"

#include <gsl/gsl_cdf.h>

enum { MOST_POINTS = SCAN_DENSEST + 64 }; // of one coordinate, with those in the tails

void scan_archive(Scan *scan, int dimension, Archive *archive) {
  ARCHIVE_ARRAY(archive, scan->centre, dimension);
  archive_old_padding(archive, (OLD_ARRAY_DIMENSION - dimension) * sizeof(double));
  for (int i = 0; i < dimension; i++) archive_count(archive, &scan->density[i], SCAN_DENSEST);
  archive_old_padding(archive, (OLD_ARRAY_DIMENSION - dimension) * sizeof(int));
  ARCHIVE(archive, scan->offset);
}

bool scan_begin(Scan *scan, const Target *target, Stream *stream, const Component *minimum,
                double shift) {
  int free_count = 0;
  *scan = (Scan){.offset = 0.25 + stream_uniform(stream) / 2};
  for (int i = 0; i < target->dimension; i++) {
    bool is_free =
        !target->is_noise[i] && component_conditional_width(minimum, i) > SCAN_FREE_WIDTH;
    free_count += is_free;
    scan->centre[i] = minimum->centre[i] + (is_free ? shift : 0);
    scan->density[i] = target->is_noise[i]                       ? 0
                       : target->dimension <= SCAN_FINE_UNKNOWNS ? SCAN_FINE
                                                                 : SCAN_ROUGH;
  }
  return free_count > 1;
}

// Even in probability within the bulk, and even in scores beyond it.
static int scan_scores(const Scan *scan, const Target *target, int i, double *scores) {
  int density = scan->density[i], count = 0;
  double step = density < SCAN_FINE ? 2 * SCAN_TAIL_STEP : SCAN_TAIL_STEP;
  for (int k = 0; k < density; k++)
    scores[count++] = gsl_cdf_ugaussian_Pinv((k + scan->offset) / density);
  for (int side = 0; side < 2 && density > 0; side++) {
    double end = fabs(scores[side ? density - 1 : 0]);
    for (int k = 1; end + k * step < FARTHEST_SCORE; k++)
      scores[count++] = (side ? 1 : -1) * (end + k * step);
  }
  qsort(scores, count, sizeof *scores, compare_doubles);
  for (int k = 0; k < count && !target->scores[i]->proper; k++)
    scores[k] = target->scores[i]->logarithmic
                    ? SCAN_LOG_STRETCH * scores[k]
                    : fmax(1, fabs(scan->centre[i])) * sinh(SCAN_SINH_STRETCH * scores[k]);
  return count;
}

void scan_plan(const Scan *scan, const Target *target, Batch *batch) {
  double z[MOST_DENSE], scores[MOST_POINTS];
  for (int i = 0; i < target->dimension; i++) {
    copy_doubles(z, scan->centre, target->dimension);
    for (int k = 0, count = scan_scores(scan, target, i, scores); k < count; k++) {
      z[i] = scores[k];
      batch_add(batch, z, WANT_FITTED_NOISE);
    }
  }
}

// The data's part of f, in which a dip shows even on the prior's steep flank.
static double misfit(const Request *request, const Target *target, int i) {
  return request->f - (target->scores[i]->proper ? square(request->x[i]) / 2 : 0);
}

// Whether the misfit rises clearly on that side before it falls lower.
static bool rises_towards(const Batch *batch, const Target *target, int i, int place, int end) {
  double here = misfit(batch_at(batch, place), target, i),
         clearly = SCAN_DIP + SCAN_RELATIVE_DIP * fabs(here);
  for (int way = end > place ? 1 : -1, k = place + way; k != end; k += way) {
    double there = misfit(batch_at(batch, k), target, i);
    if (there > here + clearly) return true;
    if (way > 0 ? there < here : there <= here) return false;
  }
  return false;
}

// Returns how many dips there are. That around the centre itself is no candidate.
static int find_dips(const Scan *scan, const Target *target, const Batch *batch, int i, int first,
                     int end, PointList *candidates) {
  int dips = 0;
  for (int k = first + 1; k + 1 < end; k++) {
    const Request *request = batch_at(batch, k);
    if (!isfinite(request->f) || !rises_towards(batch, target, i, k, first - 1) ||
        !rises_towards(batch, target, i, k, end))
      continue;
    bool known = batch_at(batch, k - 1)->x[i] < scan->centre[i] &&
                 scan->centre[i] < batch_at(batch, k + 1)->x[i];
    if (candidates && !known) points_add(candidates, request->x, request->f);
    dips++;
  }
  return dips;
}

// Whether the coordinate makes no difference around the centre.
static bool is_on_plateau(const Scan *scan, const Target *target, const Batch *batch, int i,
                          int first, int end) {
  int near = first + 2;
  while (near + 3 < end && batch_at(batch, near)->x[i] < scan->centre[i]) near++;
  return fabs(misfit(batch_at(batch, near - 2), target, i) -
              misfit(batch_at(batch, near + 1), target, i)) < SCAN_PLATEAU;
}

// Off a plateau, the coordinate begins to matter. A better fit may lie there even if the misfit
// only rises, once the other coordinates follow. So a few points are taken from all over those
// slopes.
static void find_slopes(const Target *target, const Batch *batch, int i, int first, int end,
                        PointList *candidates) {

  int sloping[MOST_POINTS], count = 0;
  for (int k = first + 1; k < end; k++) {
    double change =
        misfit(batch_at(batch, k), target, i) - misfit(batch_at(batch, k - 1), target, i);
    if (isfinite(change) && fabs(change) > SCAN_SLOPE) sloping[count++] = k;
  }
  for (int n = 0, taken = PetscMin(count, SCAN_SLOPE_STARTS); n < taken; n++) {
    const Request *request = batch_at(batch, sloping[(2 * n + 1) * count / (2 * taken)]);
    points_add(candidates, request->x, request->f);
  }
}

bool scan_digest(Scan *scan, const Target *target, const Batch *batch, double room,
                 PointList *candidates) {
  double scores[MOST_POINTS];
  bool again = false;
  for (int i = 0, first = 0; i < target->dimension; i++) {
    int end = first + scan_scores(scan, target, i, scores),
        denser = SCAN_REFINEMENT * scan->density[i];
    int dips = find_dips(scan, target, batch, i, first, end, NULL);
    bool rough = dips >= SCAN_MANY_DIPS && SCAN_POINTS_PER_DIP * dips >= scan->density[i] &&
                 denser <= fmin(SCAN_DENSEST, room);
    if (!rough) find_dips(scan, target, batch, i, first, end, candidates);
    if (!rough && end > first && is_on_plateau(scan, target, batch, i, first, end))
      find_slopes(target, batch, i, first, end, candidates);
    scan->density[i] = rough ? denser : 0;
    room -= scan->density[i];
    again = again || rough;
    first = end;
  }
  points_sort(candidates);
  return again;
}
