#include "models/input/context.h"

void warn(Warnings *warnings, const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  APPEND(warnings->arena, warnings->items, warnings->count,
         arena_vformat(warnings->arena, format, arguments));
  va_end(arguments);
}

PetscErrorCode context_read_table(Context *context, const Node *file, bool or_in_order,
                                  const Column *columns, int count, const Table **result) {
  const char *name = NULL;
  File content;
  Table *table = NEW(context->arena, Table, 1);
  *table = (Table){.column_count = count, .columns = COPY(context->arena, Column, columns, count)};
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
