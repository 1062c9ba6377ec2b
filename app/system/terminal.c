// Prints messages, warnings and progress lines, and formats text for a terminal.
#include "app/system/terminal.h"

#include "app/system/rank.h"
#include "solver/base/buffer.h"

#include <unistd.h>

enum { WIDTH = 100 };

static bool progress_showing;

bool progress_is_live(void) {
  return isatty(STDERR_FILENO) || getenv(TERMINAL_VARIABLE);
}

void clear_progress(void) {
  if (progress_showing) (void)fputs("\r\033[K", stderr);
  progress_showing = false;
}

// Users' text may hold control characters, which must not reach a terminal as commands.
static void print_line(const char *prefix, const char *format, va_list arguments) PRINTF_LIKE(2, 0);
static void print_line(const char *prefix, const char *format, va_list arguments) {
  if (!rank_is_root()) return;
  SCOPED_ARENA(scratch);
  char *text = arena_vformat(scratch, format, arguments);
  for (char *c = text; *c; c++)
    if ((unsigned char)*c < ' ' && *c != '\n' && *c != '\t') *c = '?';
  clear_progress();
  (void)fflush(stdout);
  (void)fprintf(stderr, "%s%s\n", prefix, text);
}

void print_message(const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  print_line("", format, arguments);
  va_end(arguments);
}

void print_warning(const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  print_line("warning: ", format, arguments);
  va_end(arguments);
}

void print_warnings(const Warnings *warnings) {
  for (int k = 0; k < warnings->count; k++) print_warning("%s", warnings->items[k]);
}

void print_progress(const char *line) {
  if (!progress_is_live()) {
    (void)fprintf(stderr, "%s\n", line);
    return;
  }
  (void)fprintf(stderr, "\r\033[K%.79s", line);
  progress_showing = true;
}

const char *format_duration(Arena *arena, double seconds) {
  if (seconds < 1e-3) return arena_format(arena, "%.3g µs", seconds * 1e6);
  if (seconds < 1) return arena_format(arena, "%.3g ms", seconds * 1e3);
  if (seconds < 100) return arena_format(arena, "%.*f s", seconds < 10, seconds);
  if (seconds < 6000) return arena_format(arena, "%.1f min", seconds / 60);
  return seconds < 2 * 86400 ? arena_format(arena, "%.1f h", seconds / 3600)
                             : arena_format(arena, "%.1f days", seconds / 86400);
}

const char *shell_word(Arena *arena, const char *word) {
  if (*word &&
      !word[strspn(word, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-+=./,:")])
    return word;
  Buffer *quoted = buffer_create(arena);
  buffer_text(quoted, "'");
  for (; *word; word++)
    buffer_append(quoted, *word == '\'' ? "'\\''" : word, *word == '\'' ? 4 : 1);
  buffer_text(quoted, "'");
  return quoted->data;
}

void print_wrapped(const char *bullet, const char *text) {
  int indent = (int)strlen(bullet), column = indent;
  printf("%s", bullet);
  while (*(text += strspn(text, " \n"))) {
    int length = (int)strcspn(text, " \n");
    if (column > indent && column + 1 + length > WIDTH) column = printf("\n%*s", indent, "") - 1;
    column += printf("%s%.*s", column > indent ? " " : "", length, text);
    text += length;
  }
  printf("\n");
}
