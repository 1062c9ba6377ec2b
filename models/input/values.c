// Numbers, durations and calls in a problem file.
#include "models/input/formula.h"

#include <math.h>
#include <string.h>

PetscErrorCode read_positive(Scope *scope, const Node *node, const char *what, double *value) {
  PetscCall(read_number(scope, node, what, value));
  return !node || *value > 0 ? 0 : fail_at(node, "%s must be above 0, not %g", what, *value);
}

PetscErrorCode read_integer(Scope *scope, const Node *node, const char *what, int least, int most,
                            int *value) {
  if (!node) return 0;
  double number = 0;
  PetscCall(read_number(scope, node, what, &number));
  if (number != floor(number) || number < least || number > most)
    return fail_at(node, "%s must be a whole number from %d to the limit of %d, not %.12g", what,
                   least, most, number);
  *value = (int)number;
  return 0;
}

PetscErrorCode read_duration(const Node *node, const char *what, double *seconds) {
  static const double units[] = {1, 60, 3600, 86400};
  if (!node) return 0;
  char *end = NULL;
  double amount = strtod(node->text, &end);
  int unit = *end ? word_place("s, m, h, d", end + strspn(end, " ")) : 0;
  if (unit < 0 || !(amount > 0) || !isfinite(amount))
    return fail_at(node, "%s must be a time above 0: seconds, or such as 90m, 12h or 2d", what);
  *seconds = amount * units[unit];
  return 0;
}

PetscErrorCode read_call(Arena *arena, const Node *node, const char *what, Call *call) {
  const char *text = NULL;
  PetscCall(node_text(node, what, &text));
  size_t length = name_length(text);
  *call = (Call){.name = node_with_text(arena, node, arena_substring(arena, text, length))};
  const char *c = text + length + strspn(text + length, " "), *start = c + 1;
  int depth = 0;
  for (bool opened = *c == '('; opened && *c; c++) {
    depth += (*c == '(') - (*c == ')');
    if (depth > 1 || (depth == 1 && *c != ',')) continue;
    bool empty = depth == 0 && call->count == 0 && start + strspn(start, " ") == c;
    if (!empty && call->count < MOST_ARGUMENTS)
      call->arguments[call->count] =
          node_with_text(arena, node, arena_substring(arena, start, (size_t)(c - start)));
    call->count += !empty;
    start = c + 1;
    opened = depth > 0;
  }
  if (length > 0 && depth == 0 && !c[strspn(c, " \n")]) return 0;
  return fail_at(node, "%s must be a law with its arguments, such as normal(...), not '%.200s'",
                 what, text);
}
