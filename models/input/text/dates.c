// Parses and formats dates and times of day.
#include "models/input/text/dates.h"

#include "models/input/text/number.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

static const char *const MONTHS[] = {"january",  "february", "march",  "april",     "may",
                                     "june",     "july",     "august", "september", "october",
                                     "november", "december", NULL};
static const char *const WEEKDAYS[] = {"monday", "tuesday",  "wednesday", "thursday",
                                       "friday", "saturday", "sunday",    NULL};

static int take_number(const char **text, int digits) {
  int number = 0;
  for (; digits > 0; digits--) number = 10 * number + *(*text)++ - '0';
  return number;
}

// A name, or three letters or more of it. Returns its place from 1, or 0.
static int take_name(const char **text, const char *const *names) {
  size_t length = 0;
  while (isalpha((unsigned char)(*text)[length])) length++;
  for (int k = 0; length >= 3 && names[k]; k++)
    if (strncasecmp(*text, names[k], length) == 0) {
      *text += length;
      return k + 1;
    }
  return 0;
}

static bool take_word(const char **text, const char *word) {
  const char *start = *text + strspn(*text, " ");
  size_t length = strlen(word);
  if (strncasecmp(start, word, length) != 0 || isalpha((unsigned char)start[length])) return false;
  *text = start + length;
  return true;
}

static double take_fraction(const char **text) {
  double fraction = 0, unit = 1;
  if ((**text != '.' && **text != ',') || !count_digits(*text + 1)) return 0;
  for (++*text; isdigit((unsigned char)**text);) fraction += (unit /= 10) * take_number(text, 1);
  return fraction;
}

static bool take_zone(const char **text, Stamp *stamp) {
  stamp->has_zone = take_word(text, "Z") || take_word(text, "UTC") || take_word(text, "GMT");
  const char *c = *text + strspn(*text, " ");
  int digits = *c == '+' || *c == '-' ? count_digits(c + 1) : 0, sign = *c++ == '-' ? -1 : 1;
  if (!digits) return true;
  if (digits == 3 || digits > 4) return false;
  int hours = take_number(&c, digits > 2 ? 2 : digits), minutes = 0;
  c += digits < 4 && *c == ':';
  if (count_digits(c) == 2) minutes = take_number(&c, 2);
  *text = c;
  stamp->has_zone = true;
  stamp->zone = sign * (3600 * hours + 60 * minutes);
  return hours <= 14 && minutes < 60;
}

// With colons or, after a T, without.
static bool take_time(const char **text, Stamp *stamp) {
  int digits = count_digits(*text), fields[3] = {0}, count = 1;
  bool is_packed = (*text)[digits] != ':';
  if (stamp->has_time || digits > 6 || (is_packed && digits != 4 && digits != 6)) return false;
  fields[0] = take_number(text, is_packed ? 2 : digits);
  for (; count < 3 && (is_packed || **text == ':') && count_digits(*text + !is_packed); count++) {
    *text += !is_packed;
    fields[count] = take_number(text, count_digits(*text) > 1 ? 2 : 1);
  }
  double fraction = count == 3 ? take_fraction(text) : 0;
  bool before_noon = take_word(text, "AM") || take_word(text, "A.M."),
       after_noon = !before_noon && (take_word(text, "PM") || take_word(text, "P.M."));
  if (count < 2 || count_digits(*text) || fields[1] > 59 || fields[2] > 60) return false;
  if ((before_noon || after_noon) && (fields[0] > 12 || (after_noon && !fields[0]))) return false;
  if (before_noon || after_noon) fields[0] = fields[0] % 12 + 12 * after_noon;
  stamp->has_time = true;
  stamp->is_short_time = count == 2 && !before_noon && !after_noon;
  stamp->seconds = 3600.0 * fields[0] + 60 * fields[1] + fields[2] + fraction;
  return take_zone(text, stamp);
}

