// Multistart: screens points spread over the prior, and chooses among them where descents start.
#pragma once

#include "solver/sampling/target/batch.h"
#include "solver/sampling/target/point_list.h"

// Plans screened points around `home`, the best guess. At a `contraction` below 1 they are drawn
// towards it.
void screening_plan(const Target *target, Stream *stream, const double *home, int count,
                    double contraction, Batch *batch);

// Takes a screened point off the list, which is sorted: the best that lies apart from the starts so
// far, or, if `any`, one at random. It joins the starts.
void screening_choose_start(PointList *screened, PointList *starts, Stream *stream, bool any,
                            double *z);
