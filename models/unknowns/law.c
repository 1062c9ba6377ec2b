// Reads a prior's family, arguments and bounds as formulas, and evaluates them.
#include "models/unknowns/law.h"

#include "solver/base/numbers.h"

#include <float.h>

static PetscErrorCode read_term(Scope *scope, const Node *node, const char *what,
                                const Expression **term) {
  const Formula *formula = NULL;
  if (!node) return 0;
  PetscCall(formula_compile(scope, node, what, OF_PARAMETERS, &formula));
  *term = formula->expression;
  return 0;
}

static PetscErrorCode read_family(Scope *scope, Law *law) {
  SCOPED_ARENA(scratch);
  Call call;
  Buffer *names = buffer_create(scratch);
  int choice = 0;
  for (const Family *family = prior_families; family->name; family++)
    word_offer(names, family->name);
  PetscCall(read_call(scope->arena, law->node, "a prior", &call));
  PetscCall(node_choice(call.name, "prior", names->data, &choice));
  const Family *family = law->family = &prior_families[choice];
  if (call.count != family->count)
    return fail_at(law->node, "%s takes %d argument%s: %s(%s)", family->name, family->count,
                   family->count == 1 ? "" : "s", family->name, family->arguments);
  for (int k = 0; k < call.count; k++) {
    const char *what =
        arena_format(scratch, "argument %d of %s(%s)", k + 1, family->name, family->arguments);
    PetscCall(read_term(scope, call.arguments[k], what, &law->terms[k]));
    if (((family->positive >> (unsigned)k) & 1U) && !law->terms[k]->reads &&
        law->terms[k]->number <= 0)
      return fail_at(law->node, "%s must be above 0, not %g", what, law->terms[k]->number);
  }
  return 0;
}

static bool are_reversed(const Expression *const pair[2]) {
  return !pair[0]->reads && !pair[1]->reads && pair[0]->number >= pair[1]->number;
}

PetscErrorCode law_read(Scope *scope, const Node *node, const Node *lower, const Node *upper,
                        Law *law) {
  const Expression **terms = law->terms;
  *law = (Law){.node = node, .bound = lower ? lower : upper};
  for (int k = 0; k < LAW_TERMS; k++)
    terms[k] = expression_number(scope->graph, k == LAW_LOWER   ? -INFINITY
                                               : k == LAW_UPPER ? INFINITY
                                                                : 0);
  PetscCall(read_family(scope, law));
  if (law->family->support == BETWEEN_ARGUMENTS && are_reversed(terms))
    return fail_at(node, "the bounds of %s are the wrong way round: %g is not below %g",
                   law->family->name, terms[0]->number, terms[1]->number);
  PetscCall(read_term(scope, lower, "lower", &terms[LAW_LOWER]));
  PetscCall(read_term(scope, upper, "upper", &terms[LAW_UPPER]));
  if (!are_reversed(terms + LAW_LOWER)) return 0;
  return fail_at(lower, "the bounds are the wrong way round: lower, %g, is not below upper, %g",
                 terms[LAW_LOWER]->number, terms[LAW_UPPER]->number);
}

bool law_is_fixed(const Law *law) {
  for (int k = 0; k < LAW_TERMS; k++)
    if (law->terms[k]->reads) return false;
  return true;
}

void law_terms(const Law *law, const double *values, double terms[LAW_TERMS]) {
  for (int k = 0; k < LAW_TERMS; k++) terms[k] = expression_value(law->terms[k], values);
}

const char *law_prior(const Law *law, const double *values, Prior *prior) {
  double terms[LAW_TERMS];
  law_terms(law, values, terms);
  return prior_set(prior, law->family, terms);
}

PetscErrorCode law_default_prior(const Law *law, const double *defaults, Prior *prior) {
  const char *fault = law_prior(law, defaults, prior);
  // Bounds so far out in a fixed prior's tail are surely a mistake.
  if (!fault && law_is_fixed(law) && prior->is_far_tail &&
      prior->log_constant - prior->family->log_constant(prior->arguments) > -log(DBL_MIN))
    fault = NO_PROBABILITY;
  if (fault && law_is_fixed(law))
    return fail_at(law->bound ? law->bound : law->node, "the prior %s %s", law->node->text, fault);
  if (fault)
    return fail_at(law->node,
                   "at the default values of the parameters that it uses, the prior %s %s. Give "
                   "those bounds, or `init`",
                   law->node->text, fault);
  prior_find_quantiles(prior);
  return 0;
}
