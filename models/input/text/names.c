// Looks up a word in a list, and suggests the nearest to a misspelt one by edit distance.
#include "models/input/text/names.h"

#include <ctype.h>
#include <string.h>

enum { LONGEST_COMPARED = 64 };

// Edits, counting a swap of neighbours as one and a change of case as none.
static int edit_distance(const char *a, const char *b) {
  int n = (int)strnlen(a, LONGEST_COMPARED), m = (int)strnlen(b, LONGEST_COMPARED);
  int cost[LONGEST_COMPARED + 1][LONGEST_COMPARED + 1] = {{0}};
  for (int i = 0; i <= n; i++)
    for (int j = 0; j <= m; j++) {
      if (i == 0 || j == 0) {
        cost[i][j] = i + j;
        continue;
      }
      bool differ = tolower((unsigned char)a[i - 1]) != tolower((unsigned char)b[j - 1]);
      cost[i][j] =
          PetscMin(PetscMin(cost[i - 1][j], cost[i][j - 1]) + 1, cost[i - 1][j - 1] + differ);
      if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
        cost[i][j] = PetscMin(cost[i][j], cost[i - 2][j - 2] + 1);
    }
  return cost[n][m];
}

void suggestion_offer(Suggestion *suggestion, const char *candidate) {
  int distance = edit_distance(suggestion->wrong, candidate);
  if (suggestion->nearest && distance >= suggestion->distance) return;
  suggestion->nearest = candidate;
  suggestion->distance = distance;
}

const char *suggestion_hint(const Suggestion *suggestion) {
  static char hint[200];
  if (!suggestion->nearest) return "";
  size_t longer = PetscMax(strlen(suggestion->wrong), strlen(suggestion->nearest));
  if (3 * (size_t)suggestion->distance > 2 * longer) return "";
  (void)snprintf(hint, sizeof hint, "; did you mean '%.160s'?", suggestion->nearest);
  return hint;
}

static const char *next_word(const char *word) {
  word += strcspn(word, ",");
  return word + strspn(word, ", ");
}

int word_place(const char *words, const char *name) {
  int place = 0;
  for (const char *word = words; *word; word = next_word(word), place++)
    if (strcspn(word, ",") == strlen(name) && strncmp(word, name, strlen(name)) == 0) return place;
  return -1;
}

void word_offer(Buffer *words, const char *name) {
  if (word_place(words->data, name) < 0)
    buffer_format(words, "%s%s", words->size ? ", " : "", name);
}

const char *word_hint(const char *words, const char *wrong) {
  SCOPED_ARENA(scratch);
  Suggestion suggestion = {.wrong = wrong};
  for (const char *word = words; *word; word = next_word(word))
    suggestion_offer(&suggestion, arena_substring(scratch, word, strcspn(word, ",")));
  return suggestion_hint(&suggestion);
}
