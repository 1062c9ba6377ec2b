// Lists of strings, such as a command line.
#pragma once

#include "solver/base/arena.h"

typedef struct {
  int count;
  const char **items;
} Words;

// For a list that started empty, or that words_join made.
void words_add(Arena *arena, Words *words, const char *word);

Words words_join(Arena *arena, Words first, Words second);
bool words_equal(Words a, Words b);
