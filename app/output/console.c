#include "app/output/outputs.h"

#include "app/system/terminal.h"
#include "models/unknowns/field.h"

#include <gsl/gsl_sort_double.h>
#include <math.h>

enum { MOST_ROWS = 70 };

// Of a Matérn field the maps tell more than the coefficients do.
static bool is_a_coefficient(const Problem *problem, int index) {
  const Field *field = index < problem->parameters->dimension
                           ? parameter_at(problem->parameters, index)->field
                           : NULL;
  return field && field->kind == FIELD_MATERN;
}

int choose_names(const Results *results, int most, int most_elements, int *chosen) {
  enum { FEW_COEFFICIENTS = 3 };
  SCOPED_ARENA(scratch);
  const Problem *problem = results->problem;
  int names = problem_name_count(problem), count = 0, elements = 0, coefficients = 0;
  double *sizes = NEW(scratch, double, names);
  size_t *order = NEW(scratch, size_t, names);
  bool *shown = NEW(scratch, bool, names);
  for (int i = 0; i < names; i++) {
    sizes[i] = fmax(0, summary_ess(&results->summaries[i]));
    if (count < most && problem_name_stands_alone(problem, i)) chosen[count++] = i;
  }
  gsl_sort_index(order, sizes, 1, names);
  for (const size_t *i = order; i < order + names && count + elements < most; i++)
    if (!problem_name_stands_alone(problem, (int)*i) &&
        (is_a_coefficient(problem, (int)*i) ? coefficients++ < FEW_COEFFICIENTS
                                            : names <= most || elements < most_elements))
      shown[*i] = true, elements++;
  for (int i = 0; i < names; i++)
    if (shown[i]) chosen[count++] = i;
  return count;
}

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
    printf("... and %d more, in summary.csv. The elements shown are those that mix worst.\n",
           names - count);
  printf("\n");
}

int summary_digits(const Summary *summary) {
  double digits = ceil(log10(fabs(summary->q50) / summary->sd)) + 2;
  return digits > 4 ? (int)fmin(digits, 12) : 4;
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
