// What a table of results shows, on the terminal and in the report.
#pragma once

#include "app/results/results.h"

// The indices of at most `most` names to show. Scalars come first. The elements of vectors follow:
// all if they fit, and else those with the lowest ESS, but only a few of any Matérn field.
int choose_names(const Results *results, int most, int most_elements, int *chosen);

// The significant digits that show a name's estimates to a fraction of their spread.
int summary_digits(const Summary *summary);
