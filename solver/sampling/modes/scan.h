// Scans each coordinate through a known minimum, for dips from which to descend. A scan reaches far
// into the prior's tails, where a peak may hold a millionth of it.
#pragma once

#include "solver/sampling/mixture/component.h"
#include "solver/sampling/target/batch.h"
#include "solver/sampling/target/point_list.h"

typedef struct {
  double centre[MOST_DENSE];
  int density[MOST_DENSE]; // points within the prior's bulk; 0 for a coordinate that is done
  double offset;           // of the points, in their spacing
} Scan;

void scan_archive(Scan *scan, int dimension, Archive *archive);

// A coordinate that the data leave free rests at its median, often 0, where it may switch off the
// effect of another. So it is moved aside first, by `shift`. Returns whether that can matter.
bool scan_begin(Scan *scan, const Target *target, Stream *stream, const Component *minimum,
                double shift);
void scan_plan(const Scan *scan, const Target *target, Batch *batch);

// Adds the dips of each finished coordinate, and the slopes beside a plateau, to the candidates.
// One with too many to have shown them all is scanned again more densely, within `room` points.
// Returns whether any is.
bool scan_digest(Scan *scan, const Target *target, const Batch *batch, double room,
                 PointList *candidates);
