// A map from names to pointers.
#pragma once

#include "solver/base/arena.h"

typedef struct Index Index;

Index *index_create(Arena *arena);
void *index_find(const Index *index, const char *name);

// The index keeps the name's pointer, and replaces any value that the name had.
void index_put(Index *index, const char *name, void *value);
