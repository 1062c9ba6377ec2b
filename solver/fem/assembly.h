// Adds up the operator's terms over a patch: the whole mesh, one rank's share of it, or one leaf of
// the tree sweep.
#pragma once

#include "solver/fem/sums.h"

typedef struct Assembler Assembler;

typedef struct Layout Layout;

// For the terms whose lifetime is in the mask. No patch that it serves has more cells or nodes than
// `largest`, of which only those counts are read.
Assembler *assembler_create(Arena *arena, const Operator *op, const Environment *environment,
                            unsigned lifetimes, const Patch *largest);

// Works out the points, weights and forms of those terms on one patch.
Layout *assembler_lay_out(Arena *arena, const Assembler *assembler, const Patch *patch);

// Call these three in this order. A later one may be repeated without those before it.
void assembler_use(Assembler *assembler, Layout *layout);
void assembler_read_unknowns(Assembler *assembler);
void assemble(Assembler *assembler, Assembly *assembly);
