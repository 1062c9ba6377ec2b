// Writes calibration.csv, ranks.csv and calibration.json.
#include "app/jobs/calibration.h"

#include "app/system/disk.h"
#include "app/system/text.h"

static PetscErrorCode write_text(const Calibration *calibration, const char *name,
                                 const char *text) {
  return write_whole_file(join_path(calibration->arena, calibration->set->arguments->output, name),
                          text, strlen(text));
}

PetscErrorCode calibration_write_tables(const Calibration *calibration) {
  Buffer *summary = buffer_create(calibration->arena), *ranks = buffer_create(calibration->arena);
  buffer_text(summary, "name,replicates,coverage50,coverage90,shift_z,spread_z,passes\n");
  buffer_text(ranks, "replicate,status");
  for (const Quantity *q = calibration->quantities;
       q < calibration->quantities + calibration->count; q++) {
    buffer_format(summary, "%s,%d,%.4f,%.4f,%.3f,%.3f,%s\n", q->name, q->ranks.count,
                  q->ranks.coverage50, q->ranks.coverage90, q->ranks.shift, q->ranks.spread,
                  q->passes ? "true" : "false");
    buffer_format(ranks, ",%s", q->name);
  }
  for (int k = 0; k < calibration->set->count; k++) {
    buffer_format(ranks, "\n%d,%s", k + 1, run_status_name(calibration->outcomes[k].status));
    for (int q = 0; q < calibration->count; q++)
      buffer_format(ranks, calibration_rank(&calibration->outcomes[k], q) < 0 ? "," : ",%d",
                    calibration_rank(&calibration->outcomes[k], q));
  }
  buffer_text(ranks, "\n");
  json_t *record = json_pack(
      "{sb ss si si si si}", "passed", calibration->verdict.worst < FINDING_CAUTION, "verdict",
      calibration->verdict.headline, "replicates", calibration->set->count, "ranked",
      calibration->used, "failed", calibration->failed, "unconverged", calibration->unconverged);
  PetscCall(write_text(calibration, "calibration.json",
                       json_format(calibration->arena, json_owned(calibration->arena, record))));
  PetscCall(write_text(calibration, "calibration.csv", summary->data));
  return write_text(calibration, "ranks.csv", ranks->data);
}
