// Finds the natural modes of a PDE many times, and reads a fixed list of sensors from them.
#pragma once

#include "solver/pde/system.h"

typedef struct Vibration Vibration;

typedef struct {
  MPI_Comm comm;
  const Operator *op; // linear and constant, with inertia, and without storage or globals
  const Environment *environment;
  double t; // at which the loads are evaluated, though they take no part
  Globals globals;
  const Sensor *sensors; // those that read no mode are passed over
  int sensor_count, highest_mode;
  // The same equations on a box that has since moved, or NULL. It lends its eigensolver, and with
  // that its shapes' signs.
  const Vibration *reference;
} VibrationSetup;

// What the latest solve showed.
typedef struct {
  bool is_unsymmetric, has_too_few_modes; // causes of its failure
  int repeated_mode; // the first whose shape is read, and whose frequency another nearly has; or 0
  double accuracy;   // relative
  UnresolvedCell unresolved;
} VibrationStatus;

PetscErrorCode vibration_create(Arena *arena, VibrationSetup setup, Vibration **vibration);

// Fills its sensors' readings on every rank, or sets *failure to the cause.
PetscErrorCode vibration_solve(Vibration *vibration, double *readings, const char **failure);

// Later shapes take their signs from those of the latest solve, which must have succeeded.
void vibration_keep_signs(const Vibration *vibration);

VibrationStatus vibration_status(const Vibration *vibration);
