// Judges the ranks of a calibration, and writes calibration.csv, ranks.csv, calibration.json and
// report.html.
#pragma once

#include "app/batch/batch.h"

// Each usable outcome's findings are ints: the truth's rank for the log density, then for every
// name. A rank of -1 means that the quantity was not finite.
PetscErrorCode calibration_conclude(const Batch *batch, const Problem *problem,
                                    const Outcome *outcomes);
