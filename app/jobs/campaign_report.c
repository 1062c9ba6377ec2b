// Gives a campaign's verdict, and writes its report.html.
#include "app/jobs/campaign_outputs.h"

#include "app/report/report.h"
#include "app/system/terminal.h"
#include "solver/base/index.h"
#include "solver/base/numbers.h"

enum { MOST_CONCERNS = 5, MOST_LABELLED = 40, MOST_DRAWN = 400, WIDTH = 530 };

Verdict campaign_verdict(Arena *arena, const CampaignEntry *entries, int count) {
  Verdict verdict = {.arena = arena};
  int converged = 0, concerns = 0;
  for (const CampaignEntry *entry = entries; entry < entries + count; entry++) {
    converged += entry->converged;
    if (entry->outcome->status == RUN_FAILED)
      verdict_add(&verdict, FINDING_FAULT, "%s failed: %s", entry->run->name,
                  entry->outcome->error);
    else if (entry->outcome->attempted && !entry->converged)
      verdict_add(&verdict, FINDING_CAUTION, "%s has not converged (status: %s).", entry->run->name,
                  run_status_name(entry->outcome->status));
    else if (entry->concern.severity >= FINDING_CAUTION && concerns++ < MOST_CONCERNS)
      verdict_add(&verdict, FINDING_CAUTION, "%s: %s", entry->run->name, entry->concern.text);
  }
  if (concerns > MOST_CONCERNS)
    verdict_add(&verdict, FINDING_CAUTION, "%d more need care; see `concern` in campaign.csv.",
                concerns - MOST_CONCERNS);
  if (converged < count) verdict.worst = PetscMax(verdict.worst, FINDING_CAUTION);
  const char *care = concerns ? arena_format(arena, " Use %d of them with care.", concerns) : "";
  verdict.headline =
      converged == count
          ? arena_format(arena, "All %d runs converged.%s", count, care)
          : arena_format(arena, "%d of %d runs converged.%s", converged, count, care);
  return verdict;
}

static void report_runs(Page *page, const CampaignFile *campaign, const CampaignEntry *entries) {
  html(page, "<h2>Runs</h2>\n<div class=\"scroll\"><table><tr><th>run%s",
       campaign->has_cases ? "<th class=\"text\">case" : "");
  for (int k = 0; k < campaign->keys.count; k++)
    html(page, "<th class=\"text\">%s", escaped(page, campaign->keys.items[k]));
  html(page, "<th>status<th>lowest ESS<th>evaluations per effective draw<th>time per effective "
             "draw<th>log evidence\n");
  for (const CampaignEntry *entry = entries; entry < entries + campaign->count; entry++) {
    const char *name = entry->run->name; // safe as it is, in a link too
    if (entry->outcome->attempted && entry->outcome->status != RUN_FAILED)
      html(page, "<tr><td><a href=\"%s/report.html\">%s</a>", name, name);
    else
      html(page, "<tr><td>%s", name);
    for (int k = -campaign->has_cases; k < campaign->keys.count; k++)
      html(page, "<td class=\"text\">%s",
           escaped(page, k < 0 ? entry->run->case_name : entry->run->values[k]));
    bool needs_care = entry->converged && entry->concern.severity >= FINDING_CAUTION;
    html(page, "<td%s>%s%s", entry->converged && !needs_care ? "" : " class=\"bad\"",
         run_status_name(entry->outcome->status), needs_care ? ", with care" : "");
    if (entry->has_draws)
      html(page, "<td>%.0f<td>%.1f<td>%s", entry->ess, entry->evaluations,
           format_duration(page->arena, entry->seconds));
    if (entry->evidence.known)
      html(page, "<td>%.2f ± %.2f", entry->evidence.value, fmax(entry->evidence.error, 0.01));
    html(page, "\n");
  }
  html(page, "</table></div>\n");
}