static bool take_date_field(const char **text, Stamp *stamp, int *count) {
  int digits = count_digits(*text), month = take_name(text, MONTHS);
  if (digits == 8 && !*count && strchr("T _", (*text)[8])) {
    for (; *count < 3; ++*count)
      stamp->numbers[*count] = take_number(text, stamp->digits[*count] = *count ? 2 : 4);
    return stamp->numbers[0] > 1500;
  }
  if (*count == 3 || digits == 3 || digits > 4 || (month ? stamp->named_month : !digits))
    return false;
  stamp->digits[*count] = digits;
  stamp->numbers[(*count)++] = month ? month : take_number(text, digits);
  if (month) stamp->named_month = *count;
  if (!month)
    (void)(take_word(text, "st") || take_word(text, "nd") || take_word(text, "rd") ||
           take_word(text, "th"));
  if (*count == 1) stamp->separator = **text;
  return *count != 2 || stamp->named_month || **text == stamp->separator;
}

bool stamp_parse(const char *text, Stamp *stamp) {
  int count = 0;
  *stamp = (Stamp){0};
  if (strlen(text) > 60 || !isalnum((unsigned char)*text) || !text[count_digits(text)])
    return false;
  take_name(&text, WEEKDAYS);
  while (*(text += strspn(text, count < 3 ? " ,./-" : " ,._"))) {
    bool is_marked = count == 3 && *text == 'T';
    text += is_marked || (count == 3 && *text == ':');
    bool is_time = count_digits(text) && (count == 3 || text[count_digits(text)] == ':') &&
                   (count == 3 || count_digits(text) < 4 || !count);
    if (is_time && !is_marked && text[count_digits(text)] != ':' && stamp->separator) return false;
    if (!(is_time ? take_time(&text, stamp) : take_date_field(&text, stamp, &count))) return false;
  }
  stamp->has_date = count == 3;
  stamp->is_short_time &= !stamp->has_date && !stamp->has_zone;
  stamp->period = stamp->has_date ? 0 : 86400;
  if (!stamp->has_date) return !count && stamp->has_time;
  return stamp->seconds <= 86400 && (stamp->named_month || stamp->separator != ',') &&
         (stamp->named_month || stamp->separator != ' ' || stamp->has_time);
}

static bool asks_for(const char *format, const char *letters) {
  for (const char *c = format; (c = strchr(c, '%')) && c[1]; c += 2)
    if (strchr(letters, c[1])) return true;
  return false;
}

static double period_of(const char *format) {
  if (asks_for(format, "YyFDxc")) return 0;
  if (asks_for(format, "mbBhj")) return 365 * 86400;
  if (asks_for(format, "de")) return 28 * 86400;
  if (asks_for(format, "HkTRXrp")) return 86400;
  return asks_for(format, "Il") ? 43200 : asks_for(format, "M") ? 3600 : 60;
}

static int in_nearest_century(int year, int near_year) {
  return year + 100 * (int)floor((near_year - year + 49) / 100.0);
}

bool stamp_parse_as(const char *text, const char *format, int year, Stamp *stamp) {
  enum { UNSET = -9999 };
  struct tm fields = {.tm_year = UNSET, .tm_mday = 1, .tm_mon = 0};
  char head[128];
  double fraction = 0;
  const char *split = strstr(format, "%f");
  if (strlen(format) >= sizeof head || strstr(format, "%s") || strstr(format, "%Z")) return false;
  bool has_fraction = split && split > format;
  (void)snprintf(head, sizeof head, "%.*s",
                 (int)(has_fraction ? split - format - 1 : (long)strlen(format)), format);
  bool has_date = asks_for(format, "YymbBhdejFDxc");
  if (has_date) fields.tm_year = year - 1900;
  text = strptime(text, head, &fields);
  if (text && (has_fraction || strstr(format, "%S") || strstr(format, "%T")))
    fraction = take_fraction(&text);
  if (text && has_fraction) text = strptime(text, split + 2, &fields);
  if (asks_for(format, "yDx") && !asks_for(format, "C"))
    fields.tm_year = in_nearest_century(fields.tm_year % 100, year) - 1900;
  *stamp =
      (Stamp){.has_date = has_date,
              .has_time = true,
              .has_zone = strstr(format, "%z"),
              .numbers = {fields.tm_year + 1900, fields.tm_mon + 1, fields.tm_mday},
              .digits = {4, 2, 2},
              .seconds = 3600.0 * fields.tm_hour + 60 * fields.tm_min + fields.tm_sec + fraction,
              .zone = (int)fields.tm_gmtoff,
              .period = period_of(format)};
  return text && !*text;
}

