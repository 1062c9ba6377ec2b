// `time.events`: new values for the states at given times.
#pragma once

#include "models/forward/forward.h"

typedef struct {
  const Expression *at;
  int event;
} EventTime;

typedef struct {
  int count, time_count;
  Event *items;
  const Node **nodes; // each one's `set`
  EventTime *times;
} Events;

// The section may be NULL.
PetscErrorCode events_read(Forward *forward, const Node *section, Events *events);

// Fills a buffer with each ScheduledEvent for these parameters, in order. Returns a failure, or
// NULL.
const char *events_schedule(const Events *events, const double *parameters, double start,
                            Buffer *schedule);
