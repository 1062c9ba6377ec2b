// Writes a calibration's report.html, and prints its summary.
#include "app/jobs/calibration.h"

#include "app/output/outputs.h"
#include "app/report/report.h"

enum { MOST_SHOWN = 24 };

// Flagged quantities come first, so that they are never among those left out.
static int choose_shown(const Calibration *calibration, const Quantity *shown[MOST_SHOWN]) {
  int count = 0;
  for (int passes = 0; passes < 2; passes++)
    for (const Quantity *q = calibration->quantities;
         q < calibration->quantities + calibration->count && count < MOST_SHOWN; q++)
      if (q->passes == passes && q->ranks.count) shown[count++] = q;
  return count;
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

PetscErrorCode calibration_write_report(const Calibration *calibration, const char *path) {
  SCOPED_ARENA(scratch);
  Page page =
      page_create(scratch, arena_format(scratch, "Calibration: %s", calibration->problem->name));
  const Quantity *shown[MOST_SHOWN];
  int count = choose_shown(calibration, shown);
  report_verdict(&page, &calibration->verdict);
  html(&page, "<h2>Coverage</h2>\n<table><tr><th>quantity<th>truth in the 50%% interval<th>truth "
              "in the 90%% interval<th>ranks\n");
  for (int k = 0; k < count; k++)
    html(&page, "<tr><td>%s<td>%.1f%%<td>%.1f%%<td%s\n", escaped(&page, shown[k]->name),
         100 * shown[k]->ranks.coverage50, 100 * shown[k]->ranks.coverage90,
         shown[k]->passes ? ">uniform" : " class=\"bad\">flagged");
  html(&page, "</table>\n<h2>Ranks</h2>\n<p class=\"aside\">For a correct sampler, every curve "
              "stays within its grey band over its whole length. "
              "An arch is a bias; an S shape is a wrong width.</p>\n<div class=\"figures\">\n");
  for (int k = 0; k < count; k++) draw_ranks(&page, shown[k]);
  html(&page, "</div>\n");
  return page_write(&page, path);
}

void calibration_print(const Calibration *calibration) {
  const Quantity *shown[MOST_SHOWN];
  int count = choose_shown(calibration, shown);
  printf("%-16s %12s %12s  %s\n", "quantity", "in 50%", "in 90%", "ranks");
  for (int k = 0; k < count; k++)
    printf("%-16s %11.1f%% %11.1f%%  %s\n", shown[k]->name, 100 * shown[k]->ranks.coverage50,
           100 * shown[k]->ranks.coverage90, shown[k]->passes ? "uniform" : "FLAGGED");
  printf("\n");
  print_verdict(&calibration->verdict);
}
