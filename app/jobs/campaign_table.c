// Writes campaign.csv from the stores of a campaign's runs.
#include "app/jobs/campaign_outputs.h"

#include "app/output/outputs.h"
#include "app/system/disk.h"
#include "app/system/text.h"

static void write_header(const CampaignFile *campaign, Buffer *line) {
  buffer_text(line, "run,case");
  for (int k = 0; k < campaign->keys.count; k++) {
    SCOPED_ARENA(scratch);
    const char *key = campaign->keys.items[k];
    buffer_text(line, ",");
    csv_text(line, strcmp(key, "name") == 0 ? arena_format(scratch, "problem.%s", key) : key);
  }
  buffer_text(
      line, ",status,converged," SUMMARY_COLUMNS
            ",evaluations_per_ess,seconds_per_ess,error,concern,log_evidence,log_evidence_error\n");
}

static void start_row(const CampaignFile *campaign, const CampaignEntry *entry, Buffer *line) {
  csv_text(line, entry->run->name);
  for (int k = -1; k < campaign->keys.count; k++) {
    buffer_text(line, ",");
    csv_text(line, k < 0 ? entry->run->case_name : entry->run->values[k]);
  }
  buffer_format(line, ",%s,%s,", run_status_name(entry->outcome->status),
                entry->converged ? "true" : "false");
}

static void summarise_run(Arena *arena, const Analysis *analysis, CampaignEntry *entry) {
  const Results *results = analysis->results;
  const Finding *gravest = analysis->verdict.findings;
  int chosen[MOST_COMPARED];
  entry->concern = (Finding){gravest->severity, arena_format(arena, "%s", gravest->text)};
  entry->has_draws = true;
  entry->evidence = analysis->evidence;
  entry->converged = results->convergence.converged;
  entry->ess = results->convergence.ess;
  entry->evaluations = (double)results->ledger.evaluations[PHASE_SAMPLING] / entry->ess;
  entry->seconds = results->ledger.seconds[PHASE_SAMPLING] / entry->ess;
  // The same names in every run: those that stand alone, and then the first elements.
  for (int pass = 0; pass < 2; pass++)
    for (int i = 0; i < problem_name_count(results->problem) && entry->count < MOST_COMPARED; i++)
      if (problem_name_stands_alone(results->problem, i) != pass) chosen[entry->count++] = i;
  for (int k = 0; k < entry->count; k++)
    entry->estimates[k] = (Estimate){
        arena_format(arena, "%s", problem_name_at(results->arena, results->problem, chosen[k])),
        results->summaries[chosen[k]]};
}

// A run without draws still gets a row, which says why.
static PetscErrorCode write_rows(Arena *arena, const CampaignFile *campaign, const char *folder,
                                 CampaignEntry *entry, Buffer *lines) {
  SCOPED_ARENA(scratch);
  Analysis analysis = {0};
  if (entry->outcome->attempted && entry->outcome->status != RUN_FAILED)
    PetscCall(analysis_open(scratch, join_path(scratch, folder, entry->run->name), &analysis));
  const Results *results = analysis.results;
  if (!results || results->ledger.draws < 4) {
    start_row(campaign, entry, lines);
    buffer_text(lines, ",,,,,,,,,,,,");
    csv_text(lines, entry->outcome->attempted ? entry->outcome->error : "");
    buffer_text(lines, ",,,\n");
    return 0;
  }
  summarise_run(arena, &analysis, entry);
  for (int i = 0; i < problem_name_count(results->problem); i++) {
    start_row(campaign, entry, lines);
    summary_row(results, i, lines);
    csv_number(lines, (double)results->ledger.evaluations[PHASE_SAMPLING] /
                          summary_ess(&results->summaries[i]));
    csv_number(lines,
               results->ledger.seconds[PHASE_SAMPLING] / summary_ess(&results->summaries[i]));
    buffer_text(lines, ",,");
    csv_text(lines, entry->concern.severity >= FINDING_CAUTION ? entry->concern.text : "");
    if (analysis.evidence.known) csv_number(lines, analysis.evidence.value);
    if (analysis.evidence.known) csv_number(lines, analysis.evidence.error);
    buffer_text(lines, analysis.evidence.known ? "\n" : ",,\n");
  }
  return 0;
}

PetscErrorCode campaign_write_table(Arena *arena, const CampaignFile *campaign, const char *folder,
                                    const Outcome *outcomes, CampaignEntry **entries) {
  SCOPED_ARENA(scratch);
  Output *output = NULL;
  Buffer *lines = buffer_create(scratch);
  *entries = NEW(arena, CampaignEntry, campaign->count);
  PetscCall(output_open(scratch, join_path(scratch, folder, "campaign.csv"), &output));
  write_header(campaign, lines);
  for (int k = 0; k < campaign->count; k++) {
    (*entries)[k] = (CampaignEntry){.run = &campaign->runs[k], .outcome = &outcomes[k]};
    PetscCall(write_rows(arena, campaign, folder, &(*entries)[k], lines));
    if (fputs(lines->data, output->stream) < 0) return fail_to_write(output->path);
    buffer_clear(lines);
  }
  return output_commit(output);
}
