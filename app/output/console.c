// Prints a run's summary table and verdict on standard output.
#include "app/output/outputs.h"

#include "app/results/display.h"
#include "app/system/terminal.h"

#include <math.h>

enum { MOST_ROWS = 70 };

static int display_width(const char *text) {
  int width = 0;
  for (; *text; text++) width += ((unsigned char)*text & 0xC0U) != 0x80;
  return width;
}

static void print_table(const Results *results) {
  SCOPED_ARENA(scratch);
  int chosen[MOST_ROWS], names = problem_name_count(results->problem), width = 4;
  int count = choose_names(results, MOST_ROWS, 12, chosen);
  for (int k = 0; k < count; k++)
    width = PetscMax(width, display_width(problem_name_at(scratch, results->problem, chosen[k])));
  printf("%-*s %11s %10s %11s %11s %11s %8s %8s %6s\n", width, "name", "mean", "sd", "5%", "median",
         "95%", "ess_bulk", "ess_tail", "r_hat");
  for (int k = 0; k < count; k++) {
    const Summary *s = &results->summaries[chosen[k]];
    const char *name = problem_name_at(scratch, results->problem, chosen[k]);
    int digits = summary_digits(s);
    printf("%s%*s %11.*g %10.3g %11.*g %11.*g %11.*g %8.0f %8.0f %6.3f\n", name,
           width - display_width(name), "", digits, s->mean, s->sd, digits, s->q5, digits, s->q50,
           digits, s->q95, s->ess_bulk, s->ess_tail, s->r_hat);
  }
  if (count < names)
    printf("... and %d more, in summary.csv. The elements shown are those with the lowest ESS.\n",
           names - count);
  printf("\n");
}

void print_verdict(const Verdict *verdict) {
  static const char *const bullets[] = {"  ok   ", "  note ", "  CARE ", "  STOP "};
  printf("%s\n", verdict->headline);
  for (int k = 0; k < verdict->count; k++)
    print_wrapped(bullets[verdict->findings[k].severity], verdict->findings[k].text);
}

void print_summary(const Analysis *analysis) {
  clear_progress();
  if (analysis->results->ledger.draws > 0) print_table(analysis->results);
  print_verdict(&analysis->verdict);
}
