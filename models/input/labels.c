// Numbers a role's labels, and records which labels of two roles occur together.
#include "models/input/labels.h"

#include "models/input/text/encoding.h"
#include "models/input/text/limits.h"
#include "solver/base/index.h"

#include <ctype.h>
#include <string.h>

Labels *labels_create(Arena *arena, const char *role) {
  return COPY(arena, Labels,
              &((Labels){.arena = arena, .role = role, .places = index_create(arena)}), 1);
}

int labels_find(const Labels *labels, const char *label) {
  char room[LONGEST_PLAIN];
  const int *place = index_find(labels->places, plain_typography(label, room));
  return place ? *place : -1;
}

PetscErrorCode labels_require(const Labels *labels, const char *label, int *place) {
  enum { MOST_LISTED = 12 };
  *place = labels_find(labels, label);
  if (*place >= 0) return 0;
  SCOPED_ARENA(scratch);
  Buffer *names = buffer_create(scratch);
  Suggestion suggestion = {.wrong = label};
  for (int k = 0; k < labels->count; k++) {
    suggestion_offer(&suggestion, labels->items[k]);
    if (k <= MOST_LISTED)
      buffer_format(names, "%s%s", k ? ", " : "", k < MOST_LISTED ? labels->items[k] : "...");
  }
  return fail_input("there is no %s '%.100s'%s (there are: %s)", labels->role, label,
                    suggestion_hint(&suggestion), names->data);
}

static bool is_one_line(const char *label) {
  while (*label && !iscntrl((unsigned char)*label)) label++;
  return !*label;
}

PetscErrorCode labels_admit(Labels *labels, const char *label, int *place) {
  if (labels->is_closed || labels_find(labels, label) >= 0)
    return labels_require(labels, label, place);
  if (!*label || strlen(label) > MOST_LABEL_BYTES || !is_one_line(label))
    return fail_input("a label for '%s' must be one line of 1 to %d characters", labels->role,
                      MOST_LABEL_BYTES);
  if (labels->count == MOST_LABELS)
    return fail_input("'%s' has more labels than the limit of %d", labels->role, MOST_LABELS);
  *place = labels->count;
  APPEND(labels->arena, labels->items, labels->count, arena_format(labels->arena, "%s", label));
  char *plain = arena_format(labels->arena, "%s", label); // as a table gives it
  simplify_typography(plain);
  index_put(labels->places, plain, COPY(labels->arena, int, place, 1));
  return 0;
}

void labels_pair(Labels *labels, int own, const Labels *role, int other) {
  APPEND(labels->arena, labels->pairs, labels->pair_count, (LabelPair){own, other, role});
}

int *labels_within(Arena *arena, const Labels *labels, const Labels *role) {
  int *within = NEW(arena, int, labels->count);
  bool *is_met = NEW(arena, bool, labels->count);
  for (int k = 0; k < labels->count; k++) within[k] = -1;
  for (int k = 0; k < labels->pair_count; k++) {
    LabelPair pair = labels->pairs[k];
    if (pair.role != role) continue;
    within[pair.own] = !is_met[pair.own] || within[pair.own] == pair.other ? pair.other : -1;
    is_met[pair.own] = true;
  }
  return within;
}
