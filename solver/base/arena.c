// An arena as a linked list of allocations and clean-up calls, released newest first.
#include "solver/base/arena.h"

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { VECTOR_ALIGNMENT = 64 };

typedef struct Entry {
  struct Entry *older;
  void (*release)(void *);
  void *object;
} Entry;

struct Arena {
  Entry *newest;
};

static void *zeroed(size_t bytes) {
  void *memory = calloc(1, bytes);
  if (memory) return memory;
  (void)fprintf(stderr, "rculmc: error: out of memory (%zu more bytes were needed)\n", bytes);
  _Exit(1);
}

static Entry *add_entry(Arena *arena, size_t extra_bytes) {
  Entry *entry = zeroed(sizeof *entry + extra_bytes);
  entry->older = arena->newest;
  arena->newest = entry;
  return entry;
}

Arena *arena_create(void) {
  return zeroed(sizeof(Arena));
}

void arena_destroy(Arena **arena) {
  if (!*arena) return;
  for (Entry *entry = (*arena)->newest, *older = NULL; entry; entry = older) {
    older = entry->older;
    if (entry->release) entry->release(entry->object);
    free(entry);
  }
  free(*arena);
  *arena = NULL;
}

void *arena_allocate(Arena *arena, size_t count, size_t size) {
  size_t bytes = 0;
  if (__builtin_mul_overflow(count, size, &bytes) || bytes > SIZE_MAX / 4) bytes = SIZE_MAX / 4;
  size_t alignment = bytes >= VECTOR_ALIGNMENT ? VECTOR_ALIGNMENT : _Alignof(max_align_t);
  char *start = (char *)(add_entry(arena, bytes + alignment) + 1);
  return start + (alignment - (uintptr_t)start % alignment) % alignment;
}

void *arena_copy(Arena *arena, const void *from, size_t count, size_t size) {
  void *copy = arena_allocate(arena, count, size);
  if (count) memcpy(copy, from, count * size);
  return copy;
}

void *arena_grow(Arena *arena, void *array, size_t count, size_t size) {
  bool full = (count & (count - 1)) == 0; // capacities are powers of two
  if (array && !full) return array;
  void *larger = arena_allocate(arena, count ? 2 * count : 1, size);
  if (array) memcpy(larger, array, count * size);
  return larger;
}

char *arena_vformat(Arena *arena, const char *format, va_list arguments) {
  va_list again;
  va_copy(again, arguments);
  int length = vsnprintf(NULL, 0, format, again);
  va_end(again);
  size_t bytes = (size_t)PetscMax(0, length) + 1;
  char *text = NEW(arena, char, bytes);
  va_copy(again, arguments);
  (void)vsnprintf(text, bytes, format, again);
  va_end(again);
  return text;
}

char *arena_format(Arena *arena, const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  char *text = arena_vformat(arena, format, arguments);
  va_end(arguments);
  return text;
}

char *arena_substring(Arena *arena, const char *start, size_t length) {
  char *text = NEW(arena, char, length + 1);
  if (length) memcpy(text, start, length);
  return text;
}

void arena_defer(Arena *arena, void (*release)(void *), void *object) {
  Entry *entry = add_entry(arena, 0);
  entry->release = release;
  entry->object = object;
}

static void destroy_petsc_object(void *slot) {
  (void)PetscObjectDestroy(slot);
}

void arena_defer_petsc(Arena *arena, void *slot) {
  arena_defer(arena, destroy_petsc_object, slot);
}
