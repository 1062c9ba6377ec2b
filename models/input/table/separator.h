// Works out what sets a table's fields apart.
#pragma once

#include "models/input/table/records.h"

// Records at the top of a file that its layout is judged by.
enum { SAMPLE_RECORDS = 1000 };

enum { SEPARATOR_COUNT = 5 };
extern const char SEPARATORS[SEPARATOR_COUNT];

// The one named by a first line "sep=;", which *text then skips but for its line end; or 0.
char separator_declared(const char **text);

char separator_likeliest(const char *text);

// Whether any field becomes a number when split this way.
bool separator_frees_numbers(const char *text, char separator);
