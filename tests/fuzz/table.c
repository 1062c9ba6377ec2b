// Any bytes must give a table of finite numbers, or an input error.
#include "models/input/table/table.h"

#include "solver/base/numbers.h"

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size) {
  static bool ready;
  if (!ready) ready = !error_install_handler();
  SCOPED_ARENA(arena);
  // Columns are asked for by number, by header, or by header or else in order.
  size_t way = size % 3;
  Files *files = files_in_memory(arena);
  Column columns[] = {
      {.name = "t", .header = way ? "hours" : NULL, .number = 1},
      {.name = "value", .header = way ? "drawdown_m" : NULL, .number = 2, .is_measurement = true},
      {.name = "w", .header = "w", .is_optional = true}};
  Clock clock = {0};
  if (clock_set(&clock, size % 2 ? "2016-06-27 12:00" : "2016-06-27T12:00+02:00", 2)) abort();
  if (size % 7 == 0) columns[0].format = "%d/%m/%y %I:%M:%S.%f %p %z";
  Table table = {.column_count = way == 2 ? 3 : 2, .columns = columns, .clock = &clock};
  files_add(files,
            (File){"data.csv", arena_substring(arena, (const char *)bytes, size), size, false});
  PetscErrorCode code = table_read(arena, files, "data.csv", way == 2, &table);
  if (code && code != ERROR_INPUT) abort();
  for (int c = 0; !code && c < 2; c++)
    if (!all_finite(columns[c].values, table.rows)) abort();
  return 0;
}
