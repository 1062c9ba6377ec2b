// Lists of names, and guessing what a misspelt one meant.
#pragma once

#include "solver/base/buffer.h"

typedef struct {
  const char *wrong;
  const char *nearest;
  int distance;
} Suggestion;

void suggestion_offer(Suggestion *suggestion, const char *candidate);

// "; did you mean 'NAME'?", or "" if nothing offered comes close. Valid until the next call.
const char *suggestion_hint(const Suggestion *suggestion);

// The place of `name` in a list of words separated by ", ", or -1.
int word_place(const char *words, const char *name);

// Adds a name to such a list, unless it is there.
void word_offer(Buffer *words, const char *name);

// The hint for a name that is not in such a list.
const char *word_hint(const char *words, const char *wrong);
