// SIGINT and SIGTERM as a request to save and stop.
#pragma once

#include <stdbool.h>

// Not a failure: a long evaluation was given up at that request, and unwinds with this code.
enum { ERROR_INTERRUPTED = 901 };

void interrupt_install(void);

// The signal that arrived, or 0.
int interrupt_signal(void);

// The time on clock_seconds() after which a long evaluation should be given up as well.
void interrupt_set_deadline(double deadline);
bool interrupt_is_due(void);
