// Saves and restores a whole sampler, in the present format and from every earlier one.
// docs/outputs.md gives the layout.
#include "solver/sampling/chains.h"
#include "solver/sampling/sampler.h"
#include "solver/sampling/stages.h"

#include <string.h>

// From format 3 on, a state opens with MARK plus its format. Earlier ones open with their stage.
enum { MARK = 1000, PRESENT_FORMAT = 5 };

// Returns whether a builder's state follows.
static bool archive_has_builder(const Sampler *sampler, Archive *archive) {
  bool has_builder = sampler->builder;
  ARCHIVE(archive, has_builder);
  archive->overrun |= has_builder && !sampler->builder;
  return has_builder && !archive->overrun;
}

static void archive_passes(Passes *passes, Archive *archive) {
  ARCHIVE(archive, passes->pass);
  archive_old_padding(archive, 4);
  survey_summary_archive(&passes->coarse_summary, archive);
  ARCHIVE(archive, passes->coarse_lowest);
}

// Format 4 holds the fault as a text, which its first word identifies.
static void restore_old_fault(Sampler *sampler, Archive *archive) {
  char text[80] = "";
  archive_bytes(archive, text, sizeof text);
  archive_old_padding(archive, 6);
  sampler->surrogate_fault = !*text                            ? FAULT_NONE
                             : strncmp(text, "chains", 6) == 0 ? FAULT_STICKING
                             : strncmp(text, "its", 3) == 0    ? FAULT_HEAVY_TAIL
                                                               : FAULT_FEW_ACCEPTED;
}

// A run that began without a builder goes on without a surrogate.
static void archive_surrogate(Sampler *sampler, Archive *archive) {
  bool has_builder = archive_has_builder(sampler, archive);
  archive_passes(&sampler->passes, archive);
  ARCHIVE(archive, sampler->uses_surrogate);
  ARCHIVE(archive, sampler->has_given_up_surrogate);
  if (archive_is_from(archive, 5))
    ARCHIVE(archive, sampler->surrogate_fault);
  else
    restore_old_fault(sampler, archive);
  sampler->has_given_up_surrogate |= !has_builder;
  sampler->uses_surrogate &= has_builder;
  if (!has_builder) return;
  archive_buffer(archive, sampler->passes.candidates.rows);
  builder_archive(sampler->builder, archive);
}

// What every stage needs.
static void archive_common(Sampler *sampler, Archive *archive) {
  ARCHIVE(archive, sampler->restarts);
  survey_summary_archive(&sampler->summary, archive);
  if (archive_is_from(archive, 4)) archive_surrogate(sampler, archive);
}

// The stages as formats up to 4 number them.
enum {
  OLD_BUILDING = -2,
  OLD_SURVEY,
  OLD_SEARCH,
  OLD_COMPARISON,
  OLD_HESSIAN,
  OLD_WARMUP,
  OLD_SAMPLING
};

// Those formats paused the quick search by a record of its evaluations, which only their own
// minimiser could replay. So the search, the comparison or the Hessian is begun again.
static void restore_old_search(Sampler *sampler, int stage, Archive *archive) {
  archive->input = archive->end;
  if (stage == OLD_SEARCH || sampler->optima.count == 0)
    stages_begin(sampler);
  else
    stages_restore(sampler, stage == OLD_COMPARISON ? STAGE_COMPARISON : STAGE_HESSIAN);
}

static void restore_old_survey(Sampler *sampler, Archive *archive) {
  archive->overrun |= !sampler->survey;
  if (archive->overrun) return;
  stages_restore(sampler, STAGE_SURVEY);
  sampler->batch->fidelity = pass_fidelity(sampler->passes.pass);
  batch_restore_old_survey(sampler->batch, archive);
  survey_archive(sampler->survey, archive);
}

static void restore_old_chains(Sampler *sampler, int stage, Archive *archive) {
  archive_old_padding(archive, sizeof(int)); // the number of the quick search's tasks
  warmup_archive(&sampler->warmup, archive);
  ARCHIVE(archive, sampler->sweeps_locally);
  ARCHIVE(archive, sampler->thin);
  ARCHIVE(archive, sampler->draws);
  if (stage == OLD_BUILDING) {
    archive->overrun |= !sampler->builder;
    bool corrects = sampler->builder && sampler->builder->step == BUILD_CORRECTION;
    stages_restore(sampler, corrects ? STAGE_CORRECTION : STAGE_SURROGATE);
    return;
  }
  chains_archive(sampler, archive);
  chains_inform_warmup(sampler);
  batch_clear(sampler->batch);
  stages_restore(sampler, stage == OLD_WARMUP ? STAGE_WARMUP : STAGE_SAMPLING);
}

static void restore_old_format(Sampler *sampler, int stage, Archive *archive) {
  if (archive->format < 3 && stage < OLD_WARMUP) {
    restore_old_search(sampler, OLD_SEARCH, archive);
    return;
  }
  sampler->passes.pass = PASS_FULL;
  if (archive_is_from(archive, 3)) archive_common(sampler, archive);
  if (archive_is_from(archive, 4) && stage < OLD_WARMUP) chains_archive(sampler, archive);
  if (stage == OLD_SURVEY) {
    restore_old_survey(sampler, archive);
    return;
  }
  if (archive_is_from(archive, 3)) mixture_archive(sampler->mixture, archive);
  optima_archive(&sampler->optima, archive);
  if (stage >= OLD_SEARCH && stage < OLD_WARMUP)
    restore_old_search(sampler, stage, archive);
  else
    restore_old_chains(sampler, stage, archive);
}

void sampler_archive(Sampler *sampler, Archive *archive) {
  int mark = MARK + PRESENT_FORMAT;
  ARCHIVE(archive, mark);
  archive->format = mark > MARK ? mark - MARK : 2;
  if (archive->format < PRESENT_FORMAT) {
    int stage = mark;
    if (mark > MARK) ARCHIVE(archive, stage);
    restore_old_format(sampler, stage, archive);
    return;
  }
  archive_common(sampler, archive);
  stages_archive(sampler, archive);
}
