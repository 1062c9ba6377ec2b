// `rculmc export`: writes a run's draws as CSV, Stan's CSV or netCDF.
#include "app/output/outputs.h"
#include "app/system/arguments.h"
#include "app/system/disk.h"
#include "app/system/terminal.h"

static PetscErrorCode export_csv(Results *results, const char *path) {
  Output *output = NULL;
  if (!path) return write_draws_csv(results, stdout, "to standard output");
  PetscCall(output_open(results->arena, path, &output));
  PetscCall(write_draws_csv(results, output->stream, path));
  return output_commit(output);
}

// Stan has a file for each chain: PATH/chain_1.csv and so on, or NAME_1.csv for a PATH of NAME.csv.
static PetscErrorCode export_stan(Results *results, const char *path) {
  Arena *arena = results->arena;
  if (!path) path = join_path(arena, results->folder, "stan-csv");
  size_t length = strlen(path);
  bool is_stem = length > 4 && strcmp(path + length - 4, ".csv") == 0;
  if (!is_stem) PetscCall(make_folder(path));
  const char *stem =
      is_stem ? arena_substring(arena, path, length - 4) : join_path(arena, path, "chain");
  for (int chain = 0; chain < results->problem->sampler.chains; chain++) {
    SCOPED_ARENA(scratch);
    Output *output = NULL;
    PetscCall(output_open(scratch, arena_format(scratch, "%s_%d.csv", stem, chain + 1), &output));
    PetscCall(write_stan_csv(results, chain, output->stream, output->path));
    PetscCall(output_commit(output));
    printf("%s\n", output->path);
  }
  return 0;
}

static PetscErrorCode export_netcdf(Results *results, const char *path) {
  Analysis analysis;
  if (!path) path = join_path(results->arena, results->folder, "posterior.nc");
  PetscCall(results_summarise(results));
  PetscCall(analysis_of(results, &analysis));
  PetscCall(write_netcdf(&analysis, path));
  printf("%s\n", path);
  return 0;
}

static PetscErrorCode export(Arena *arena, const Arguments *arguments, int *status) {
  static const char formats[] = "csv, stan-csv, netcdf";
  static PetscErrorCode (*const exporters[])(Results *, const char *) = {export_csv, export_stan,
                                                                         export_netcdf};
  int format = word_place(formats, arguments->format);
  Results *results = NULL;
  if (format < 0)
    return fail_input("unknown format '%s'%s (valid: %s)", arguments->format,
                      word_hint(formats, arguments->format), formats);
  PetscCall(results_open(arena, arguments->operands.items[0], &results));
  PetscCall(results_guard_store(results, arguments->output));
  if (results->ledger.status != RUN_DONE)
    print_warning("this run has not reached its goal; it has %d draws a chain",
                  results->ledger.draws);
  *status = EXIT_DONE;
  return exporters[format](results, arguments->output);
}

const Command command_export = {.name = "export",
                                .usage = "DIR --format csv|stan-csv|netcdf [-o PATH]",
                                .purpose =
                                    "Write a run's draws for other programs.\nWithout -o, csv goes "
                                    "to standard output, and the others into the run's folder.",
                                .options = OPTION_FORMAT | OPTION_OUTPUT,
                                .required = OPTION_FORMAT,
                                .least_operands = 1,
                                .most_operands = 1,
                                .run = export};
