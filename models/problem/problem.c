// Loads a problem file, section by section.
#include "models/problem/problem.h"

#include "models/input/named.h"
#include "models/input/yaml/reader.h"
#include "models/problem/definitions.h"
#include "models/problem/sampler_section.h"
#include "models/problem/tables.h"
#include "models/unknowns/declarations.h"

enum { MOST_GROUPS = 10000 };

Recipe recipe_from_path(Arena *arena, const char *path, Words settings) {
  Recipe recipe = {.settings = settings};
  recipe.files = files_beside(arena, path, &recipe.name);
  return recipe;
}

static PetscErrorCode read_tree(Arena *arena, Problem *problem) {
  const Recipe *recipe = &problem->recipe;
  PetscCall(yaml_read_file(arena, recipe->files, recipe->name, &problem->root));
  PetscCall(node_expect_map(problem->root, "a problem file", NULL));
  for (int k = 0; k < recipe->settings.count; k++)
    PetscCall(yaml_apply_setting(arena, &problem->root, recipe->settings.items[k]));
  PetscCall(
      node_expect_sections(problem->root, "the problem file",
                           "name, clock, constants, tables, formulas, experiments, parameters, "
                           "model, observations, derived, sampler"));
  const char *dot = strrchr(recipe->name, '.');
  const Node *name = node_get(problem->root, "name");
  problem->name = arena_substring(arena, recipe->name,
                                  dot && dot > recipe->name ? (size_t)(dot - recipe->name)
                                                            : strlen(recipe->name));
  return name ? node_text(name, "name", &problem->name) : 0;
}

static PetscErrorCode count_entries(const Node *section, const char *what, int *count) {
  PetscCall(node_expect_map(section, what, NULL));
  *count = section ? section->count : 0;
  return *count <= MOST_GROUPS
             ? 0
             : fail_at(section, "%s has more entries than the limit of %d", what, MOST_GROUPS);
}

static PetscErrorCode read_rows(Problem *problem, const Node *section) {
  PetscCall(count_entries(section, "observations", &problem->group_count));
  problem->groups = NEW(problem->context.arena, Group, problem->group_count);
  for (int g = 0; g < problem->group_count; g++) {
    Group *group = &problem->groups[g];
    PetscCall(observation_read_rows(&problem->context, section->keys[g], section->items[g], group));
    group->first = problem->rows;
    problem->rows += group->rows;
    if (problem->rows > MOST_OBSERVATIONS)
      return fail_at(section->keys[g], "more observations than the limit of %d", MOST_OBSERVATIONS);
  }
  return 0;
}

static PetscErrorCode read_derived(Problem *problem, const Node *section) {
  PetscCall(count_entries(section, "derived", &problem->derived_count));
  problem->derived = NEW(problem->context.arena, Group, problem->derived_count);
  for (int k = 0; k < problem->derived_count; k++)
    PetscCall(derived_read(&problem->context, &problem->experiments, section, k,
                           &problem->derived[k], &problem->cohort_count));
  return 0;
}

// The posterior must exist, and should be the one that the user has in mind.
static PetscErrorCode check_whole(Problem *problem) {
  Context *context = &problem->context;
  const Forward *forward = problem->forward;
  const Parameters *parameters = problem->parameters;
  if (forward && forward->is_external && !problem->rows)
    return fail_at(forward->section,
                   "this model needs `observations`, whose rows its outputs go to");
  if (forward && forward->type->is_serial && problem->sampler.ranks_per_chain > 1)
    return fail_at(node_get(node_get(problem->root, "sampler"), "ranks_per_chain"),
                   "a %s model cannot share a solve among ranks", forward->type->name);
  if (forward && forward->type->solve && !problem->rows)
    warn(&context->warnings, "there are no observations, so the prior is sampled");
  else if (forward && forward->type->solve && !problem->experiments.reading_count)
    warn(&context->warnings, "no prediction reads the model, so it is not solved");
  if (!problem->has_likelihood) return 0;
  for (const Parameter *p = parameters->items; p < parameters->items + parameters->count; p++) {
    if (parameter_users(p)) continue;
    if (!p->prior.proper)
      return fail_at(p->node,
                     "'%s' has a flat prior and nothing depends on it, so it has no posterior",
                     p->name);
    if (!p->users)
      warn(&context->warnings, "%s: nothing depends on the parameter '%s'",
           node_place(context->arena, p->node), p->name);
  }
  return 0;
}

