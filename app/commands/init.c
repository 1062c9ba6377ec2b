// `rculmc init`: lists the shipped examples, or copies one.
#include "app/system/arguments.h"
#include "app/system/disk.h"
#include "app/system/terminal.h"

#include <errno.h>

// Installed, the examples are at a fixed place relative to the program; in a checkout, in configs/.
static PetscErrorCode find_examples(Arena *arena, const char **folder) {
  static const char *const places[] = {RCULMC_EXAMPLES_FROM_BIN, "../configs"};
  const char *name = NULL;
  char *program = realpath("/proc/self/exe", NULL);
  arena_defer(arena, free, program);
  for (int k = 0; program && k < COUNT_OF(places); k++) {
    *folder = join_path(arena, files_beside(arena, program, &name)->folder, places[k]);
    if (path_exists(*folder)) return 0;
  }
  return fail_running("the examples are not installed beside this program");
}

// An example's first line is a comment that says what it is.
static const char *headline(Arena *arena, const char *folder, const char *example) {
  File file;
  if (read_whole_file(arena, arena_format(arena, "%s/%s/problem.yaml", folder, example),
                      MOST_YAML_BYTES, &file))
    return NULL;
  const char *text = file.bytes + strspn(file.bytes, "# ");
  return arena_substring(arena, text, strcspn(text, "\n"));
}

static PetscErrorCode copy_example(Arena *arena, const char *source, const char *target) {
  Words names = list_folder(arena, source);
  Files files = {.arena = arena, .folder = source};
  File file;
  for (int k = 0; k < names.count; k++)
    if (files_has(&files, names.items[k]))
      PetscCall(files_read(&files, names.items[k], MOST_TABLE_BYTES, &file));
  PetscCall(write_files(&files, target, false));
  print_message("Next: rculmc run %s", shell_word(arena, join_path(arena, target, "problem.yaml")));
  return 0;
}

static PetscErrorCode init(Arena *arena, const Arguments *arguments, int *status) {
  const char *folder = NULL,
             *wanted = arguments->operands.count ? arguments->operands.items[0] : NULL;
  PetscCall(find_examples(arena, &folder));
  Words examples = list_folder(arena, folder);
  Suggestion suggestion = {.wrong = wanted};
  *status = EXIT_DONE;
  for (int k = 0; k < examples.count; k++) {
    const char *name = examples.items[k], *summary = headline(arena, folder, name);
    if (!summary) continue;
    if (!wanted) printf("%-20s %s\n", name, summary);
    if (wanted && strcmp(name, wanted) == 0)
      return copy_example(arena, join_path(arena, folder, name),
                          arguments->operands.count > 1 ? arguments->operands.items[1] : name);
    if (wanted) suggestion_offer(&suggestion, name);
  }
  return wanted ? fail_input("there is no example '%s'%s ('rculmc init' lists them)", wanted,
                             suggestion_hint(&suggestion))
                : 0;
}

const Command command_init = {.name = "init",
                              .usage = "[EXAMPLE] [DIR]",
                              .purpose =
                                  "List the shipped examples, or copy one to start from.\nThe copy "
                                  "goes to DIR, by default a folder with the example's name.",
                              .most_operands = 2,
                              .run = init};
