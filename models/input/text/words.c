// Builds, joins and compares lists of strings.
#include "models/input/text/words.h"

#include <string.h>

void words_add(Arena *arena, Words *words, const char *word) {
  APPEND(arena, words->items, words->count, word);
}

Words words_join(Arena *arena, Words first, Words second) {
  Words all = {0};
  for (int k = 0; k < first.count; k++) words_add(arena, &all, first.items[k]);
  for (int k = 0; k < second.count; k++) words_add(arena, &all, second.items[k]);
  return all;
}

bool words_equal(Words a, Words b) {
  for (int k = 0; a.count == b.count && k < a.count; k++)
    if (strcmp(a.items[k], b.items[k]) != 0) return false;
  return a.count == b.count;
}