// A --set that misspells a constant or a formula would add a new one, and leave the model as it
// was.
static PetscErrorCode check_settings_used(const Problem *problem) {
  const Scope *scope = problem->context.scope;
  for (int k = 0; k < scope->count; k++) {
    const Symbol *symbol = scope->symbols[k];
    if (!(symbol->kind & (SYMBOL_CONSTANT | SYMBOL_FORMULA)) || !symbol->origin ||
        symbol->origin->line || symbol->is_read)
      continue;
    Suggestion suggestion = {.wrong = symbol->name};
    for (int other = 0; other < scope->count; other++)
      if (other != k) suggestion_offer(&suggestion, scope->symbols[other]->name);
    return fail_at(symbol->origin, "no formula uses %s '%s'%s", symbol_kind_name(symbol->kind),
                   symbol->name, suggestion_hint(&suggestion));
  }
  return 0;
}

// All that the parameters may depend on: names, tables and labels.
static PetscErrorCode read_ground(Problem *problem, const Node *parameters) {
  Context *context = &problem->context;
  const Node *root = problem->root;
  PetscCall(parameters_declare_roles(context, parameters));
  if (context_role(context, "region"))
    PetscCall(
        forward_list_regions(context, node_get(root, "model"), context_role(context, "region")));
  PetscCall(clock_section_read(context, node_get(root, "clock")));
  PetscCall(named_formulas_read(context->scope, node_get(root, "formulas")));
  PetscCall(
      constants_read(context, node_get(root, "constants"), node_get(root, "experiments"), true));
  PetscCall(experiments_declare(context, node_get(root, "experiments"), &problem->experiments));
  PetscCall(tables_read(context, node_get(root, "tables")));
  PetscCall(
      constants_read(context, node_get(root, "constants"), node_get(root, "experiments"), false));
  PetscCall(experiments_define(context, node_get(root, "constants"), &problem->experiments));
  return read_rows(problem, node_get(root, "observations"));
}

PetscErrorCode problem_load_varied(Arena *arena, Recipe recipe, Variation variation,
                                   Problem **loaded) {
  Problem *problem = *loaded = NEW(arena, Problem, 1);
  Context *context = &problem->context;
  const Node *parameters = NULL;
  problem->recipe = recipe;
  *context = (Context){.arena = arena,
                       .files = recipe.files,
                       .scope = scope_create(arena, NULL),
                       .warnings.arena = arena,
                       .variation = variation,
                       .sampler = &problem->sampler};

  PetscCall(read_tree(arena, problem));
  const Node *root = problem->root;
  // Some formulas are tried before all names are known, and must not take a later `i` for sqrt(-1).
  context->scope->i_is_taken = node_has_key_anywhere(root, "i");
  PetscCall(node_require(root, "parameters", "the problem file", &parameters));
  PetscCall(read_ground(problem, parameters));
  PetscCall(parameters_read(context, parameters));
  problem->parameters = context->parameters;
  PetscCall(experiments_read_model(context, node_get(root, "model"), &problem->experiments));
  problem->forward = problem->experiments.items->forward;
  for (int g = 0; g < problem->group_count; g++)
    PetscCall(observation_read_formulas(context, &problem->experiments, &problem->groups[g],
                                        &problem->cohort_count));
  PetscCall(read_derived(problem, node_get(root, "derived")));
  PetscCall(sampler_section_read(context, node_get(root, "sampler"), &problem->sampler));
  PetscCall(experiments_finish(context, &problem->experiments));
  parameters_finish(context);
  PetscCall(check_settings_used(problem));
  PetscCall(named_formulas_finish(context->scope));
  problem->has_likelihood =
      !recipe.prior_only && (problem->rows || (problem->forward && problem->forward->type->energy));
  return check_whole(problem);
}

PetscErrorCode problem_load(Arena *arena, Recipe recipe, Problem **problem) {
  return problem_load_varied(arena, recipe, (Variation){0}, problem);
}

const char *problem_name_at(Arena *arena, const Problem *problem, int index) {
  int d = problem->parameters->dimension;
  return index < d ? element_name(arena, problem->parameters, index)
                   : problem->derived[index - d].name;
}

const char *problem_describe_model(Arena *arena, const Problem *problem) {
  const char *model = forward_describe(arena, problem->forward);
  int count = problem->experiments.count;
  return count > 1 ? arena_format(arena, "%s; %d experiments", model, count) : model;
}
