// The one way to pause: a task asks a deadline between evaluations, and returns if it has passed.
// All state is plain data, so the task can be stored, or go on in another process.
#pragma once

#include <stdbool.h>

typedef struct {
  bool (*has_passed)(void *context);
  void *context;
} Deadline;

// A NULL deadline never passes.
static inline bool deadline_passed(const Deadline *deadline) {
  return deadline && deadline->has_passed(deadline->context);
}
