// Collects the readers' warnings, and the roles whose values are labels.
#include "models/input/context.h"
#include <string.h>

void warn(Warnings *warnings, const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  const char *text = arena_vformat(warnings->arena, format, arguments);
  va_end(arguments);
  for (int k = 0; k < warnings->count; k++)
    if (strcmp(warnings->items[k], text) == 0) return;
  APPEND(warnings->arena, warnings->items, warnings->count, text);
}

Labels *context_role(const Context *context, const char *role) {
  for (int k = 0; k < context->role_count; k++)
    if (strcmp(context->roles[k]->role, role) == 0) return context->roles[k];
  return NULL;
}

Labels *context_add_role(Context *context, const char *role) {
  if (!context_role(context, role))
    APPEND(context->arena, context->roles, context->role_count,
           labels_create(context->arena, role));
  return context_role(context, role);
}