// One row per run; `bands` is NaN where a run has nothing to show.
static void draw_by_run(Page *page, const CampaignEntry *entries, int count, const Band *bands,
                        const char *label) {
  bool labelled = count <= MOST_LABELLED;
  double *ends = NEW(page->arena, double, 2 * (size_t)count);
  size_t longest = 0;
  for (size_t k = 0; k < (size_t)count; k++) {
    ends[2 * k] = bands[k].low;
    ends[2 * k + 1] = bands[k].high;
    longest = PetscMax(longest, PetscMin(strlen(entries[k].run->name), 32));
  }
  page_figure(page, WIDTH, labelled ? 80 + 20 * count : 500, NULL);
  plot_axis(page, "x", axis_around(label, ends, 2 * (size_t)count, 10),
            labelled ? WIDTH - 60 - 8 * (int)longest : WIDTH - 90);
  plot(page, "set yrange [%d.7:0.3]\n%s", count,
       labelled ? "set ytics scale 0 (" : "set ylabel 'run'\n");
  for (int k = 0; labelled && k < count; k++)
    plot(page, "'%.32s' %d%s", entries[k].run->name, k + 1,
         k + 1 < count ? ", " : ")\nset grid ytics lt 1 lc '#EEEEEE'\n");
  plot(page, "$runs << END\n");
  for (int k = 0; k < count; k++)
    plot(page, "%d %.12g %.12g %.12g %d\n", k + 1, bands[k].low, bands[k].middle, bands[k].high,
         (int)strtol(COLOURS[!entries[k].converged] + 1, NULL, 16));
  plot(page, "END\nplot $runs u 2:1:($4-$2):(0):5 w vectors nohead lw 2 lc rgb variable, $runs u "
             "3:1:5 w p pt 7 ps 0.7 lc rgb variable\n");
}

static Band band_for(const CampaignEntry *entry, const char *name) {
  for (const Estimate *e = entry->estimates; e < entry->estimates + entry->count; e++)
    if (strcmp(e->name, name) == 0) return (Band){e->summary.q5, e->summary.q50, e->summary.q95};
  return (Band){NAN, NAN, NAN};
}

static void report_intervals(Page *page, const CampaignEntry *entries, int count) {
  Band *bands = NEW(page->arena, Band, count);
  Index *drawn = index_create(page->arena);
  html(page, "<h2>Intervals</h2>\n<p class=\"aside\">Medians and 90%% intervals. Runs that have "
             "not converged are in orange.</p>\n<div class=\"figures\">\n");
  for (const CampaignEntry *entry = entries; entry < entries + count; entry++)
    for (const Estimate *e = entry->estimates;
         e < entry->estimates + entry->count && page->figures < MOST_COMPARED; e++) {
      if (index_find(drawn, e->name) || !isfinite(e->summary.q50)) continue;
      index_put(drawn, e->name, page);
      for (int k = 0; k < count; k++) bands[k] = band_for(&entries[k], e->name);
      draw_by_run(page, entries, count, bands, e->name);
    }
  html(page, "</div>\n");
}

static void report_efficiency(Page *page, const CampaignEntry *entries, int count) {
  Band *bands = NEW(page->arena, Band, count);
  html(page, "<h2>Efficiency</h2>\n<p class=\"aside\">The cost of sampling, per effective draw of "
             "the parameter that mixes worst. Lower is better.</p>\n<div class=\"figures\">\n");
  for (int timed = 0; timed < 2; timed++) {
    for (int k = 0; k < count; k++) {
      double cost = !entries[k].has_draws ? NAN
                    : timed               ? entries[k].seconds
                                          : entries[k].evaluations;
      bands[k] = (Band){cost, cost, cost};
    }
    draw_by_run(page, entries, count, bands,
                timed ? "seconds per effective draw" : "evaluations per effective draw");
  }
  html(page, "</div>\n");
}

PetscErrorCode campaign_write_report(const CampaignFile *campaign, const char *path,
                                     const CampaignEntry *entries, const Verdict *verdict) {
  SCOPED_ARENA(scratch);
  Page page = page_create(scratch, arena_format(scratch, "Campaign: %s", campaign->name));
  int drawn = PetscMin(campaign->count, MOST_DRAWN);
  report_verdict(&page, verdict);
  report_runs(&page, campaign, entries);
  if (drawn < campaign->count)
    html(&page,
         "<p class=\"aside\">The figures show the first %d runs; campaign.csv has them all.</p>\n",
         drawn);
  report_intervals(&page, entries, drawn);
  if (page.figures) report_efficiency(&page, entries, drawn);
  return page_write(&page, path);
}
