// The contents at the latest steps. They give d content/dt by the formula that IDA uses for dy/dt,
// in which what leaves one node enters another exactly, however the content depends on y.
#pragma once

#include "solver/base/arena.h"

typedef struct ContentHistory ContentHistory;

ContentHistory *history_create(Arena *arena, int size);
void history_clear(ContentHistory *history);

// Where to put the contents at the end of a step.
double *history_add(ContentHistory *history, double t);

// d content/dt at t is shift * content + lag, for a step of this order whose leading factor is
// `shift`.
const double *history_lag(ContentHistory *history, double t, int order, double shift);
