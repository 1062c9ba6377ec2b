// Writes the draws as plain CSV, or in CmdStan's layout.
#include "app/output/outputs.h"
#include "app/system/disk.h"
#include "app/system/text.h"

// Stan's readers insist on these columns. Nothing here has a tree or leapfrog steps, and a chain
// that diverges keeps no draw.
#define HAMILTONIAN_COLUMNS                                                                        \
  ",accept_stat__,stepsize__,treedepth__,n_leapfrog__,divergent__,energy__"
#define HAMILTONIAN_VALUES ",NaN,NaN,0,0,0,NaN"

typedef struct {
  FILE *stream;
  const char *name;
  int width;
  int only_chain; // for Stan's format; -1 for ours
} Writer;

static PetscErrorCode write_block(void *context, const Block *block) {
  const Writer *writer = context;
  if (writer->only_chain >= 0 && block->chain != writer->only_chain) return 0;
  for (int k = 0; k < block->count; k++) {
    const double *row = block->rows + (size_t)k * writer->width;
    if (writer->only_chain < 0)
      (void)fprintf(writer->stream, "%d,%d", block->chain, block->first + k);
    else
      (void)fprintf(writer->stream, "%.17g" HAMILTONIAN_VALUES, row[0]);
    for (int c = 1; c < writer->width; c++) (void)fprintf(writer->stream, ",%.17g", row[c]);
    (void)fputc('\n', writer->stream);
  }
  return ferror(writer->stream) ? fail_to_write(writer->name) : 0;
}

PetscErrorCode write_draws_csv(const Results *results, FILE *stream, const char *name) {
  SCOPED_ARENA(scratch);
  Series series = results_series(results, SERIES_VALUES);
  Buffer *header = buffer_create(scratch);
  for (int i = 0; i < series.width - 1; i++) {
    buffer_text(header, ",");
    csv_text(header, problem_name_at(scratch, results->problem, i));
  }
  (void)fprintf(stream, "chain,draw%s\n", header->data);
  return series_each_block(&series, write_block, &(Writer){stream, name, series.width, -1});
}

// Stan's readers take their settings from these comments. They claim `hmc`, since under
// `fixed_param` CmdStanR drops lp__ and cannot build a fit.
static void write_stan_settings(const Results *results, int chain, FILE *stream) {
  SCOPED_ARENA(scratch);
  // CmdStanPy assumes adaptation, and refuses a file that claims it had no warm-up.
  int64_t warmup = results->ledger.warmup_sweeps > 0 ? results->ledger.warmup_sweeps : 1;
  (void)fprintf(stream,
                "# stan_version_major = 2\n# stan_version_minor = 26\n# stan_version_patch = 0\n"
                "# model = %s\n# method = sample (Default)\n#   sample\n#     num_samples = %d\n"
                "#     num_warmup = %" PRId64 "\n#     save_warmup = 0\n#     thin = 1\n"
                "#     algorithm = hmc\n#       hmc\n#         engine = nuts\n#           nuts\n"
                "#             max_depth = 10\n#         metric = unit_e\n#         stepsize = 1\n"
                "# id = %d\n# random\n#   seed = %" PRIu64 "\n",
                safe_file_name(scratch, results->problem->name), results->ledger.draws, warmup,
                chain + 1, results->problem->sampler.seed);
}

PetscErrorCode write_stan_csv(const Results *results, int chain, FILE *stream, const char *name) {
  const Problem *problem = results->problem;
  const Parameters *parameters = problem->parameters;
  Series series = results_series(results, SERIES_VALUES);
  write_stan_settings(results, chain, stream);
  (void)fputs("lp__" HAMILTONIAN_COLUMNS, stream);
  for (const Parameter *p = parameters->items; p < parameters->items + parameters->count; p++)
    for (int k = 0; k < p->size; k++)
      (void)(p->indexed ? fprintf(stream, ",%s.%d", p->name, k + 1)
                        : fprintf(stream, ",%s", p->name));
  for (int k = 0; k < problem->derived_count; k++)
    (void)fprintf(stream, ",%s", problem->derived[k].name);
  (void)fputs("\n# Adaptation terminated\n# Step size = 1\n# No free parameters for unit metric\n",
              stream);
  PetscCall(series_each_block(&series, write_block, &(Writer){stream, name, series.width, chain}));
  const double *seconds = results->ledger.seconds;
  (void)fprintf(stream,
                "# \n#  Elapsed Time: %.3f seconds (Warm-up)\n#                %.3f seconds "
                "(Sampling)\n#                %.3f seconds (Total)\n# \n",
                seconds[PHASE_WARMUP], seconds[PHASE_SAMPLING],
                seconds[PHASE_WARMUP] + seconds[PHASE_SAMPLING]);
  return 0;
}
