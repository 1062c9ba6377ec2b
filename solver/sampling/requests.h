// The requests of the sampler's batch, as a stage's tasks.
#pragma once

#include "solver/sampling/state.h"

extern const Tasks request_tasks;

// The target that answers at a fidelity. The survey sees its accuracy until the next call.
Target *requests_model(const Sampler *sampler, Fidelity fidelity);
