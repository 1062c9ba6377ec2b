// Parses numbers, limits and missing marks, and prints numbers with enough digits.
#include "models/input/text/number.h"

#include "solver/base/arena.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

int count_digits(const char *text) {
  int count = 0;
  while (text[count] >= '0' && text[count] <= '9') count++;
  return count;
}

bool parse_number(const char *text, Number *number) {
  char plain[400];
  size_t length = strlen(text);
  if (length >= sizeof plain) return false;
  memcpy(plain, text, length + 1);
  char *start = plain + (*plain == '+' || *plain == '-'), *end = start + count_digits(start);
  size_t whole = (size_t)(end - start), fraction = 0;
  *number = (Number){0};
  if (*end == '.' || *end == ',') {
    number->mark = *end;
    *end++ = '.';
    fraction = count_digits(end);
    end += fraction;
  }
  if (whole + fraction == 0 || (number->mark == ',' && fraction == 0)) return false;
  number->groupable = fraction == 3 && whole >= 1 && whole <= 3 && *start != '0' && !*end;
  if (*end && strchr("eEdD", *end)) {
    *end++ = 'e';
    end += *end == '+' || *end == '-';
    if (count_digits(end) == 0) return false;
    end += count_digits(end);
  }
  if (*end) return false;
  number->value = strtod(plain, NULL);
  return isfinite(number->value);
}

bool is_number(const char *text) {
  Number number;
  return parse_number(text, &number);
}

bool parse_limit(const char *text, Number *number, int *side) {
  static const char *const signs[] = {"<=", ">=", "<", ">", "\u2264", "\u2265"};
  for (int k = 0; k < COUNT_OF(signs); k++) {
    if (strncmp(text, signs[k], strlen(signs[k])) != 0) continue;
    text += strlen(signs[k]);
    *side = k % 2 ? 1 : -1;
    return parse_number(text + strspn(text, " "), number);
  }
  return false;
}

bool is_missing_mark(const char *text) {
  static const char *const marks[] = {"",     "NA",  "N/A",  "NaN",  "-NaN",
                                      "#N/A", "#NV", "NULL", "None", "<NA>"};
  for (int k = 0; k < COUNT_OF(marks); k++)
    if (strcasecmp(text, marks[k]) == 0) return true;
  return false;
}

Digits exact_digits(double value) {
  Digits digits;
  for (int precision = 15; precision <= 17; precision++) {
    digits = rounded_digits(value, precision);
    if (strtod(digits.text, NULL) == value) break;
  }
  return digits;
}

Digits rounded_digits(double value, int significant) {
  Digits digits;
  (void)snprintf(digits.text, sizeof digits.text, "%.*g", significant, value);
  return digits;
}

int digits_to_tell_apart(double a, double b, int least) {
  double ratio = fmax(fabs(a), fabs(b)) / fabs(a - b);
  return ratio < 1e14 ? (int)fmax(least, ceil(log10(ratio)) + 2) : least;
}
