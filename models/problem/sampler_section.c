// Reads the keys of the `sampler` section, and checks them against each other.
#include "models/problem/sampler_section.h"

#include "solver/base/buffer.h"

#include <errno.h>
#include <math.h>

enum { MOST_COUNT = 1000000000 };

static const Node *unless_auto(const Node *section, const char *key) {
  const Node *node = node_get(section, key);
  return node_is(node, "auto") ? NULL : node;
}

// The kernels' methods or, given one, its integrators.
static const char *kernel_words(Arena *arena, const char *method) {
  Buffer *words = buffer_create(arena);
  for (const Kernel *const *kernel = kernels; *kernel; kernel++)
    if (!method || strcmp((*kernel)->method, method) == 0)
      word_offer(words, method ? (*kernel)->integrator : (*kernel)->method);
  return words->data;
}

static PetscErrorCode read_kernel(Context *context, const Node *section,
                                  SamplerSettings *settings) {
  const Node *method = node_get(section, "method"),
             *integrator = unless_auto(section, "integrator");
  int choice = 0;
  PetscCall(node_choice(method, "method", kernel_words(context->arena, NULL), &choice));
  const char *name = method ? method->text : kernels[0]->method;
  // Metropolis integrates nothing, but takes the word that is every other method's default.
  if (strcmp(name, "metropolis") == 0 && node_is(integrator, "euler")) integrator = NULL;
  PetscCall(node_choice(integrator, arena_format(context->arena, "%s integrator", name),
                        kernel_words(context->arena, name), &choice));
  settings->kernel = kernel_find(name, integrator ? integrator->text : NULL);
  return 0;
}

static PetscErrorCode read_selection(Context *context, const Node *node,
                                     SamplerSettings *settings) {
  int choice = SELECTION_AUTO, d = context->parameters->dimension;
  if (!node || node->kind != NODE_LIST) {
    PetscCall(node_choice(node, "selection", "auto, uniform, optimal", &choice));
    settings->selection = choice;
    return 0;
  }
  if (node->count != d)
    return fail_at(node, "selection has %d weights, but there are %d unknowns", node->count, d);
  double *weights = NEW(context->arena, double, d);
  for (int i = 0; i < d; i++)
    PetscCall(read_positive(context->scope, node->items[i], "a selection weight", &weights[i]));
  settings->selection = SELECTION_WEIGHTS;
  settings->weights = weights;
  return 0;
}

static PetscErrorCode read_motion(Context *context, const Node *section,
                                  SamplerSettings *settings) {
  const Node *gamma = unless_auto(section, "gamma"), *step = unless_auto(section, "step"),
             *basis = node_get(section, "basis");
  const Node *selection = unless_auto(section, "selection");
  int basis_kind = BASIS_AUTO, local_updates = LOCAL_AUTO;
  PetscCall(node_choice(basis, "basis", "auto, natural, scaled, whitened", &basis_kind));
  PetscCall(node_choice(node_get(section, "local_updates"), "local_updates", "auto, true, false",
                        &local_updates));
  PetscCall(read_positive(context->scope, gamma, "gamma", &settings->gamma));
  PetscCall(read_positive(context->scope, step, "step", &settings->step));
  settings->basis = basis_kind;
  settings->local_updates = local_updates;
  settings->has_gamma = gamma && kernel_uses_gamma(settings->kernel);
  settings->has_step = step;
  if (basis_kind == BASIS_WHITENED && context->parameters->dimension > LARGEST_WHITENED)
    return fail_at(basis, "a whitened basis is dense, and is limited to %d unknowns; use scaled",
                   LARGEST_WHITENED);
  if (gamma && !settings->has_gamma)
    warn(&context->warnings, "%s: %s has no momentum, so gamma has no effect",
         node_place(context->arena, gamma), settings->kernel->method);
  if (selection && !settings->kernel->by_coordinate)
    warn(&context->warnings, "%s: %s moves all coordinates at once, so selection has no effect",
         node_place(context->arena, selection), settings->kernel->method);
  return read_selection(context, selection, settings);
}

