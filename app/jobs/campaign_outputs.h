// campaign.csv, and the campaign's report.
#pragma once

#include "app/jobs/campaign_file.h"
#include "app/jobs/job_set.h"
#include "app/results/verdict.h"

enum { MOST_COMPARED = 24 }; // names whose intervals the report sets side by side

typedef struct {
  const char *name;
  Summary summary;
} Estimate;

// What the report keeps of one run.
typedef struct {
  const CampaignRun *run;
  const Outcome *outcome;
  bool has_draws, converged;
  Finding concern;                  // the gravest finding of the run's own verdict
  double ess, evaluations, seconds; // the last two per effective draw
  Evidence evidence;
  int count;
  Estimate estimates[MOST_COMPARED];
} CampaignEntry;

// Only runs that this command attempted count, so old and new results are never mixed.
PetscErrorCode campaign_write_table(Arena *arena, const CampaignFile *campaign, const char *folder,
                                    const Outcome *outcomes, CampaignEntry **entries);

Verdict campaign_verdict(Arena *arena, const CampaignEntry *entries, int count);
PetscErrorCode campaign_write_report(const CampaignFile *campaign, const char *path,
                                     const CampaignEntry *entries, const Verdict *verdict);
