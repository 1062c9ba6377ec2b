// The measures natural_frequency and mode_shape, and the equations whose modes they read.
#pragma once

#include "models/forward/pde/pde_model.h"

// Its errors have no file and line.
PetscErrorCode natural_modes_define(PdeModel *model, const MeasureCall *call,
                                    const Expression **result);

// Once it has all its sensors: whether there are some, and they all read modes.
bool reads_only_modes(const Forward *forward);

// Gives a solver its `vibration`, if it reads modes, and refuses what a first solve shows to be
// impossible.
PetscErrorCode natural_modes_start(PdeModel *solver);

// Of the latest solve.
void natural_modes_inspect(const PdeModel *solver, Warnings *warnings);
