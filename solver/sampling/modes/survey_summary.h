// What a survey has done and found, for the user.
#pragma once

#include "solver/base/archive.h"

typedef struct {
  int screened, descents, scans, minima;
  int64_t points;
  bool cut_short;  // it was still finding new modes when its budget ran out
  bool improper;   // under a flat prior, f goes on level or falling
  bool unfinished; // a valley leads on beyond the mixture
  bool has_valley; // it followed one beyond the reach of a component
} SurveySummary;

static inline void survey_summary_archive(SurveySummary *summary, Archive *archive) {
  ARCHIVE(archive, summary->screened);
  ARCHIVE(archive, summary->descents);
  ARCHIVE(archive, summary->scans);
  ARCHIVE(archive, summary->minima);
  ARCHIVE(archive, summary->points);
  ARCHIVE(archive, summary->cut_short);
  ARCHIVE(archive, summary->improper);
  ARCHIVE(archive, summary->unfinished);
  ARCHIVE(archive, summary->has_valley);
  archive_old_padding(archive, 4);
}
