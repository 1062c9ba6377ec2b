// Degenerate diffusion, which vanishes with its state. Where a cell joins a wet node to a dry one,
// its Gauss points are both dry, and the front would never enter it. So each point gets a share of
// what the diffusion at its vertex has beyond many times its own. In a resolved solution that is
// nothing.
#pragma once

#include "solver/fem/quadrature.h"

typedef struct DegenerateDiffusion DegenerateDiffusion;

// NULL unless the term is a diffusion that depends on its own state.
DegenerateDiffusion *degenerate_diffusion_create(Arena *arena, const Operator *op, const Term *term,
                                                 const Environment *environment);

// Adds that share, given the term's values at the Gauss points.
void degenerate_diffusion_assemble(DegenerateDiffusion *degenerate, Assembly *assembly,
                                   const EvaluatedTerm *evaluated);
