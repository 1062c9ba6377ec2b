// `rculmc campaign`: runs a problem for each of many data sets or settings, over all ranks.
#include "app/jobs/campaign_outputs.h"
#include "app/output/outputs.h"
#include "app/parallel/collectives.h"
#include "app/system/disk.h"
#include "app/system/terminal.h"
#include "models/posterior/posterior.h"
#include "solver/base/index.h"

typedef struct {
  JobSet set;
  CampaignFile file;
  Files *files; // as they were at the start, so that an edit meanwhile cannot mix two problems
} Campaign;

static PetscErrorCode load_problem(Arena *arena, const Campaign *campaign, const CampaignRun *run,
                                   Problem **problem) {
  Recipe recipe = arguments_recipe(arena, campaign->set.arguments, campaign->file.problem_path);
  recipe.settings = words_join(arena, recipe.settings, run->settings);
  recipe.files->source = campaign->files;
  if (!problem_load(arena, recipe, problem) && !posterior_check(*problem)) return 0;
  return fail_at(run->place, "in the run '%s': %s", run->name, error_message());
}

static PetscErrorCode validate(Campaign *campaign, const CampaignRun *run, bool thorough,
                               Index *warned, int *stale) {
  SCOPED_ARENA(scratch);
  JobSet *set = &campaign->set;
  Problem *problem = NULL;
  PetscCall(load_problem(scratch, campaign, run, &problem));
  set->ranks_per_chain = PetscMax(set->ranks_per_chain, problem->sampler.ranks_per_chain);
  set->chains = PetscMax(set->chains, problem->sampler.chains);
  if (!thorough) return 0;
  for (int k = 0; k < problem->context.warnings.count; k++) {
    const char *warning = problem->context.warnings.items[k];
    if (!index_find(warned, warning)) print_warning("%s", warning);
    index_put(warned, arena_format(set->arena, "%s", warning), campaign);
  }
  const char *change = NULL;
  // A store that cannot be read fails its own run later, and stops no other.
  if (job_set_find_change(scratch, join_path(scratch, set->arguments->output, run->name), problem,
                          &change) ||
      !change)
    return 0;
  print_warning("%s%s", change, set->arguments->force ? "; it will be run afresh" : "");
  ++*stale;
  return 0;
}

static PetscErrorCode open_campaign(JobSet *set, bool thorough) {
  Campaign *campaign = (Campaign *)set;
  Index *warned = index_create(set->arena);
  int stale = 0;
  PetscCall(campaign_read(set->arena, set->arguments->operands.items[0], &campaign->file));
  set->count = campaign->file.count;
  campaign->files = recipe_from_path(set->arena, campaign->file.problem_path, (Words){0}).files;
  for (int k = 0; k < set->count; k++)
    PetscCall(validate(campaign, &campaign->file.runs[k], thorough, warned, &stale));
  if (thorough) PetscCall(job_set_check_folder(set));
  return stale && !set->arguments->force ? job_set_refuse_changes(set, stale) : 0;
}

static PetscErrorCode work(JobSet *set, int job, Outcome *outcome) {
  SCOPED_ARENA(scratch);
  const Campaign *campaign = (const Campaign *)set;
  const CampaignRun *run = &campaign->file.runs[job];
  Problem *problem = NULL;
  PetscCall(comm_agree(set->group, load_problem(scratch, campaign, run, &problem)));
  return job_set_advance(set, join_path(scratch, set->arguments->output, run->name), problem, false,
                         outcome);
}

static const char *name(const JobSet *set, int job) {
  return ((const Campaign *)set)->file.runs[job].name;
}

static PetscErrorCode conclude(JobSet *set, const Outcome *outcomes) {
  const CampaignFile *file = &((Campaign *)set)->file;
  const char *folder = set->arguments->output,
             *report = join_path(set->arena, folder, "report.html");
  CampaignEntry *entries = NULL;
  PetscCall(campaign_write_table(set->arena, file, folder, outcomes, &entries));
  Verdict verdict = campaign_verdict(set->arena, entries, file->count);
  PetscCall(campaign_write_report(file, report, entries, &verdict));
  print_verdict(&verdict);
  printf("\nThe table is %s; open %s\n", join_path(set->arena, folder, "campaign.csv"), report);
  return 0;
}

static PetscErrorCode campaign(Arena *arena, const Arguments *arguments, int *status) {
  static const JobSetType type = {open_campaign, work, name, conclude, .tolerates_failures = false};
  Campaign *state = NEW(arena, Campaign, 1);
  state->set = (JobSet){.type = &type, .arena = arena, .arguments = arguments};
  return job_set_run(&state->set, status);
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
