// Where descents start from: points spread over the prior, and dips along each coordinate through a
// known minimum. Those scans reach far into the prior's tails, where a peak may hold a millionth of
// it.
#pragma once

#include "solver/sampling/mixture/component.h"
#include "solver/sampling/target/batch.h"
#include "solver/sampling/target/point_list.h"

// Plans screened points around `home`, the best guess. At a `pull` below 1 they are drawn towards
// it.
void screening_plan(const Target *target, Stream *stream, const double *home, int count,
                    double pull, Probes *probes);

// Takes a screened point off the list, which is sorted: the best that lies apart from the starts so
// far, or, if `any`, one at random. It joins the starts.
void screening_choose_start(PointList *screened, PointList *starts, Stream *stream, bool any,
                            double *z);

typedef struct {
  double centre[MOST_DENSE];
  int density[MOST_DENSE]; // points within the prior's bulk; 0 for a coordinate that is done
  double offset;           // of the points, in their spacing
} Scan;

// A coordinate that the data leave free rests at its median, often 0, where it may switch off the
// effect of another. So it is moved aside first, by `shift`. Returns whether that can matter.
bool scan_begin(Scan *scan, const Target *target, Stream *stream, const Component *minimum,
                double shift);
void scan_plan(const Scan *scan, const Target *target, Probes *probes);

// Adds the dips of each finished coordinate, and the slopes beside a plateau, to the leads. One
// with too many to have shown them all is scanned again more densely, within `room` points. Returns
// whether any is.
bool scan_digest(Scan *scan, const Target *target, const Probes *probes, double room,
                 PointList *candidates);
