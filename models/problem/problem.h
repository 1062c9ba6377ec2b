// A problem file, read and validated, and from then on constant. Reading needs neither PETSc nor
// MPI running.
#pragma once

#include "models/problem/derived.h"
#include "models/problem/observations.h"
#include "solver/sampling/kernels/settings.h"

// All that a problem is made from.
typedef struct {
  Files *files;
  const char *name; // of the problem file
  Words settings;   // each "dotted.key=VALUE"
  Words petsc;      // options for PETSc
  bool prior_only;
} Recipe;

typedef struct {
  Recipe recipe;
  const Node *root; // with the settings applied
  const char *name;
  Context context;
  Parameters *parameters;
  Experiments experiments;
  Forward *forward; // the first experiment's; NULL without a model
  int group_count, rows;
  Group *groups;
  int derived_count;
  Group *derived;
  int cohort_count;
  SamplerSettings sampler;
  bool has_likelihood;
} Problem;

Recipe recipe_from_path(Arena *arena, const char *path, Words settings);

PetscErrorCode problem_load(Arena *arena, Recipe recipe, Problem **problem);

PetscErrorCode problem_load_varied(Arena *arena, Recipe recipe, Variation variation,
                                   Problem **problem);

// The names of a run's output: every parameter's elements, then the derived quantities.
static inline int problem_name_count(const Problem *problem) {
  return problem->parameters->dimension + problem->derived_count;
}

// Whether a name is no element of a field, or of a long vector.
static inline bool problem_name_stands_alone(const Problem *problem, int index) {
  enum { SHORT_VECTOR = 16 };
  if (index >= problem->parameters->dimension) return true;
  const Parameter *parameter = parameter_at(problem->parameters, index);
  return !parameter->field && parameter->size <= SHORT_VECTOR;
}

const char *problem_name_at(Arena *arena, const Problem *problem, int index);

#define FOR_GROUPS(group, problem)                                                                 \
  for (const Group *group = (problem)->groups; /* NOLINT(bugprone-macro-parentheses) */            \
       (group) < (problem)->groups + (problem)->group_count; (group)++)

// The model in a line of words.
const char *problem_describe_model(Arena *arena, const Problem *problem);
