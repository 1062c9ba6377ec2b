// The command line, and the commands that it can name.
#pragma once

#include "models/problem/problem.h"

enum { EXIT_DONE, EXIT_FAILED, EXIT_BAD_INPUT, EXIT_CAPPED, EXIT_SIGNAL = 128 };

typedef enum {
  OPTION_OUTPUT = 1 << 0,
  OPTION_JOBS = 1 << 1,
  OPTION_SET = 1 << 2,
  OPTION_PRIOR_ONLY = 1 << 3,
  OPTION_FORCE = 1 << 4,
  OPTION_AT = 1 << 5,
  OPTION_JSON = 1 << 6,
  OPTION_FORMAT = 1 << 7,
  OPTION_REPLICATES = 1 << 8,
  OPTION_PETSC = 1 << 9,
} OptionFlag;

typedef struct {
  Words line; // the whole command line, after the program's name
  Words operands, settings, petsc;
  const char *output, *at, *format;
  int jobs, replicates; // AUTOMATIC if not given
  bool prior_only, force, json, help;
} Arguments;

typedef struct {
  const char *name, *usage, *purpose;
  unsigned options, required;
  int least_operands, most_operands;
  // An error code decides the exit status; without one, *status does.
  PetscErrorCode (*run)(Arena *arena, const Arguments *arguments, int *status);
} Command;

// `words` starts with the command's name.
PetscErrorCode arguments_parse(Arena *arena, const Command *command, Words words,
                               Arguments *arguments);
void command_print_help(const Command *command);

// The recipe of a problem file, with the command line's settings and options.
Recipe arguments_recipe(Arena *arena, const Arguments *arguments, const char *path);

// The problem that the first operand names. Its warnings are printed.
PetscErrorCode arguments_load_problem(Arena *arena, const Arguments *arguments, Problem **problem);

// The parameters' values from --at, or else their defaults.
PetscErrorCode arguments_load_values(Arena *arena, const Arguments *arguments,
                                     const Problem *problem, double **values);
