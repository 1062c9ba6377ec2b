// `rculmc summary`: prints a stored run's table and verdict.
#include "app/output/outputs.h"
#include "app/system/arguments.h"

static PetscErrorCode summary(Arena *arena, const Arguments *arguments, int *status) {
  Analysis analysis;
  PetscCall(analysis_open(arena, arguments->operands.items[0], &analysis));
  print_summary(&analysis);
  *status = EXIT_DONE;
  return 0;
}

const Command command_summary = {
    .name = "summary",
    .usage = "DIR",
    .purpose =
        "Print a run's table and verdict.\nThe run may still be going, or may have been killed.",
    .least_operands = 1,
    .most_operands = 1,
    .run = summary};
