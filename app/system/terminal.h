// Progress, warnings and errors go to standard error, from rank 0 only.
#pragma once

#include "models/input/context.h"

// Set for ranks whose launcher's standard error is a terminal.
#define TERMINAL_VARIABLE "RCULMC_TERMINAL"

void print_message(const char *format, ...) PRINTF_LIKE(1, 2);
void print_warning(const char *format, ...) PRINTF_LIKE(1, 2);
void print_warnings(const Warnings *warnings);

// On a terminal, each progress line replaces the last.
bool progress_is_live(void);
void print_progress(const char *line);
void clear_progress(void);

// "45 s", "3.2 min" and so on.
const char *format_duration(Arena *arena, double seconds);

// A word as a shell would need it typed.
const char *shell_word(Arena *arena, const char *word);

// Writes a paragraph to standard output, wrapped, with its later lines under its first word.
void print_wrapped(const char *bullet, const char *text);
