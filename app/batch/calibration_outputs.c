#include "app/batch/calibration_outputs.h"

#include "app/output/disk.h"
#include "app/output/outputs.h"
#include "app/output/text.h"
#include "app/report/report.h"
#include "solver/sampling/uniformity.h"

#include <gsl/gsl_cdf.h>

enum { MOST_SHOWN = 24, FEWEST_REPLICATES = 20, MOST_LISTED = 5 };

// The chance of flagging a correct sampler, shared among all quantities and both tests.
static const double FALSE_ALARM = 0.01;

typedef struct {
  const char *name;
  RankSummary ranks;
  RankBand band;
  bool passes;
} Quantity;

typedef struct {
  Arena *arena;
  const Batch *batch;
  const Outcome *outcomes;
  int count, used, failed, unconverged, flagged;
  Quantity *quantities;
  Verdict verdict;
} Calibration;

static int rank_in(const Outcome *outcome, int quantity) {
  int rank = -1;
  if (outcome->attempted && outcome->findings->size)
    memcpy(&rank, outcome->findings->data + quantity * sizeof rank, sizeof rank);
  return rank;
}

static void test_quantities(Calibration *calibration, const Problem *problem) {
  int *ranks = NEW(calibration->arena, int, calibration->batch->count);
  double alpha = FALSE_ALARM / 2 / calibration->count, critical = gsl_cdf_ugaussian_Qinv(alpha / 2);
  for (int q = 0; q < calibration->count; q++) {
    Quantity *quantity = &calibration->quantities[q];
    int count = 0;
    for (int k = 0; k < calibration->batch->count; k++)
      if ((ranks[count] = rank_in(&calibration->outcomes[k], q)) >= 0) count++;
    quantity->name = q ? problem_name_at(calibration->arena, problem, q - 1) : "log density";
    quantity->ranks = summarise_ranks(ranks, count);
    quantity->band =
        q && quantity[-1].ranks.count == count ? quantity[-1].band : rank_band(count, alpha);
    quantity->passes = count == 0 || (ranks_within(&quantity->ranks, &quantity->band) &&
                                      fabs(quantity->ranks.spread) < critical);
    calibration->flagged += !quantity->passes;
  }
}

static const char *diagnosis(const Quantity *quantity) {
  const RankSummary *ranks = &quantity->ranks;
  if (fabs(ranks->shift) > fabs(ranks->spread))
    return ranks->shift > 0 ? "its draws are too low" : "its draws are too high";
  return ranks->spread > 0 ? "its intervals are too narrow" : "its intervals are too wide";
}

static void judge(Calibration *calibration) {
  Verdict *verdict = &calibration->verdict;
  int total = calibration->batch->count, listed = 0;
  for (const Quantity *q = calibration->quantities;
       q < calibration->quantities + calibration->count; q++)
    if (!q->passes && listed++ < MOST_LISTED)
      verdict_add(verdict, FINDING_FAULT,
                  "The ranks of %s are not uniform: %s. Its 90%% intervals hold the truth %.0f%% "
                  "of the time.",
                  q->name, diagnosis(q), 100 * q->ranks.coverage90);
  bool thin = calibration->used < FEWEST_REPLICATES || calibration->used < 0.95 * total;
  verdict_add(verdict, thin ? FINDING_CAUTION : FINDING_GOOD,
              "Of %d replicates, %d were ranked, %d failed, %d did not converge and %d were not "
              "finished.%s",
              total, calibration->used, calibration->failed, calibration->unconverged,
              total - calibration->used - calibration->failed - calibration->unconverged,
              thin ? " That is too few, or leaves out too many, to vouch for the sampler." : "");
  listed = 0;
  for (int k = 0; k < total; k++)
    if (calibration->outcomes[k].status == RUN_FAILED && listed++ < MOST_LISTED)
      verdict_add(verdict, FINDING_NOTE, "%s failed: %s",
                  calibration->batch->type->name(calibration->batch, k),
                  calibration->outcomes[k].error);
  if (!calibration->flagged && calibration->used)
    verdict_add(
        verdict, FINDING_GOOD,
        "The ranks of all %d quantities are consistent with uniform, at a joint %g%% level.",
        calibration->count, 100 * FALSE_ALARM);
  verdict->headline = calibration->flagged ? "The sampler fails calibration on this model."
                      : thin               ? "The calibration is inconclusive."
                                           : "The sampler passes calibration on this model.";
}

static PetscErrorCode write_text(const Calibration *calibration, const char *name,
                                 const char *text) {
  return write_whole_file(
      join_path(calibration->arena, calibration->batch->arguments->output, name), text,
      strlen(text));
}

