// The cell Péclet number, |velocity| h / (2 diffusion), above 1 of which upwinding takes the place
// of diffusion.
#pragma once

#include "solver/pde/system.h"

typedef struct {
  double number;
  int state;
  double x[AXES]; // of its cell
} Peclet;

// The largest over cells, states and a few times in [start, end], for the states in system->u.
// `of_layer` is the same for layers that are much thinner than their cell, with h as their width.
PetscErrorCode peclet_largest(const System *system, double start, double end, Peclet *of_cell,
                              Peclet *of_layer);
