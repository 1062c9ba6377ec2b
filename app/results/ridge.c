// Finds a ridge of the posterior by principal components of the weakly identified parameters.
//
// For each set of two to four of them, as values and as logarithms, the eigenvector v of the least
// eigenvalue lambda of their correlation matrix gives the combination
//   sum over k of v[k] * theta[k] / sd[k],
// whose standard deviation is sqrt(lambda). Where that is small, the data fix the combination.
#include "app/results/ridge.h"

#include "solver/base/dense.h"
#include "solver/base/numbers.h"

#include <gsl/gsl_statistics_double.h>

enum { MOST_WEAK = 10, MOST_MEMBERS = 4, FEWEST_DRAWS = 20 };

// A parameter is weakly identified if its 90% interval holds WEAK_SHARE of its prior. A combination
// is fixed if it varies by less than FIXED, in its members' standard deviations.
static const double WEAK_SHARE = 0.2, FIXED = 0.07;

typedef struct {
  int count, elements[MOST_WEAK];
  // Of the values, and then of their logarithms; not finite where a value has none.
  double sd[2][MOST_WEAK], correlation[2][MOST_WEAK][MOST_WEAK];
} WeakSet;

typedef struct {
  int count, members[MOST_MEMBERS], logarithmic;
  double factors[MOST_MEMBERS], spread;
} Combination;

static bool is_weakly_identified(const Results *results, int element) {
  const Prior *prior = &parameter_at(results->problem->parameters, element)->prior;
  const Summary *s = &results->summaries[element];
  if (!prior->proper) return s->q95 - s->q5 > fabs(s->q50);
  return prior_probability_below(prior, s->q95) - prior_probability_below(prior, s->q5) >
         WEAK_SHARE;
}

// The members' least-varying combination, with a factor of 1 for the first.
static PetscErrorCode fit_combination(const WeakSet *weak, Combination *combination) {
  int n = combination->count;
  double matrix[MOST_MEMBERS * MOST_MEMBERS], values[MOST_MEMBERS];
  combination->spread = INFINITY;
  for (int k = 0; k < n * n; k++)
    matrix[k] = weak->correlation[combination->logarithmic][combination->members[k / n]]
                                 [combination->members[k % n]];
  if (!all_finite(matrix, (size_t)n * n)) return 0;
  PetscCall(dense_eigen(n, matrix, values));
  combination->spread = sqrt(fmax(values[0], 0));
  for (int k = 0; k < n; k++)
    combination->factors[k] =
        matrix[k] / weak->sd[combination->logarithmic][combination->members[k]];
  for (int k = n - 1; k >= 0; k--) combination->factors[k] /= combination->factors[0];
  if (!all_finite(combination->factors, n)) combination->spread = INFINITY;
  return 0;
}

// The least-varying fixed combination, among those with the fewest members. The bits of `without`
// mark parameters to leave out.
static PetscErrorCode find_combination(const WeakSet *weak, unsigned without, Combination *best) {
  *best = (Combination){.spread = FIXED};
  for (int size = 2; size <= MOST_MEMBERS && best->count == 0; size++)
    for (unsigned set = 0; set < 2U << (unsigned)weak->count; set++) {
      Combination combination = {.logarithmic = (int)(set & 1U)};
      if (__builtin_popcount(set >> 1U) != size || ((set >> 1U) & without)) continue;
      for (int k = 0; k < weak->count; k++)
        if ((set >> (k + 1U)) & 1U) combination.members[combination.count++] = k;
      PetscCall(fit_combination(weak, &combination));
      if (combination.spread < best->spread) *best = combination;
    }
  return 0;
}

static void write_term(Buffer *text, const char *name, double factor, bool first,
                       bool logarithmic) {
  char size[32];
  (void)snprintf(size, sizeof size, "%.2g", fabs(factor));
  bool is_one = fabs(fabs(factor) - 1) < 0.03;
  if (!first)
    buffer_text(text, logarithmic ? (factor > 0 ? " * " : " / ") : factor > 0 ? " + " : " - ");
  if (!is_one && !logarithmic) buffer_format(text, "%s ", size);
  buffer_text(text, name);
  if (!is_one && logarithmic) buffer_format(text, "^%s", size);
}