// By order: the places of the year, the month and the day.
static const int PLACES[DATE_ORDERS][3] = {{2, 1, 0}, {2, 0, 1}, {0, 1, 2}};

static struct tm calendar_of(const Stamp *stamp, DateOrder order, int near_year) {
  const int *places = PLACES[order];
  int year = stamp->numbers[places[0]];
  if (stamp->digits[places[0]] == 2) year = in_nearest_century(year, near_year);
  return (struct tm){.tm_year = year - 1900,
                     .tm_mon = stamp->numbers[places[1]] - 1,
                     .tm_mday = stamp->numbers[places[2]]};
}

unsigned stamp_orders(const Stamp *stamp, int near_year) {
  unsigned orders = 0;
  for (DateOrder order = 0; order < DATE_ORDERS; order++) {
    const int *places = PLACES[order];
    struct tm given = calendar_of(stamp, order, near_year), normal = given;
    bool fits = stamp->digits[places[0]] >= 2 && stamp->digits[places[1]] <= 2 &&
                stamp->digits[places[2]] <= 2 &&
                (!stamp->named_month || stamp->named_month == places[1] + 1);
    if (fits) timegm(&normal);
    if (!stamp->has_date ||
        (fits && normal.tm_mon == given.tm_mon && normal.tm_mday == given.tm_mday))
      orders |= 1U << (unsigned)order;
  }
  return orders;
}

long stamp_day(const Stamp *stamp, DateOrder order, int near_year) {
  struct tm fields = calendar_of(stamp, order, near_year);
  return timegm(&fields) / 86400;
}

DateText date_text(double seconds, const char *format) {
  DateText result = {""};
  time_t whole = (time_t)floor(fmin(fmax(seconds, -6e10), 2e11) + 0.5);
  struct tm fields;
  if (gmtime_r(&whole, &fields)) (void)strftime(result.text, sizeof result.text, format, &fields);
  return result;
}

DateText stamp_format(const char *text, const Stamp *stamp, DateOrder order) {
  DateText result = {""};
  char *out = result.text, letters[3] = "";
  bool has_noon = strcasestr(text, "AM") || strcasestr(text, "PM");
  letters[PLACES[order][0]] = stamp->digits[PLACES[order][0]] == 2 ? 'y' : 'Y';
  letters[PLACES[order][1]] = stamp->named_month ? 'b' : 'm';
  letters[PLACES[order][2]] = 'd';
  for (int date = 0, time = 0; *text && out + 4 < result.text + sizeof result.text;) {
    int digits = count_digits(text), letter = 0;
    bool follows_colon = time && out[-1] == ':';
    if (digits && time < 3 && (follows_colon || text[digits] == ':'))
      letter = (unsigned char)(has_noon ? "IMS" : "HMS")[time++];
    else if (digits && time == 3 && strchr(".,", out[-1]))
      letter = 'f';
    else if (date < 3 && (digits || take_name(&text, MONTHS)))
      letter = (unsigned char)letters[date++];
    else if (take_name(&text, WEEKDAYS))
      letter = 'a';
    else if (*text != ' ' && (take_word(&text, "AM") || take_word(&text, "PM")))
      letter = 'p';
    else if (time && date == 3 && strchr("+-Z", *text))
      letter = 'z', digits = (int)strlen(text);
    if (letter)
      *out++ = '%', *out++ = (char)letter, text += digits;
    else
      *out++ = *text++;
  }
  return result;
}
