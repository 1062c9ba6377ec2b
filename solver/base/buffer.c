// Appends bytes and text to a buffer, whose capacity doubles as it fills.
#include "solver/base/buffer.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void release(void *buffer) {
  free(((Buffer *)buffer)->data);
}

Buffer *buffer_create(Arena *arena) {
  Buffer *buffer = NEW(arena, Buffer, 1);
  arena_defer(arena, release, buffer);
  buffer_extend(buffer, 0);
  return buffer;
}

void buffer_clear(Buffer *buffer) {
  buffer->size = 0;
  buffer->data[0] = '\0';
}

void *buffer_extend(Buffer *buffer, size_t bytes) {
  if (buffer->size + bytes >= buffer->capacity) {
    buffer->capacity = PetscMax(2 * buffer->capacity, buffer->size + bytes + 64);
    char *larger = realloc(buffer->data, buffer->capacity);
    if (!larger) {
      (void)fputs("rculmc: error: out of memory\n", stderr);
      _Exit(1);
    }
    buffer->data = larger;
  }
  buffer->size += bytes;
  buffer->data[buffer->size] = '\0';
  return buffer->data + buffer->size - bytes;
}

void buffer_append(Buffer *buffer, const void *bytes, size_t size) {
  if (size) memcpy(buffer_extend(buffer, size), bytes, size);
}

void buffer_text(Buffer *buffer, const char *text) {
  buffer_append(buffer, text, strlen(text));
}

void buffer_format(Buffer *buffer, const char *format, ...) {
  SCOPED_ARENA(scratch);
  va_list arguments;
  va_start(arguments, format);
  buffer_text(buffer, arena_vformat(scratch, format, arguments));
  va_end(arguments);
}
