// Works out a system's globals at an instant, each when it is first asked for, into
// environment->globals. An instant's y holds the owned unknowns, and then the lumped ones.
#pragma once

#include "solver/pde/integrals.h"

typedef struct Measure Measure;

typedef struct {
  System *system;
  Measure *items;            // by global
  int lumped_count, *lumped; // the globals that are unknowns, in order
  Instant at;
  long moment; // counts the instants
  bool has_states, has_balance;
  double *room;
} Measures;

Measures *measures_create(Arena *arena, System *system);

// At the start of each solve.
void measures_read_unknowns(const Measures *measures);

// Sets the lumped states. The instant's arrays must last until the next call.
void measures_begin(Measures *measures, Instant at);

// The system's residual at that instant, which also spares an inflow a second pass.
PetscErrorCode measures_residual(Measures *measures, double *residual, bool *ok);

// Here and above, a fault is noted in the system and clears *ok.
PetscErrorCode measures_read(Measures *measures, Dependencies dependencies, bool *ok);
