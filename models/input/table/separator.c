// Guesses a table's separator from its first records.
#include "models/input/table/separator.h"

#include "models/input/text/number.h"

#include "models/input/text/dates.h"
#include <string.h>

const char SEPARATORS[SEPARATOR_COUNT] = {'\t', ';', '|', BLANKS, ','}; // the first wins a tie

typedef struct {
  int rows;     // that it splits into several fields, with a number among them
  double score; // the numbers that it frees, less a little for each other field
} Evidence;

// Blanks also separate the words of a note, so they count only in a row with no other separator
// left over.
static bool has_leftover_comma(const Records *records) {
  for (int k = 0; records->separator == BLANKS && k < records->count; k++)
    if (strchr(records_field(records, k), ',') && !strchr(records_field(records, k), ' ') &&
        !is_number(records_field(records, k)))
      return true;
  return false;
}

static Evidence weigh(const char *text, char separator) {
  SCOPED_ARENA(scratch);
  Records *records = records_create(scratch, text, 1, separator);
  Evidence evidence = {0};
  for (int n = 0; n < SAMPLE_RECORDS && records_next(records); n++) {
    int numbers = has_leftover_comma(records) ? 0 : records_count_numbers(records);
    // Blanks would make up to three numbers of a date.
    for (int k = 0; separator != BLANKS && numbers > 0 && k < records->count; k++)
      evidence.score += 3 * stamp_parse(records_field(records, k), &(Stamp){0});
    if (separator == BLANKS && numbers > 0) evidence.score += 0.25; // its commas are all decimal
    evidence.rows += numbers > 0 && records->count > 1;
    evidence.score += numbers > 0 ? numbers - 1e-3 * (records->count - numbers)
                                  : 1e-5 * (separator != BLANKS && records->count > 1);
  }
  return evidence;
}

// Commas and blanks occur within fields too, but the others hardly do: one that splits most rows
// wins.
char separator_likeliest(const char *text) {
  Evidence evidence[SEPARATOR_COUNT];
  int best = 0, most_rows = 0;
  for (int k = 0; k < SEPARATOR_COUNT; k++) {
    evidence[k] = weigh(text, SEPARATORS[k]);
    most_rows = PetscMax(most_rows, evidence[k].rows);
  }
  for (int k = 0; k < SEPARATOR_COUNT; k++) {
    if (SEPARATORS[k] != BLANKS && SEPARATORS[k] != ',' && 2 * evidence[k].rows > most_rows)
      evidence[k].score += 1e8;
    if (evidence[k].score > evidence[best].score + 1e-6) best = k;
  }
  return SEPARATORS[best];
}

bool separator_frees_numbers(const char *text, char separator) {
  return weigh(text, separator).score > 0.5;
}

char separator_declared(const char **text) {
  const char *line = *text + (**text == '"');
  if (strncasecmp(line, "sep=", 4) != 0 || !line[4] || line[4] == '\n') return 0;
  *text = line + strcspn(line, "\n");
  return line[4];
}
