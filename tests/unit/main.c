// Runs one suite, named on the command line.
#include "app/parallel/runtime.h"

#define SUITES(X)                                                                                  \
  X(complex_formulas)                                                                              \
  X(diagnostics)                                                                                   \
  X(eigen)                                                                                         \
  X(features)                                                                                      \
  X(expressions)                                                                                   \
  X(formulas)                                                                                      \
  X(surrogate)                                                                                     \
  X(jacobian)                                                                                      \
  X(kernels)                                                                                       \
  X(linear)                                                                                        \
  X(lookup_table)                                                                                  \
  X(placement)                                                                                     \
  X(matern)                                                                                        \
  X(pde) X(priors) X(sampler) X(store) X(minimisers) X(mixture) X(tables) X(time) X(tree) X(waves)
#define DECLARE(name) int suite_##name(void);
#define LIST(name) {#name, suite_##name},

SUITES(DECLARE)

int main(int count, char **words) {
  static const struct {
    const char *name;
    int (*run)(void);
  } suites[] = {SUITES(LIST)};
  int failures = 1;
  if (count != 2 || runtime_prepare() || runtime_start((Words){0})) return 2;
  for (int k = 0; k < COUNT_OF(suites); k++)
    if (strcmp(suites[k].name, words[1]) == 0) failures = suites[k].run();
  runtime_end();
  return failures != 0;
}
