// Writes run.json: a run's settings, costs and verdict, for scripts to read.
#include "app/output/outputs.h"

#include "app/system/disk.h"
#include "app/system/text.h"

static json_t *by_phase(const int64_t counts[PHASES]) {
  return json_pack("{sI sI}", "warmup", (json_int_t)counts[PHASE_WARMUP], "sampling",
                   (json_int_t)counts[PHASE_SAMPLING]);
}

static json_t *findings_json(const Verdict *verdict) {
  static const char *const severities[] = {"good", "note", "caution", "fault"};
  json_t *findings = json_array();
  for (const Finding *f = verdict->findings; f < verdict->findings + verdict->count; f++)
    json_array_append_new(findings, json_pack("{ss so}", "severity", severities[f->severity],
                                              "text", json_text(f->text)));
  return findings;
}

static void add_details(const Analysis *analysis, json_t *root) {
  const Ledger *ledger = &analysis->results->ledger;
  const Kernel *kernel = analysis->results->problem->sampler.kernel;
  if (!kernel_is_exact(kernel)) json_object_set_new(root, "step", json_finite(ledger->step));
  if (kernel->family == FAMILY_UNDERDAMPED)
    json_object_set_new(root, "gamma", json_finite(ledger->gamma));
  if (ledger->mesh.done)
    json_object_set_new(
        root, "mesh_error",
        json_pack("{sf sf}", "largest", ledger->mesh.largest, "total", ledger->mesh.total));
  const Bridge *bridge = &ledger->survey.coverage.bridge;
  json_object_set_new(root, "log_evidence",
                      analysis->evidence.known
                          ? json_pack("{sf sf}", "value", analysis->evidence.value, "error",
                                      analysis->evidence.error)
                          : json_null());
  json_object_set_new(root, "jumps",
                      json_pack("{sI sI}", "tried", (json_int_t)bridge->proposals.count, "accepted",
                                (json_int_t)bridge->accepted));
  json_object_set_new(root, "coarse_solves", by_phase(ledger->coarse_solves));
  json_object_set_new(root, "discarded_solves",
                      json_integer(PetscMax(0, ledger->discarded_solves)));
  json_object_set_new(root, "guide",
                      !ledger->surrogate.degree
                          ? json_null()
                          : json_pack("{si sI sI so}", "degree", ledger->surrogate.degree, "legs",
                                      (json_int_t)ledger->surrogate.subchains, "accepted",
                                      (json_int_t)ledger->surrogate.accepted, "pareto_k",
                                      json_finite(ledger->surrogate.pareto_k)));
  json_object_set_new(root, "saving_seconds", json_finite(ledger->saving_seconds));
  json_t *shares = json_object();
  for (const FieldMap *map = analysis->maps.items;
       map < analysis->maps.items + analysis->maps.count; map++)
    if (map->parameter->field->modes)
      json_object_set_new(shares, map->parameter->name,
                          json_finite(map->parameter->field->modes->variance_share));
  if (json_object_size(shares)) json_object_set(root, "variance_kept", shares);
  json_decref(shares);
  json_object_set_new(root, "verdict", json_text(analysis->verdict.headline));
  json_object_set_new(root, "findings", findings_json(&analysis->verdict));
  json_object_set(root, "versions", ledger->versions);
}

PetscErrorCode write_run_json(const Analysis *analysis, const char *path) {
  SCOPED_ARENA(scratch);
  const Results *results = analysis->results;
  const Ledger *ledger = &results->ledger;
  const SamplerSettings *settings = &results->problem->sampler;
  json_t *root = json_owned(
      scratch,
      json_pack("{so ss sb ss ss sb ss sb sb si si si sI sI si sI so so s{sf sf}}", "name",
                json_text(results->problem->name), "status", run_status_name(ledger->status),
                "converged", results->convergence.converged, "method", settings->kernel->method,
                "integrator", settings->kernel->integrator, "exact",
                kernel_is_exact(settings->kernel), "basis", ledger->basis, "local_updates",
                ledger->local_updates, "prior_only", !results->problem->has_likelihood, "chains",
                settings->chains, "draws", ledger->draws, "thin", ledger->thin, "warmup_sweeps",
                (json_int_t)ledger->warmup_sweeps, "seed", (json_int_t)settings->seed, "modes",
                ledger->mode_count, "failed_solves",
                (json_int_t)(ledger->failures[PHASE_WARMUP].count +
                             ledger->failures[PHASE_SAMPLING].count),
                "evaluations", by_phase(ledger->evaluations), "solves", by_phase(ledger->solves),
                "seconds", "warmup", ledger->seconds[PHASE_WARMUP], "sampling",
                ledger->seconds[PHASE_SAMPLING]));
  add_details(analysis, root);
  const char *text = json_format(scratch, root);
  return write_whole_file(path, text, strlen(text));
}
