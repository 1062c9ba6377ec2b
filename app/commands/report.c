// `rculmc report`: writes report.html from a run's store.
#include "app/report/report.h"
#include "app/system/arguments.h"
#include "app/system/disk.h"

static PetscErrorCode report(Arena *arena, const Arguments *arguments, int *status) {
  Analysis analysis;
  const char *path = arguments->output
                         ? arguments->output
                         : join_path(arena, arguments->operands.items[0], "report.html");
  PetscCall(analysis_open(arena, arguments->operands.items[0], &analysis));
  PetscCall(results_guard_store(analysis.results, path));
  PetscCall(write_report(&analysis, path));
  printf("%s\n", path);
  *status = EXIT_DONE;
  return 0;
}

const Command command_report = {
    .name = "report",
    .usage = "DIR [-o PATH]",
    .purpose = "Write a run's report.html.\nThe run may still be going, or may have been killed.",
    .options = OPTION_OUTPUT,
    .least_operands = 1,
    .most_operands = 1,
    .run = report};
