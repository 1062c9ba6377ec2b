// Parses the command line, prints a command's help, and loads the problem that it names.
#include "app/system/arguments.h"

#include "app/system/terminal.h"
#include "models/problem/value_table.h"

#include "solver/base/numbers.h"
#include <string.h>

enum { MOST_JOBS = 1 << 16 };

typedef struct {
  OptionFlag flag;
  const char *name, *value, *help;
} Option;

static const Option options[] = {
    {OPTION_OUTPUT, "-o", "PATH", "where to write (also --output)"},
    {OPTION_JOBS, "--jobs", "N", "use at most N cores (default: all)"},
    {OPTION_SET, "--set", "KEY=VALUE", "override a dotted key with a YAML value; repeatable"},
    {OPTION_PRIOR_ONLY, "--prior-only", NULL, "ignore the measurements, and sample the prior"},
    {OPTION_FORCE, "--force", NULL, "replace what an earlier command wrote there"},
    {OPTION_AT, "--at", "FILE", "parameter values, as a name,value table"},
    {OPTION_JSON, "--json", NULL, "print JSON"},
    {OPTION_FORMAT, "--format", "FORMAT", "csv, stan-csv or netcdf"},
    {OPTION_REPLICATES, "--replicates", "N",
     "how many data sets to simulate and fit (default: 100)"},
    {OPTION_PETSC, "--", NULL, "pass all later words to PETSc"},
};

void command_print_help(const Command *command) {
  printf("Usage: rculmc %s %s\n\n%s\n", command->name, command->usage, command->purpose);
  if (command->options) printf("\nOptions:\n");
  for (const Option *option = options; option < options + COUNT_OF(options); option++)
    if (command->options & option->flag)
      printf("  %s %-*s %s\n", option->name, 16 - (int)strlen(option->name),
             option->value ? option->value : "", option->help);
}

static PetscErrorCode find_option(const Command *command, const char *name, const Option **found) {
  Suggestion suggestion = {.wrong = name};
  for (const Option *option = options; option < options + COUNT_OF(options); option++) {
    if (!(command->options & option->flag)) continue;
    *found = option;
    if (strcmp(option->name, strcmp(name, "--output") == 0 ? "-o" : name) == 0) return 0;
    if (option->flag != OPTION_PETSC) suggestion_offer(&suggestion, option->name);
  }
  return fail_input("'%s' takes no option '%s'%s (see 'rculmc %s --help')", command->name, name,
                    suggestion_hint(&suggestion), command->name);
}

static PetscErrorCode parse_count(const Option *option, const char *text, int most, int *count) {
  char *end = NULL;
  long number = strtol(text, &end, 10);
  if (*end || number < 1 || number > most)
    return fail_input("%s takes a whole number from 1 to the limit of %d, not '%s'", option->name,
                      most, text);
  *count = (int)number;
  return 0;
}

static PetscErrorCode apply(Arena *arena, const Option *option, const char *value,
                            Arguments *arguments) {
  switch (option->flag) {
  case OPTION_JOBS:
    return parse_count(option, value, MOST_JOBS, &arguments->jobs);
  case OPTION_REPLICATES:
    return parse_count(option, value, MOST_CAMPAIGN_RUNS, &arguments->replicates);
  case OPTION_SET:
    words_add(arena, &arguments->settings, value);
    break;
  case OPTION_OUTPUT:
    arguments->output = value;
    break;
  case OPTION_AT:
    arguments->at = value;
    break;
  case OPTION_FORMAT:
    arguments->format = value;
    break;
  case OPTION_PRIOR_ONLY:
    arguments->prior_only = true;
    break;
  case OPTION_FORCE:
    arguments->force = true;
    break;
  case OPTION_JSON:
    arguments->json = true;
    break;
  case OPTION_PETSC: // it takes the rest of the line, and never gets here
    break;
  }
  return 0;
}

// Reads the option at *place, and leaves *place at its last word.
static PetscErrorCode parse_option(Arena *arena, const Command *command, int *place,
                                   unsigned *given, Arguments *arguments) {
  Words words = arguments->line;
  const char *word = words.items[*place], *equals = strchr(word, '=');
  const Option *option = NULL;
  PetscCall(find_option(
      command, equals ? arena_substring(arena, word, (size_t)(equals - word)) : word, &option));
  if ((*given & option->flag) && option->flag != OPTION_SET)
    return fail_input("%s is given twice", option->name);
  *given |= option->flag;
  if (option->flag == OPTION_PETSC) {
    arguments->petsc = (Words){words.count - *place - 1, words.items + *place + 1};
    *place = words.count;
    return 0;
  }
  const char *value = equals                                      ? equals + 1
                      : option->value && *place + 1 < words.count ? words.items[++*place]
                                                                  : "";
  if (option->value && !*value)
    return fail_input("%s needs a value: %s %s", option->name, option->name, option->value);
  if (!option->value && equals) return fail_input("%s takes no value", option->name);
  return apply(arena, option, value, arguments);
}

PetscErrorCode arguments_parse(Arena *arena, const Command *command, Words words,
                               Arguments *arguments) {
  *arguments = (Arguments){.line = words, .jobs = AUTOMATIC, .replicates = AUTOMATIC};
  unsigned given = 0;
  for (int place = 1; place < words.count && !arguments->help; place++) {
    const char *word = words.items[place];
    if (word_place("-h, --help", word) >= 0)
      arguments->help = true;
    else if (word[0] == '-' && word[1])
      PetscCall(parse_option(arena, command, &place, &given, arguments));
    else
      words_add(arena, &arguments->operands, word);
  }
  int count = arguments->operands.count;
  bool complete = count >= command->least_operands && count <= command->most_operands &&
                  !(command->required & ~given);
  return complete || arguments->help
             ? 0
             : fail_input("usage: rculmc %s %s", command->name, command->usage);
}

Recipe arguments_recipe(Arena *arena, const Arguments *arguments, const char *path) {
  Recipe recipe = recipe_from_path(arena, path, arguments->settings);
  recipe.prior_only = arguments->prior_only;
  recipe.petsc = arguments->petsc;
  return recipe;
}

PetscErrorCode arguments_load_problem(Arena *arena, const Arguments *arguments, Problem **problem) {
  PetscCall(problem_load(arena, arguments_recipe(arena, arguments, arguments->operands.items[0]),
                         problem));
  print_warnings(&(*problem)->context.warnings);
  return 0;
}

PetscErrorCode arguments_load_values(Arena *arena, const Arguments *arguments,
                                     const Problem *problem, double **values) {
  *values = NEW(arena, double, problem->parameters->dimension);
  copy_doubles(*values, problem->parameters->defaults, problem->parameters->dimension);
  return arguments->at ? value_table_read(arena, problem->parameters, arguments->at, *values) : 0;
}
