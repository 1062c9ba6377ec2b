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

PetscErrorCode context_read_table(Context *context, const Node *file, bool or_in_order,
                                  const Column *columns, int count, const Table **result) {
  const char *name = NULL;
  File content;
  Table *table = NEW(context->arena, Table, 1);
  *table = (Table){.column_count = count, .columns = COPY(context->arena, Column, columns, count)};
  for (int c = 0; c < count; c++)
    table->columns[c].is_text |= context_role(context, columns[c].name) != NULL;
  *result = table;
  PetscCall(node_text(file, "a file name", &name));
  if (files_read(context->files, name, MOST_TABLE_BYTES, &content))
    return fail_at(file, "%s", error_message());
  PetscCall(table_read(context->arena, context->files, name, or_in_order, table));
  APPEND(context->arena, context->tables, context->table_count, table);
  if (table->commented)
    warn(&context->warnings,
         "%s:%d: this line and %d more look like data, but start with a comment mark and were "
         "skipped",
         table->path, table->commented_line, table->commented - 1);
  if (table->skipped)
    warn(&context->warnings, "%s: skipped %d row%s with a missing value", table->path,
         table->skipped, table->skipped > 1 ? "s" : "");
  return 0;
}

PetscErrorCode context_read_roles(Context *context, const Node *owner, const char *what,
                                  const char *needed, const Table **table) {
  SCOPED_ARENA(scratch);
  const Node *file = NULL, *selectors = NULL;
  PetscCall(node_require(owner, "file", what, &file));
  PetscCall(node_require(owner, "columns", what, &selectors));
  PetscCall(node_expect_map(selectors, "columns", NULL));
  for (size_t length = 0; *needed; needed += length + strspn(needed + length, ", "))
    PetscCall(node_require(selectors,
                           arena_substring(scratch, needed, length = strcspn(needed, ",")),
                           "`columns`", &(const Node *){NULL}));
  if (selectors->count > MOST_TABLE_COLUMNS)
    return fail_at(selectors, "more columns than the limit of %d", MOST_TABLE_COLUMNS);
  Column *columns = NEW(scratch, Column, selectors->count);
  for (int c = 0; c < selectors->count; c++)
    PetscCall(column_from_node(selectors->keys[c]->text, selectors->items[c], &columns[c]));
  return context_read_table(context, file, false, columns, selectors->count, table);
}
