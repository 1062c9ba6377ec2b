// The one place where bytes become text.
#pragma once

#include "models/input/text/files.h"

// Gives UTF-8 with "\n" line ends, from UTF-8, UTF-16, UTF-32 or Windows-1252 with any line ends.
// `path` is for messages. The text is the caller's to change.
PetscErrorCode decode_text(Arena *arena, const File *file, const char *path, char **text);

// Replaces in place what word processors put for a minus sign or a space, and drops what they
// leave that is invisible.
void simplify_typography(char *text);

// The same for a name or a value that must match a table's text. Returns `text` or `room`.
enum { LONGEST_PLAIN = 1024 };
const char *plain_typography(const char *text, char room[LONGEST_PLAIN]);

// The line, from 1, of the first no-break space that stands where YAML needs a plain one; or 0.
int line_of_no_break_space(const char *text);

// A copy in which whatever is not valid UTF-8 has become '?'.
const char *valid_utf8(Arena *arena, const char *text);
