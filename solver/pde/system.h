// The discrete equations on one rank, with their Dirichlet conditions. Steady and time-dependent
// solves both stand on this. Vectors passed in and out hold the owned unknowns.
#pragma once

#include "solver/fem/assembly.h"
#include "solver/fem/constraints.h"
#include "solver/fem/point_sources.h"
#include "solver/time/dae.h"

// The terms of one round, which systems with the same transport assemble only once.
typedef struct {
  Assembler *assembler;
  Sums sums;
  long round;
  Fault fault;
  UnresolvedCell unresolved;
} Transport;

typedef struct {
  const Operator *op;
  const Environment *environment;
  Partition *partition;
  Assembler *per_solve, *per_call, *at_start;
  size_t unknowns, entries;  // of the patch, and of its matrix
  Sums once, frozen, latest; // terms summed up to each lifetime
  Transport *transport;      // NULL if it has no such terms
  Constraints constraints;
  PointSources point_sources;
  double *u, *rate, *acceleration; // on the patch; the last only with inertia
  const Operator *of_initial_rates;
  Assembler *rates_at_start;
  bool has_rate; // at the instant that was loaded last
  double sizes[MOST_PDE_STATES];
  double mobilities[MOST_PDE_STATES]; // see Dae
  Fault fault, lasting_fault;
  UnresolvedCell unresolved, lasting_unresolved;
} System;

// `shared_from` is one with the same transport, or NULL.
PetscErrorCode system_create(Arena *arena, MPI_Comm comm, const Operator *op,
                             const Environment *environment, const System *shared_from,
                             System **system);

// For these terms on the system's patch.
Assembler *system_assembler(Arena *arena, const System *system, const Operator *op,
                            Lifetime lifetime);

// One pass, with the states that were loaded last. Faults are noted, and clear *ok on every rank.
PetscErrorCode system_assemble(System *system, Assembler *assembler, const Operator *op, double t,
                               Sums sums, bool *ok);

// The matrix's pattern. Known Dirichlet values are left out of other rows, which keeps symmetry.
Pattern system_pattern(Arena *arena, const System *system);

// Assembles what is constant during one solve. Here and below, *ok is cleared on every rank if a
// coefficient is unusable, and system->fault then says which on the ranks that met it.
PetscErrorCode system_prepare(System *system, bool *ok);

// The initial state, or first guess. A state without one starts at 0, or at its mean boundary
// value. The Dirichlet values themselves are not imposed yet.
PetscErrorCode system_initial(System *system, double t, bool from_boundary, double *u, bool *ok);

// Puts an instant's states, with their Dirichlet values, into system->u.
PetscErrorCode system_load(System *system, Instant at, bool *ok);

// A Dae's functions; the context is the System. The first leaves each node's balance in
// latest.residual, which at a Dirichlet value is what flows in there.
PetscErrorCode system_residual(void *context, Instant at, double *residual, bool *ok);
PetscErrorCode system_jacobian(void *context, Instant at, double shift, const double **values,
                               bool *ok);
PetscErrorCode system_restart(void *context, double t, double *u, double *rate,
                              double *differential, bool *unsolved, bool *ok);
PetscErrorCode system_initial_rates(void *context, double t, double *rate, bool *ok);
PetscErrorCode system_content(void *context, Instant at, double *content, bool *ok);

// Puts the Dirichlet values into u.
PetscErrorCode system_impose(System *system, double t, double *u, bool *ok);
