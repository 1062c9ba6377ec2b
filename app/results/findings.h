// A verdict, as a list of findings in words. docs/warnings.md explains each.
#pragma once

#include "solver/base/arena.h"

typedef enum { FINDING_GOOD, FINDING_NOTE, FINDING_CAUTION, FINDING_FAULT } Severity;

typedef struct {
  Severity severity;
  const char *text;
} Finding;

typedef struct {
  Arena *arena;
  Severity worst;
  const char *headline;
  int count;
  Finding *findings; // worst first
} Verdict;

void verdict_add(Verdict *verdict, Severity severity, const char *format, ...) PRINTF_LIKE(3, 4);