static PetscErrorCode write_tables(const Calibration *calibration) {
  Buffer *summary = buffer_create(calibration->arena), *ranks = buffer_create(calibration->arena);
  buffer_text(summary, "name,replicates,coverage50,coverage90,shift_z,spread_z,passes\n");
  buffer_text(ranks, "replicate,status");
  for (const Quantity *q = calibration->quantities;
       q < calibration->quantities + calibration->count; q++) {
    buffer_format(summary, "%s,%d,%.4f,%.4f,%.3f,%.3f,%s\n", q->name, q->ranks.count,
                  q->ranks.coverage50, q->ranks.coverage90, q->ranks.shift, q->ranks.spread,
                  q->passes ? "true" : "false");
    buffer_format(ranks, ",%s", q->name);
  }
  for (int k = 0; k < calibration->batch->count; k++) {
    buffer_format(ranks, "\n%d,%s", k + 1, run_status_name(calibration->outcomes[k].status));
    for (int q = 0; q < calibration->count; q++)
      buffer_format(ranks, rank_in(&calibration->outcomes[k], q) < 0 ? "," : ",%d",
                    rank_in(&calibration->outcomes[k], q));
  }
  buffer_text(ranks, "\n");
  json_t *record = json_pack(
      "{sb ss si si si si}", "passed", calibration->verdict.worst < FINDING_CAUTION, "verdict",
      calibration->verdict.headline, "replicates", calibration->batch->count, "ranked",
      calibration->used, "failed", calibration->failed, "unconverged", calibration->unconverged);
  PetscCall(write_text(calibration, "calibration.json",
                       json_format(calibration->arena, json_owned(calibration->arena, record))));
  PetscCall(write_text(calibration, "calibration.csv", summary->data));
  return write_text(calibration, "ranks.csv", ranks->data);
}

static void draw_ranks(Page *page, const Quantity *quantity) {
  double count = quantity->ranks.count, widest = 0;
  page_figure(
      page, 350, 260,
      arena_format(page->arena, "%s%s", quantity->name, quantity->passes ? "" : " (flagged)"));
  plot(page, "$ranks << END\n0 0 0 0\n");
  for (int r = 0; r < RANKS; r++) {
    double share = (r + 1.0) / RANKS, seen = quantity->ranks.at_most[r] / count - share,
           high = quantity->band.high[r] / count - share;
    plot(page, "%g %g %g %g\n", share, quantity->band.low[r] / count - share, high, seen);
    widest = fmax(widest, 1.15 * fmax(high, fabs(seen)));
  }
  plot(page, "END\n");
  plot_axis(page, "x", (Axis){"rank of the truth, as a fraction", 0, 1, false}, 270);
  plot_axis(page, "y", (Axis){"ECDF minus uniform", -widest, widest, false}, 190);
  plot(page,
       "plot $ranks u 1:2:3 w filledcurves fs solid noborder lc '#E2E2E2', 0 w l lc '#999999', "
       "$ranks u 1:4 w l lw 2 lc '%s'\n",
       COLOURS[!quantity->passes]);
}

// Flagged quantities come first, so that they are never among those left out.
static PetscErrorCode write_page(const Calibration *calibration, const Problem *problem,
                                 const char *path) {
  Page page = page_create(calibration->arena,
                          arena_format(calibration->arena, "Calibration: %s", problem->name));
  const Quantity *shown[MOST_SHOWN];
  int count = 0;
  for (int passes = 0; passes < 2; passes++)
    for (const Quantity *q = calibration->quantities;
         q < calibration->quantities + calibration->count && count < MOST_SHOWN; q++)
      if (q->passes == passes && q->ranks.count) shown[count++] = q;
  report_verdict(&page, &calibration->verdict);
  html(&page, "<h2>Coverage</h2>\n<table><tr><th>quantity<th>truth in the 50%% interval<th>truth "
              "in the 90%% interval<th>ranks\n");
  printf("%-16s %12s %12s  %s\n", "quantity", "in 50%", "in 90%", "ranks");
  for (int k = 0; k < count; k++) {
    const Quantity *q = shown[k];
    html(&page, "<tr><td>%s<td>%.1f%%<td>%.1f%%<td%s\n", escaped(&page, q->name),
         100 * q->ranks.coverage50, 100 * q->ranks.coverage90,
         q->passes ? ">uniform" : " class=\"bad\">flagged");
    printf("%-16s %11.1f%% %11.1f%%  %s\n", q->name, 100 * q->ranks.coverage50,
           100 * q->ranks.coverage90, q->passes ? "uniform" : "FLAGGED");
  }
  html(&page, "</table>\n<h2>Ranks</h2>\n<p class=\"aside\">For a correct sampler, every curve "
              "stays within its grey band over its whole length. "
              "An arch is a bias; an S shape is a wrong width.</p>\n<div class=\"figures\">\n");
  for (int k = 0; k < count; k++) draw_ranks(&page, shown[k]);
  html(&page, "</div>\n");
  return page_write(&page, path);
}

PetscErrorCode calibration_conclude(const Batch *batch, const Problem *problem,
                                    const Outcome *outcomes) {
  SCOPED_ARENA(scratch);
  int count = 1 + problem_name_count(problem);
  Calibration calibration = {.arena = scratch,
                             .batch = batch,
                             .outcomes = outcomes,
                             .count = count,
                             .quantities = NEW(scratch, Quantity, count),
                             .verdict.arena = scratch};
  for (const Outcome *outcome = outcomes; outcome < outcomes + batch->count; outcome++) {
    bool ranked = outcome->attempted && outcome->findings->size;
    calibration.used += ranked;
    calibration.failed += outcome->status == RUN_FAILED;
    calibration.unconverged +=
        !ranked && (outcome->status == RUN_DONE || outcome->status == RUN_AT_MAX_DRAWS);
  }
  const char *report = join_path(scratch, batch->arguments->output, "report.html");
  test_quantities(&calibration, problem);
  judge(&calibration);
  PetscCall(write_tables(&calibration));
  PetscCall(write_page(&calibration, problem, report));
  printf("\n");
  print_verdict(&calibration.verdict);
  printf("\nOpen %s\n", report);
  return 0;
}
