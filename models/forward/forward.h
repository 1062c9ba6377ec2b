// A forward model reads its own section of the problem, and maps the current parameter values to
// states at a list of sites. A new type is one file and one line in forward.c.
#pragma once

#include "models/unknowns/parameters.h"
#include "solver/base/buffer.h"

typedef struct Forward Forward;

// Only `name`, `keys`, `read` and `describe` are required.
typedef struct {
  const char *name, *keys;
  bool is_serial; // it refuses more than one rank per chain
  // Validates, and defines the model's names in the scope. Needs neither PETSc nor MPI running.
  PetscErrorCode (*read)(Context *context, const Node *section, Forward **forward);
  void (*describe)(const Forward *forward, Buffer *text);

  // Builds the solver, with the parameters at their defaults.
  PetscErrorCode (*start)(Forward *forward, MPI_Comm comm, const Site *sites, int count);
  // Fills states[site * state_count + state], or sets *failure to the cause, which stays valid
  // until the next call. The result depends on the parameters alone.
  PetscErrorCode (*solve)(Forward *forward, double *states, const char **failure);
  // Adds what the user should know about the solve just done.
  PetscErrorCode (*inspect)(Forward *forward, Warnings *warnings);

  // The model's section as it must read in another folder, to which it adds the files it needs.
  const Node *(*relocate)(const Forward *forward, Arena *arena, Files *files);

  // A term of f that needs no observations.
  double (*energy)(Forward *forward);
  // Its change if one element of `variable` took another value, in time of the order of its degree.
  double (*energy_change)(Forward *forward, int element, double value);
} ForwardType;

struct Forward {
  const ForwardType *type;
  Context *context;
  const Node *section;
  const Mesh *mesh; // NULL unless sites have positions
  bool timed;       // sites have times, from `start_time` on
  double start_time;
  bool is_external;          // states are given per observation row, and nowhere else
  bool is_erratic;           // `inspect` saw it give two answers for one input
  const char *refinement;    // what context->refined changes, in words; NULL if nothing
  double accuracy;           // relative; known after `start`, or for some models after a solve
  const Parameter *variable; // of `energy_change`
};

// Leaves *forward NULL if the section is.
PetscErrorCode forward_read(Context *context, const Node *section, Forward **forward);

// The model in a line of words. It may be NULL.
const char *forward_describe(Arena *arena, const Forward *forward);

// Defines one state for each key of the section's `equations`.
PetscErrorCode forward_read_equations(Context *context, const Node *section, int most,
                                      const Node **equations);

// The vector parameter that a section's `variable` names.
PetscErrorCode forward_read_variable(Forward *forward);
