// Numbers as people and programs write them. The program never sets a locale.
#pragma once

#include <stdbool.h>

typedef struct {
  double value;
  char mark;      // the decimal mark that was used: '.', ',' or none
  bool groupable; // the mark could as well separate thousands, as in 1,234
} Number;

// Takes a decimal point or comma, and an exponent after E or Fortran's D. The whole text must be
// one finite number.
bool parse_number(const char *text, Number *number);

bool is_number(const char *text);

// Those that the text begins with.
int count_digits(const char *text);

// A number after < or >, with or without =. *side is -1 for the first, and 1 for the second.
bool parse_limit(const char *text, Number *number, int *side);

// Empty, NA, NaN, #N/A and the like.
bool is_missing_mark(const char *text);

// The shortest text that reads back as the same double.
typedef struct {
  char text[32];
} Digits;
Digits exact_digits(double value);
Digits rounded_digits(double value, int significant);

// The fewest significant digits, from `least`, that show two of the difference. Numbers that differ
// only by rounding need no more.
int digits_to_tell_apart(double a, double b, int least);
