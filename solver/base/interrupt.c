// Notes the arrival of a signal or a deadline, for long loops to poll.
#include "solver/base/interrupt.h"

#include "solver/base/numbers.h"

#include <signal.h>

static volatile sig_atomic_t received;
static double give_up_at = INFINITY;

static void receive(int number) {
  received = number;
}

void interrupt_install(void) {
  struct sigaction action = {.sa_handler = receive, .sa_flags = SA_RESTART};
  sigaction(SIGINT, &action, NULL);
  sigaction(SIGTERM, &action, NULL);
  (void)signal(SIGPIPE, SIG_IGN); // a closed terminal or pipe must not cost the run
}

int interrupt_signal(void) {
  return received;
}

void interrupt_set_deadline(double deadline) {
  give_up_at = deadline;
}

bool interrupt_is_due(void) {
  return received || clock_seconds() > give_up_at;
}