static PetscErrorCode read_survey(Context *context, const Node *node, int *solves) {
  if (!node || node_is(node, "true")) return 0;
  *solves = 0;
  if (node_is(node, "false")) return 0;
  if (read_integer(context->scope, node, "survey", 0, MOST_COUNT, solves))
    return fail_at(node, "survey must be auto, false, or a whole number of solves up to %d",
                   MOST_COUNT);
  if (*solves && context->parameters->dimension > MOST_DENSE)
    return fail_at(node, "a survey is limited to %d unknowns; leave this key out", MOST_DENSE);
  return 0;
}

static PetscErrorCode read_seed(const Node *node, uint64_t *seed) {
  if (!node) return 0;
  errno = 0;
  *seed = strtoull(node->text, NULL, 10);
  if (*node->text && strspn(node->text, "0123456789") == strlen(node->text) && !errno &&
      *seed <= INT64_MAX)
    return 0;
  return fail_at(node, "seed must be a whole number from 0 to %" PRId64, INT64_MAX);
}

static PetscErrorCode read_goal(Scope *scope, const Node *section, SamplerSettings *settings) {
  const Node *until = node_get(section, "until"), *r_hat = node_get(until, "rhat");
  PetscCall(node_expect_map(until, "until", "ess, rhat"));
  PetscCall(read_positive(scope, node_get(until, "ess"), "ess", &settings->ess));
  PetscCall(read_number(scope, r_hat, "rhat", &settings->r_hat));
  if (settings->r_hat <= 1) return fail_at(r_hat, "rhat must be above 1, such as 1.01");
  PetscCall(
      read_integer(scope, node_get(section, "draws"), "draws", 1, MOST_COUNT, &settings->draws));
  settings->max_draws =
      (int)fmin(MOST_COUNT, fmax(settings->draws, fmax(50000, 100 * settings->ess)));
  PetscCall(read_integer(scope, node_get(section, "max_draws"), "max_draws", 1, MOST_COUNT,
                         &settings->max_draws));
  return read_duration(node_get(section, "max_time"), "max_time", &settings->max_time);
}

PetscErrorCode sampler_section_read(Context *context, const Node *section,
                                    SamplerSettings *settings) {
  Scope *scope = context->scope;
  *settings = (SamplerSettings){.chains = 4,
                                .ranks_per_chain = 1,
                                .seed = 1,
                                .survey = AUTOMATIC,
                                .warmup = AUTOMATIC,
                                .thin = AUTOMATIC,
                                .draws = AUTOMATIC,
                                .ess = 400,
                                .r_hat = 1.01,
                                .max_time = INFINITY};
  PetscCall(node_expect_map(
      section, "sampler",
      "method, integrator, basis, selection, gamma, step, chains, seed, warmup, thin, until, "
      "draws, max_draws, max_time, local_updates, ranks_per_chain, survey, guide"));
  PetscCall(read_kernel(context, section, settings));
  PetscCall(read_motion(context, section, settings));
  PetscCall(read_integer(scope, node_get(section, "chains"), "chains", 1, MOST_CHAINS,
                         &settings->chains));
  PetscCall(read_integer(scope, node_get(section, "ranks_per_chain"), "ranks_per_chain", 1, 1 << 16,
                         &settings->ranks_per_chain));
  PetscCall(read_integer(scope, unless_auto(section, "warmup"), "warmup", 0, MOST_COUNT,
                         &settings->warmup));
  PetscCall(
      read_integer(scope, unless_auto(section, "thin"), "thin", 1, MOST_COUNT, &settings->thin));
  PetscCall(read_survey(context, unless_auto(section, "survey"), &settings->survey));
  int surrogate = SURROGATE_AUTO;
  PetscCall(node_choice(node_get(section, "guide"), "guide", "auto, true, false", &surrogate));
  settings->surrogate = surrogate;
  PetscCall(read_seed(node_get(section, "seed"), &settings->seed));
  return read_goal(scope, section, settings);
}
