// Arenas, which own memory and library objects and release them together.
// Code that builds into an arena can return at any error without leaking.
#pragma once

#include "solver/base/error.h"

#include <stdarg.h>
#include <stddef.h>

typedef struct Arena Arena;

Arena *arena_create(void);

// Runs the clean-ups and frees the memory, newest first, then sets *arena to NULL.
void arena_destroy(Arena **arena);

// Declares an arena that lasts until the end of the enclosing block.
// NOLINTNEXTLINE(bugprone-macro-parentheses): it is a declaration
#define SCOPED_ARENA(name) __attribute__((cleanup(arena_destroy))) Arena *name = arena_create()

// Zeroed memory, aligned for any vector unit. Running out of memory ends the program.
void *arena_allocate(Arena *arena, size_t count, size_t size) __attribute__((returns_nonnull));
#define NEW(arena, Type, count) ((Type *)arena_allocate((arena), (size_t)(count), sizeof(Type)))

void *arena_copy(Arena *arena, const void *from, size_t count, size_t size)
    __attribute__((returns_nonnull));
#define COPY(arena, Type, from, count)                                                             \
  ((Type *)arena_copy((arena), (from), (size_t)(count), sizeof(Type)))

// Makes room for one more element in an array that only this function has allocated.
void *arena_grow(Arena *arena, void *array, size_t count, size_t size)
    __attribute__((returns_nonnull));
#define APPEND(arena, array, count, ...)                                                           \
  do {                                                                                             \
    (array) = arena_grow((arena), (void *)(array), (size_t)(count), sizeof(__typeof__(*(array)))); \
    (array)[count] = (__VA_ARGS__);                                                                \
    (count)++;                                                                                     \
  } while (0)

char *arena_format(Arena *arena, const char *format, ...) PRINTF_LIKE(2, 3)
    __attribute__((returns_nonnull));
char *arena_vformat(Arena *arena, const char *format, va_list arguments) PRINTF_LIKE(2, 0)
    __attribute__((returns_nonnull));
char *arena_substring(Arena *arena, const char *start, size_t length)
    __attribute__((returns_nonnull));

// Calls release(object) when the arena is destroyed.
void arena_defer(Arena *arena, void (*release)(void *), void *object);

// Destroys whichever PETSc object *slot then holds. The slot must last as long as the arena.
void arena_defer_petsc(Arena *arena, void *slot);

#define COUNT_OF(array) ((int)(sizeof(array) / sizeof(__typeof__(*(array)))))