static void write_combination(const Results *results, const WeakSet *weak,
                              const Combination *combination, Buffer *text) {
  Buffer *names = buffer_create(results->arena);
  buffer_text(text, text->size ? " They also fix "
                               : "The posterior is a ridge, not a peak: the data fix ");
  for (int k = 0; k < combination->count; k++) {
    const char *name = element_name(results->arena, results->problem->parameters,
                                    weak->elements[combination->members[k]]);
    write_term(text, name, combination->factors[k], k == 0, combination->logarithmic);
    buffer_format(names, "%s%s", k == 0 ? "" : k + 1 < combination->count ? ", " : " and ", name);
  }
  buffer_format(text, ", and leave %s free to trade off along it.", names->data);
}

// `draws` holds `length` draws of each parameter in turn. `form` is 1 for their logarithms.
static void correlate(WeakSet *weak, int form, const double *draws, size_t length) {
  for (int j = 0; j < weak->count; j++) {
    const double *own = draws + j * length;
    weak->sd[form][j] = all_finite(own, length) ? gsl_stats_sd(own, 1, length) : NAN;
    for (int k = 0; k <= j; k++)
      weak->correlation[form][j][k] = weak->correlation[form][k][j] =
          isfinite(weak->sd[form][j] + weak->sd[form][k])
              ? gsl_stats_correlation(own, 1, draws + k * length, 1, length)
              : NAN;
  }
}

static PetscErrorCode read_weak_set(Arena *arena, const Results *results, WeakSet *weak) {
  const Parameters *parameters = results->problem->parameters;
  Series series = results_series(results, SERIES_VALUES);
  int columns[MOST_WEAK];
  for (int i = 0; i < parameters->dimension && weak->count < MOST_WEAK; i++) {
    if (parameter_at(parameters, i)->field || parameter_at(parameters, i)->law_count ||
        !is_weakly_identified(results, i))
      continue;
    columns[weak->count] = 1 + i;
    weak->elements[weak->count++] = i;
  }
  if (weak->count < 2) return 0;
  size_t whole = (size_t)series.chains * series.length, skip = 1 + whole / 2000;
  double *all = NEW(arena, double, whole * weak->count);
  PetscCall(series_read_columns(&series, columns, weak->count, all));
  size_t length = whole / skip, count = length * weak->count;
  for (size_t n = 0; n < count; n++) all[n] = all[n / length * whole + n % length * skip];
  correlate(weak, 0, all, length);
  for (size_t n = 0; n < count; n++) all[n] = log(all[n]);
  correlate(weak, 1, all, length);
  return 0;
}

PetscErrorCode ridge_describe(const Results *results, const char **text) {
  SCOPED_ARENA(scratch);
  Buffer *sentences = buffer_create(results->arena);
  WeakSet weak = {0};
  Combination combination = {.count = 1};
  *text = NULL;
  // Any two modes lie on a line.
  if (results->ledger.mode_count > 1 || results->ledger.draws < FEWEST_DRAWS ||
      !results->problem->has_likelihood)
    return 0;
  PetscCall(read_weak_set(scratch, results, &weak));
  for (unsigned used = 0; weak.count >= 2 && combination.count;) {
    PetscCall(find_combination(&weak, used, &combination));
    if (combination.count) write_combination(results, &weak, &combination, sentences);
    used |= 1U << (unsigned)combination.members[0];
  }
  if (sentences->size)
    *text = arena_format(results->arena, "%s Along the ridge, only the priors constrain them.",
                         sentences->data);
  else if (results->ledger.survey.has_valley && weak.count >= 2)
    *text = "The posterior runs along a curved ridge, so the parameters trade off in a way that "
            "their intervals do not show. See the report's pair plots.";
  return 0;
}
