// Runs another program, without a shell, in a process group of its own.
#pragma once

#include "solver/base/arena.h"

typedef struct {
  const char *const
      *words;         // ending with NULL; the first is looked up in PATH unless it has a slash
  const char *folder; // to run in; NULL for ours
  int streams[3];     // descriptors for standard input, output and error
  double timeout;     // in seconds; may be infinite
  bool interruptible; // give up when the run is asked to stop
} Process;

typedef enum {
  PROCESS_EXITED,
  PROCESS_KILLED,
  PROCESS_TIMED_OUT,
  PROCESS_INTERRUPTED,
  PROCESS_NOT_STARTED
} Ending;

typedef struct {
  Ending ending;
  int number; // the exit status, the signal, or why it did not start as an errno value
} ProcessResult;

// A copy whose streams the arena closes.
const Process *process_owned(Arena *arena, Process process);

// A timeout or an interruption ends the whole process group.
ProcessResult process_run(const Process *process);
