// The cooling fin as a plug-in: inputs k and h, and the warming at 11 thermocouples.
#include <rculmc_plugin.h>

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

enum { THERMOCOUPLES = 11 };

static int create(const RculmcSetup *setup, void **state, char *message) {
  if (setup->input_count != 2 || setup->output_count != THERMOCOUPLES) {
    (void)snprintf(message, RCULMC_MESSAGE_SIZE, "the fin takes 2 inputs and gives %d outputs",
                   THERMOCOUPLES);
    return RCULMC_FATAL;
  }
  double *flux = *state = malloc(sizeof *flux);
  if (!flux) return RCULMC_FATAL;
  *flux = strtod(rculmc_option(setup, "flux", "60000"), NULL);
  return RCULMC_OK;
}

static int solve(void *state, const double *inputs, double *outputs, char *message) {
  double flux = *(const double *)state, k = inputs[0], h = inputs[1], m = sqrt(400 * h / k);
  if (!(m < 1000)) {
    (void)snprintf(message, RCULMC_MESSAGE_SIZE, "the fin is too long to compute, with m = %g", m);
    return RCULMC_FAILED;
  }
  for (int i = 0; i < THERMOCOUPLES; i++)
    outputs[i] = flux / (k * m) * cosh(m * (0.25 - 0.025 * i)) / sinh(m * 0.25);
  return RCULMC_OK;
}

const RculmcPlugin rculmc_plugin = {RCULMC_PLUGIN_VERSION, create, solve, free};
