// Spreadsheets and loggers also write a date as one number, which would pass for a time.
#pragma once

#include "models/input/table/columns.h"

// Fails if a column of times could be such dates, all within ten years of the clock's zero.
PetscErrorCode refuse_counted_dates(const Table *table, const Column *column);
