// Finds the command that was asked for, runs it, and turns its outcome into the exit status.
#include "app/parallel/launcher.h"
#include "app/parallel/runtime.h"
#include "app/system/arguments.h"
#include "app/system/terminal.h"
#include "app/system/version.h"
#include "solver/base/interrupt.h"

#include <errno.h>

extern const Command command_run, command_resume, command_check, command_solve, command_simulate,
    command_plan, command_summary, command_report, command_export, command_campaign,
    command_calibrate, command_init;

static const Command *const commands[] = {&command_run,      &command_resume,    &command_check,
                                          &command_solve,    &command_simulate,  &command_plan,
                                          &command_summary,  &command_report,    &command_export,
                                          &command_campaign, &command_calibrate, &command_init};

static void print_overview(void) {
  printf("rculmc: Bayesian inversion of PDE models, from a YAML file to a posterior.\n\n"
         "Usage: rculmc COMMAND [OPTIONS]\n\nCommands:\n");
  for (int k = 0; k < COUNT_OF(commands); k++)
    printf("  %-10s %.*s\n", commands[k]->name, (int)strcspn(commands[k]->purpose, "\n"),
           commands[k]->purpose);
  printf(
      "\n'rculmc COMMAND --help' lists a command's options, and 'rculmc --version' the versions.\n"
      "Exit status: 0 done; 1 failed; 2 bad input; 3 stopped at a cap; 128 + signal if "
      "interrupted.\n");
}

static PetscErrorCode find_command(const char *name, const Command **command) {
  Suggestion suggestion = {.wrong = name};
  for (int k = 0; k < COUNT_OF(commands); k++) {
    *command = commands[k];
    if (strcmp(commands[k]->name, name) == 0) return 0;
    suggestion_offer(&suggestion, commands[k]->name);
  }
  return fail_input("unknown command '%s'%s (see 'rculmc --help')", name,
                    suggestion_hint(&suggestion));
}

static PetscErrorCode dispatch(Words words, int *status) {
  SCOPED_ARENA(arena);
  if (words.count == 0) return fail_input("no command was given; 'rculmc --help' lists them");
  const Command *command = NULL;
  Arguments arguments;
  if (word_place("-h, --help, help", words.items[0]) >= 0) {
    print_overview();
    return 0;
  }
  if (strcmp(words.items[0], "--version") == 0) {
    print_versions();
    return 0;
  }
  PetscCall(find_command(words.items[0], &command));
  PetscCall(arguments_parse(arena, command, words, &arguments));
  if (arguments.help) {
    command_print_help(command);
    return 0;
  }
  bool starts_mpi = command->options & OPTION_PETSC;
  if (starts_mpi) PetscCall(rank_check_launcher());
  return command->run(arena, &arguments, status);
}

int main(int count, char **words) {
  int status = EXIT_DONE;
  PetscErrorCode code = runtime_prepare();
  if (!code) code = dispatch((Words){count - 1, (const char **)words + 1}, &status);
  if ((fflush(stdout) || ferror(stdout)) && !code)
    code = fail_running("cannot write to standard output: %s", strerror(errno));
  if (code == ERROR_INTERRUPTED) {
    status = EXIT_SIGNAL + interrupt_signal();
  } else if (code) {
    print_message("rculmc: error: %s", error_message());
    status = code == ERROR_INPUT ? EXIT_BAD_INPUT : EXIT_FAILED;
  }
  runtime_end();
  return launcher_report(status);
}
