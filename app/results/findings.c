// Adds a finding to a verdict, which is kept in order of severity.
#include "app/results/findings.h"

void verdict_add(Verdict *verdict, Severity severity, const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  Finding finding = {severity, arena_vformat(verdict->arena, format, arguments)};
  va_end(arguments);
  APPEND(verdict->arena, verdict->findings, verdict->count, finding);
  int place = verdict->count - 1;
  for (; place > 0 && verdict->findings[place - 1].severity < severity; place--)
    verdict->findings[place] = verdict->findings[place - 1];
  verdict->findings[place] = finding;
  verdict->worst = PetscMax(verdict->worst, severity);
}
