// Adds up the operator's terms over a patch. The whole mesh, one rank's part of it and one block of
// the tree sweep are all assembled here.
#pragma once

#include "solver/pde/patch.h"

typedef struct Assembler Assembler;

// For the terms whose lifetime is in the mask, on patches of up to `most_nodes` nodes.
Assembler *assembler_create(Arena *arena, const Operator *op, const Environment *environment,
                            unsigned lifetimes, int most_nodes);

// Call these three in this order. A later one may be repeated without those before it.
void assembler_place(Assembler *assembler, const Patch *patch);
void assembler_read_unknowns(Assembler *assembler);
void assemble(Assembler *assembler, Assembly *assembly);
