// A campaign file, expanded into its runs.
#pragma once

#include "models/problem/problem.h"

typedef struct {
  const char *name;      // of its folder; safe, and unique
  const char *case_name; // "" without cases
  const Node *place;
  Words settings;
  const char **values; // of each varied key; "" where this run does not set it
} CampaignRun;

typedef struct {
  const char *name, *problem_path;
  Words keys; // that some run sets
  bool has_cases;
  int count;
  CampaignRun *runs;
} CampaignFile;

PetscErrorCode campaign_read(Arena *arena, const char *path, CampaignFile *campaign);
