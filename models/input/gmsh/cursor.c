// Scans a Gmsh file's numbers and lines, and records the first fault with its line.
#include "models/input/gmsh/cursor.h"

#include <math.h>
#include <stdint.h>
#include <string.h>

void cursor_fail(Cursor *cursor, const char *format, ...) {
  if (cursor->failed) return;
  SCOPED_ARENA(scratch);
  va_list arguments;
  va_start(arguments, format);
  const char *cause = arena_vformat(scratch, format, arguments);
  va_end(arguments);
  int line = 1;
  for (const char *c = cursor->start; c < cursor->next; c++) line += *c == '\n';
  if (cursor->is_binary)
    error_record("%s, at byte %td: %s", cursor->path, cursor->next - cursor->start, cause);
  else
    error_record("%s:%d: %s", cursor->path, line, cause);
  cursor->failed = true;
  cursor->next = cursor->end;
}

static void fail_at_end(Cursor *cursor) {
  cursor_fail(cursor, "the file ends within %.40s; it may have been cut short", cursor->section);
}

static bool is_blank(char c) {
  return c == ' ' || c == '\n' || c == '\r' || c == '\t';
}

static void skip_blanks(Cursor *cursor) {
  while (cursor->next < cursor->end && is_blank(*cursor->next)) cursor->next++;
}

const char *cursor_line(Arena *arena, Cursor *cursor) {
  skip_blanks(cursor);
  const char *start = cursor->next, *end = start;
  while (end < cursor->end && *end != '\n') end++;
  cursor->next = end;
  while (end > start && is_blank(end[-1])) end--;
  return arena_substring(arena, start, (size_t)(end - start));
}

void cursor_end_line(Cursor *cursor) {
  while (cursor->is_binary && cursor->next < cursor->end && *cursor->next++ != '\n') continue;
}

static double text_number(Cursor *cursor, bool whole) {
  char word[64], *end = word;
  size_t length = 0;
  skip_blanks(cursor);
  while (cursor->next < cursor->end && !is_blank(*cursor->next) && length + 1 < sizeof word)
    word[length++] = *cursor->next++;
  word[length] = '\0';
  double value = whole ? (double)strtol(word, &end, 10) : strtod(word, &end);
  if (!length) fail_at_end(cursor);
  if (end != word + length || (whole && fabs(value) > 1e15))
    cursor_fail(cursor, "%.40s is damaged: '%s' stands where a %snumber should", cursor->section,
                word, whole ? "whole " : "");
  return cursor->failed ? 0 : value;
}

static void read_bytes(Cursor *cursor, void *value, size_t size) {
  if ((size_t)(cursor->end - cursor->next) < size) fail_at_end(cursor);
  for (size_t k = 0; k < size && !cursor->failed; k++)
    ((char *)value)[cursor->is_swapped ? size - 1 - k : k] = *cursor->next++;
}

long cursor_text_integer(Cursor *cursor) {
  return (long)text_number(cursor, true);
}

long cursor_integer(Cursor *cursor) {
  int32_t value = 0;
  if (!cursor->is_binary) return cursor_text_integer(cursor);
  read_bytes(cursor, &value, sizeof value);
  return value;
}

long cursor_size(Cursor *cursor) {
  int64_t value = 0;
  if (!cursor->is_binary || cursor->size_bytes == 4) return cursor_integer(cursor);
  read_bytes(cursor, &value, sizeof value);
  return value;
}

double cursor_real(Cursor *cursor) {
  double value = 0;
  if (!cursor->is_binary) return text_number(cursor, false);
  read_bytes(cursor, &value, sizeof value);
  return value;
}

int cursor_count(Cursor *cursor, long count) {
  if (count < 0 || count > (cursor->end - cursor->next) / 2)
    cursor_fail(cursor,
                "%.40s lists %ld entries, which the rest of the file cannot hold; it may have been "
                "cut short",
                cursor->section, count);
  return cursor->failed ? 0 : (int)count;
}

void cursor_close(Cursor *cursor, bool skipped) {
  SCOPED_ARENA(scratch);
  const char *closing = arena_format(scratch, "$End%s", cursor->section + 1);
  skip_blanks(cursor);
  const char *found =
      memmem(cursor->next, (size_t)(cursor->end - cursor->next), closing, strlen(closing));
  if (!found) fail_at_end(cursor);
  if (found != cursor->next && !skipped)
    cursor_fail(cursor, "%.40s is damaged: it has more entries than it says", cursor->section);
  if (!cursor->failed) cursor->next = found + strlen(closing);
}
