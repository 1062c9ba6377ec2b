// Writes summary.csv: each name's estimates and convergence diagnostics.
#include "app/output/outputs.h"

#include "app/system/disk.h"
#include "app/system/text.h"

void summary_row(const Results *results, int index, Buffer *line) {
  SCOPED_ARENA(scratch);
  const Summary *s = &results->summaries[index];
  const double cells[] = {s->mean,      s->sd,       s->q5,       s->q50,  s->q95,
                          s->mcse_mean, s->ess_bulk, s->ess_tail, s->r_hat};
  csv_text(line, problem_name_at(scratch, results->problem, index));
  for (int k = 0; k < COUNT_OF(cells); k++) csv_number(line, cells[k]);
}

PetscErrorCode write_summary(const Results *results, const char *path) {
  SCOPED_ARENA(scratch);
  Buffer *text = buffer_create(scratch);
  buffer_text(text, SUMMARY_COLUMNS "\n");
  for (int index = 0; index < problem_name_count(results->problem); index++) {
    summary_row(results, index, text);
    buffer_text(text, "\n");
  }
  return write_whole_file(path, text->data, text->size);
}
