// Diffusion at the edge of a front. Where a cell joins a wet node to a dry one, its Gauss points
// are both dry, and the front would never enter it. So each point gets a share of what the
// diffusion at its vertex has beyond many times its own. In a resolved solution that is nothing.
#pragma once

#include "solver/pde/samples.h"

typedef struct Fringe Fringe;

// NULL unless the term is a diffusion that depends on its own state.
Fringe *fringe_create(Arena *arena, const Operator *op, const Term *term,
                      const Environment *environment);

// Adds that share, given the term's values at the Gauss points.
void fringe_assemble(Fringe *fringe, Assembly *assembly, const Sampled *sampled);
