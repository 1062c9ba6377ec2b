// Chooses the rows and the digits of a table of results.
#include "app/results/display.h"

#include "models/unknowns/field.h"

#include <gsl/gsl_sort_double.h>
#include <math.h>

// A Matérn field's maps tell more than its coefficients do, so few of those are shown.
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

int summary_digits(const Summary *summary) {
  double digits = ceil(log10(fabs(summary->q50) / summary->sd)) + 2;
  return digits > 4 ? (int)fmin(digits, 12) : 4;
}
