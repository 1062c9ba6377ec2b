#include "app/batch/campaign_outputs.h"
#include "app/output/outputs.h"
#include "app/parallel/team.h"
#include "app/system/disk.h"
#include "app/system/terminal.h"
#include "models/posterior/posterior.h"
#include "solver/base/index.h"

typedef struct {
  Batch batch;
  CampaignFile file;
  Files *files; // as they were at the start, so that an edit meanwhile cannot mix two problems
} Campaign;

static PetscErrorCode load_trial(Arena *arena, const Campaign *campaign, const Trial *trial,
                                 Problem **problem) {
  Recipe recipe = arguments_recipe(arena, campaign->batch.arguments, campaign->file.problem_path);
  recipe.settings = words_join(arena, recipe.settings, trial->settings);
  recipe.files->source = campaign->files;
  if (!problem_load(arena, recipe, problem) && !posterior_check(*problem)) return 0;
  return fail_at(trial->place, "in the run '%s': %s", trial->name, error_message());
}

static PetscErrorCode validate(Campaign *campaign, const Trial *trial, bool thorough, Index *warned,
                               int *stale) {
  SCOPED_ARENA(scratch);
  Batch *batch = &campaign->batch;
  Problem *problem = NULL;
  PetscCall(load_trial(scratch, campaign, trial, &problem));
  batch->ranks_per_chain = PetscMax(batch->ranks_per_chain, problem->sampler.ranks_per_chain);
  batch->chains = PetscMax(batch->chains, problem->sampler.chains);
  if (!thorough) return 0;
  for (int k = 0; k < problem->context.warnings.count; k++) {
    const char *warning = problem->context.warnings.items[k];
    if (!index_find(warned, warning)) print_warning("%s", warning);
    index_put(warned, arena_format(batch->arena, "%s", warning), campaign);
  }
  const char *change = NULL;
  // A store that cannot be read fails its own run later, and stops no other.
  if (batch_find_change(scratch, join_path(scratch, batch->arguments->output, trial->name), problem,
                        &change) ||
      !change)
    return 0;
  print_warning("%s%s", change, batch->arguments->force ? "; it will be run afresh" : "");
  ++*stale;
  return 0;
}

static PetscErrorCode open_campaign(Batch *batch, bool thorough) {
  Campaign *campaign = (Campaign *)batch;
  Index *warned = index_create(batch->arena);
  int stale = 0;
  PetscCall(campaign_read(batch->arena, batch->arguments->operands.items[0], &campaign->file));
  batch->count = campaign->file.count;
  campaign->files = recipe_from_path(batch->arena, campaign->file.problem_path, (Words){0}).files;
  for (int k = 0; k < batch->count; k++)
    PetscCall(validate(campaign, &campaign->file.trials[k], thorough, warned, &stale));
  if (thorough) PetscCall(batch_check_folder(batch));
  return stale && !batch->arguments->force ? batch_refuse_changes(batch, stale) : 0;
}

static PetscErrorCode work(Batch *batch, int job, Outcome *outcome) {
  SCOPED_ARENA(scratch);
  const Campaign *campaign = (const Campaign *)batch;
  const Trial *trial = &campaign->file.trials[job];
  Problem *problem = NULL;
  PetscCall(team_agree(batch->group, load_trial(scratch, campaign, trial, &problem)));
  return batch_advance(batch, join_path(scratch, batch->arguments->output, trial->name), problem,
                       false, outcome);
}

static const char *name(const Batch *batch, int job) {
  return ((const Campaign *)batch)->file.trials[job].name;
}

static PetscErrorCode conclude(Batch *batch, const Outcome *outcomes) {
  const CampaignFile *file = &((Campaign *)batch)->file;
  const char *folder = batch->arguments->output,
             *report = join_path(batch->arena, folder, "report.html");
  Digest *digests = NULL;
  PetscCall(campaign_write_table(batch->arena, file, folder, outcomes, &digests));
  Verdict verdict = campaign_verdict(batch->arena, digests, file->count);
  PetscCall(campaign_write_report(file, report, digests, &verdict));
  print_verdict(&verdict);
  printf("\nThe table is %s; open %s\n", join_path(batch->arena, folder, "campaign.csv"), report);
  return 0;
}

static PetscErrorCode campaign(Arena *arena, const Arguments *arguments, int *status) {
  static const BatchType type = {open_campaign, work, name, conclude, .forgives_runs = false};
  Campaign *state = NEW(arena, Campaign, 1);
  state->batch = (Batch){.type = &type, .arena = arena, .arguments = arguments};
  return batch_run(&state->batch, status);
}

const Command command_campaign = {
    .name = "campaign",
    .usage = "CAMPAIGN -o DIR [--jobs N] [--force] [--set KEY=VALUE]...",
    .purpose = "Run a problem over many cases and settings, into one table.\nRun it again to carry "
               "on. --set applies to every run; --force redoes runs that have changed.",
    .options = OPTION_OUTPUT | OPTION_JOBS | OPTION_FORCE | OPTION_SET | OPTION_PETSC,
    .required = OPTION_OUTPUT,
    .least_operands = 1,
    .most_operands = 1,
    .run = campaign};
