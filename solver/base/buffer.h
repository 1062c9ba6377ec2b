// A growing run of bytes, always followed by a NUL so that it can serve as a string.
#pragma once

#include "solver/base/arena.h"

typedef struct {
  char *data;
  size_t size, capacity;
} Buffer;

Buffer *buffer_create(Arena *arena) __attribute__((returns_nonnull));
void buffer_clear(Buffer *buffer);

// Lengthens the buffer and returns the new bytes, for the caller to fill.
void *buffer_extend(Buffer *buffer, size_t bytes) __attribute__((returns_nonnull));
void buffer_append(Buffer *buffer, const void *bytes, size_t size);
void buffer_text(Buffer *buffer, const char *text);
void buffer_format(Buffer *buffer, const char *format, ...) PRINTF_LIKE(2, 3);
