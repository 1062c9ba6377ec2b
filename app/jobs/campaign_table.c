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

static void start_row(const CampaignFile *campaign, const Digest *digest, Buffer *line) {
  csv_text(line, digest->run->name);
  for (int k = -1; k < campaign->keys.count; k++) {
    buffer_text(line, ",");
    csv_text(line, k < 0 ? digest->run->case_name : digest->run->values[k]);
  }
  buffer_format(line, ",%s,%s,", run_status_name(digest->outcome->status),
                digest->converged ? "true" : "false");
}

static void digest_results(Arena *arena, const Analysis *analysis, Digest *digest) {
  const Results *results = analysis->results;
  const Finding *gravest = analysis->verdict.findings;
  int chosen[MOST_COMPARED];
  digest->concern = (Finding){gravest->severity, arena_format(arena, "%s", gravest->text)};
  digest->has_draws = true;
  digest->evidence = analysis->evidence;
  digest->converged = results->convergence.converged;
  digest->ess = results->convergence.ess;
  digest->evaluations = (double)results->ledger.evaluations[PHASE_SAMPLING] / digest->ess;
  digest->seconds = results->ledger.seconds[PHASE_SAMPLING] / digest->ess;
  // The same names in every run: those that stand alone, and then the first elements.
  for (int pass = 0; pass < 2; pass++)
    for (int i = 0; i < problem_name_count(results->problem) && digest->count < MOST_COMPARED; i++)
      if (problem_name_stands_alone(results->problem, i) != pass) chosen[digest->count++] = i;
  for (int k = 0; k < digest->count; k++)
    digest->estimates[k] = (Estimate){
        arena_format(arena, "%s", problem_name_at(results->arena, results->problem, chosen[k])),
        results->summaries[chosen[k]]};
}

// A run without draws still gets a row, which says why.
static PetscErrorCode write_rows(Arena *arena, const CampaignFile *campaign, const char *folder,
                                 Digest *digest, Buffer *lines) {
  SCOPED_ARENA(scratch);
  Analysis analysis = {0};
  if (digest->outcome->attempted && digest->outcome->status != RUN_FAILED)
    PetscCall(analysis_open(scratch, join_path(scratch, folder, digest->run->name), &analysis));
  const Results *results = analysis.results;
  if (!results || results->ledger.draws < 4) {
    start_row(campaign, digest, lines);
    buffer_text(lines, ",,,,,,,,,,,,");
    csv_text(lines, digest->outcome->attempted ? digest->outcome->error : "");
    buffer_text(lines, ",,,\n");
    return 0;
  }
  digest_results(arena, &analysis, digest);
  for (int i = 0; i < problem_name_count(results->problem); i++) {
    start_row(campaign, digest, lines);
    summary_row(results, i, lines);
    csv_number(lines, (double)results->ledger.evaluations[PHASE_SAMPLING] /
                          summary_ess(&results->summaries[i]));
    csv_number(lines,
               results->ledger.seconds[PHASE_SAMPLING] / summary_ess(&results->summaries[i]));
    buffer_text(lines, ",,");
    csv_text(lines, digest->concern.severity >= FINDING_CAUTION ? digest->concern.text : "");
    if (analysis.evidence.known) csv_number(lines, analysis.evidence.value);
    if (analysis.evidence.known) csv_number(lines, analysis.evidence.error);
    buffer_text(lines, analysis.evidence.known ? "\n" : ",,\n");
  }
  return 0;
}

PetscErrorCode campaign_write_table(Arena *arena, const CampaignFile *campaign, const char *folder,
                                    const Outcome *outcomes, Digest **digests) {
  SCOPED_ARENA(scratch);
  Output *output = NULL;
  Buffer *lines = buffer_create(scratch);
  *digests = NEW(arena, Digest, campaign->count);
  PetscCall(output_open(scratch, join_path(scratch, folder, "campaign.csv"), &output));
  write_header(campaign, lines);
  for (int k = 0; k < campaign->count; k++) {
    (*digests)[k] = (Digest){.run = &campaign->runs[k], .outcome = &outcomes[k]};
    PetscCall(write_rows(arena, campaign, folder, &(*digests)[k], lines));
    if (fputs(lines->data, output->stream) < 0) return fail_to_write(output->path);
    buffer_clear(lines);
  }
  return output_commit(output);
}
