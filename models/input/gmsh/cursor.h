// Reads the numbers and words of a Gmsh file, as text or in binary.
#pragma once

#include "solver/base/arena.h"

// After a fault every read gives 0, so a caller need check only where it would otherwise go on for
// long.
typedef struct {
  const char *path, *start, *next, *end;
  const char *section; // being read
  bool is_binary, is_swapped;
  int size_bytes; // of a count or a tag in binary
  bool failed;
} Cursor;

// Records the first fault, with the file and the line.
void cursor_fail(Cursor *cursor, const char *format, ...) PRINTF_LIKE(2, 3);

// The rest of this line, or else the next that is not blank, without blanks around it. "" at the
// end.
const char *cursor_line(Arena *arena, Cursor *cursor);

long cursor_text_integer(Cursor *cursor); // even in a binary file
long cursor_integer(Cursor *cursor);
long cursor_size(Cursor *cursor);
double cursor_real(Cursor *cursor);

// Passes a number on, if the rest of the file could hold that many things.
int cursor_count(Cursor *cursor, long count);

// Moves past the end of a line, to where binary numbers start.
void cursor_end_line(Cursor *cursor);

// Moves past the line that ends the section. Unless it is `skipped`, nothing else may come first.
void cursor_close(Cursor *cursor, bool skipped);
