// Converts a run's record to and from JSON.
#include "app/store/ledger.h"

#include "app/system/text.h"
#include "app/system/version.h"
#include "solver/base/numbers.h"

static const char *const STATUS_NAMES[] = {"unfinished", "done",        "max_draws",
                                           "max_time",   "interrupted", "failed"};

const char *run_status_name(RunStatus status) {
  return STATUS_NAMES[status];
}

Ledger ledger_create(Arena *arena) {
  return (Ledger){.thin = 1,
                  .basis = "",
                  .modes = "",
                  .survey = {.looked = "", .best = ""},
                  .error = "",
                  .surrogate = {.fault = "", .doubt = ""},
                  .warnings.arena = arena,
                  .versions = json_owned(arena, versions_json())};
}

static json_t *phase_json(const Ledger *ledger, Phase phase) {
  const Failures *failures = &ledger->failures[phase];
  json_t *ranges = json_array();
  for (int i = 0; failures->count && i < FAILURES_WATCHED; i++)
    json_array_append_new(
        ranges, json_pack("[oo]", json_finite(failures->low[i]), json_finite(failures->high[i])));
  return json_pack("{sI sI sI sf sI so so}", "coarse_solves",
                   (json_int_t)ledger->coarse_solves[phase], "evaluations",
                   (json_int_t)ledger->evaluations[phase], "solves",
                   (json_int_t)ledger->solves[phase], "seconds", ledger->seconds[phase], "failures",
                   (json_int_t)failures->count, "first_failure", json_text(failures->cause),
                   "failure_ranges", ranges);
}

static json_t *moments_json(Moments moments) {
  return json_pack("[fff]", moments.count, moments.sum, moments.squares);
}

static json_t *survey_json(const SurveyNotes *survey) {
  const Coverage *coverage = &survey->coverage;
  json_t *components = json_array();
  for (int b = 0; b < coverage->count; b++)
    json_array_append_new(components,
                          json_pack("[ioo]", coverage->mode[b], json_finite(coverage->mass[b]),
                                    json_finite(coverage->visits[b])));
  return json_pack(
      "{so so si si sb sb sb sb sb so so so so so sf}", "looked", json_text(survey->looked), "best",
      json_text(survey->best), "remaps", survey->restarts, "jumps", survey->proposals, "has_valley",
      survey->has_valley, "cut_short", survey->cut_short, "unfinished", survey->unfinished,
      "improper", survey->improper, "outgrown", survey->missed_a_point, "bumps", components,
      "sample_size", json_finite(coverage->sample_size), "log_evidence",
      json_finite(coverage->log_evidence), "proposals", moments_json(coverage->bridge.proposals),
      "draws", moments_json(coverage->bridge.draws), "accepted", coverage->bridge.accepted);
}

PetscErrorCode ledger_save(Store *store, const Ledger *ledger) {
  SCOPED_ARENA(scratch);
  json_t *warnings = json_array();
  for (int k = 0; k < ledger->warnings.count; k++)
    json_array_append_new(warnings, json_text(ledger->warnings.items[k]));
  json_t *root = json_owned(
      scratch,
      json_pack(
          "{ss sb sb si si sI sf so so sb sb ss sf sf sf si so so s{sb sb sf sf sb so} so sO so}",
          "status", STATUS_NAMES[ledger->status], "outputs_written", ledger->outputs_written,
          "erratic", ledger->erratic, "draws", ledger->draws, "thin", ledger->thin, "warmup_sweeps",
          (json_int_t)ledger->warmup_sweeps, "saving_seconds", ledger->saving_seconds, "warmup",
          phase_json(ledger, PHASE_WARMUP), "sampling", phase_json(ledger, PHASE_SAMPLING),
          "local_updates", ledger->local_updates, "local_updates_failed",
          ledger->local_updates_failed, "basis", ledger->basis, "gamma", ledger->gamma, "step",
          ledger->step, "bias", ledger->bias, "mode_count", ledger->mode_count, "modes",
          json_text(ledger->modes), "error", json_text(ledger->error), "mesh", "done",
          ledger->mesh.done, "stopped", ledger->mesh.stopped, "largest", ledger->mesh.largest,
          "total", ledger->mesh.total, "lies_in_time", ledger->mesh.lies_in_time, "advice",
          json_text(ledger->mesh.advice ? ledger->mesh.advice : ""), "warnings", warnings,
          "versions", ledger->versions, "opening", survey_json(&ledger->survey)));
  if (!root) return fail_running("the run's record holds a number that is not finite");
  const SurrogateNotes *surrogate = &ledger->surrogate;
  json_object_set_new(root, "unseen_error", json_finite(ledger->mesh.unseen));
  json_object_set_new(root, "discarded_solves", json_integer(ledger->discarded_solves));
  json_object_set_new(root, "guide",
                      json_pack("{si si sb sb sf sf so ss ss}", "degree", surrogate->degree,
                                "logarithms", surrogate->logarithms, "is_coarse",
                                surrogate->is_coarse, "is_timid", surrogate->is_auxiliary, "legs",
                                surrogate->subchains, "accepted", surrogate->accepted, "pareto_k",
                                json_finite(surrogate->pareto_k), "fault", surrogate->fault,
                                "doubt", surrogate->doubt));
  const char *text = json_format(scratch, root);
  return store_put(store, "ledger", text, strlen(text));
}

static double number_at(const json_t *object, const char *key) {
  return json_number_value(json_object_get(object, key));
}

static bool flag_at(const json_t *object, const char *key) {
  return json_is_true(json_object_get(object, key));
}

static const char *text_at(const json_t *object, const char *key) {
  const char *text = json_string_value(json_object_get(object, key));
  return text ? text : "";
}

static void restore_phase(const json_t *object, Phase phase, Ledger *ledger) {
  Failures *failures = &ledger->failures[phase];
  ledger->evaluations[phase] = (int64_t)number_at(object, "evaluations");
  ledger->solves[phase] = (int64_t)number_at(object, "solves");
  ledger->coarse_solves[phase] = (int64_t)number_at(object, "coarse_solves");
  ledger->seconds[phase] = number_at(object, "seconds");
  failures->count = (int64_t)number_at(object, "failures");
  (void)snprintf(failures->cause, sizeof failures->cause, "%s", text_at(object, "first_failure"));
  for (int i = 0; i < FAILURES_WATCHED; i++) {
    const json_t *range = json_array_get(json_object_get(object, "failure_ranges"), i);
    failures->low[i] = json_number_value(json_array_get(range, 0));
    failures->high[i] = json_number_value(json_array_get(range, 1));
  }
}

static double item_at(const json_t *array, int index) {
  return json_number_value(json_array_get(array, index));
}

static Moments moments_at(const json_t *object, const char *key) {
  const json_t *array = json_object_get(object, key);
  return (Moments){item_at(array, 0), item_at(array, 1), item_at(array, 2)};
}

static void restore_survey(const json_t *object, SurveyNotes *survey) {
  const json_t *components = json_object_get(object, "bumps");
  *survey = (SurveyNotes){
      .looked = text_at(object, "looked"),
      .best = text_at(object, "best"),
      .restarts = (int)number_at(object, "remaps"),
      .proposals = (int)number_at(object, "jumps"),
      .has_valley = flag_at(object, "has_valley"),
      .cut_short = flag_at(object, "cut_short"),
      .unfinished = flag_at(object, "unfinished"),
      .improper = flag_at(object, "improper"),
      .missed_a_point = flag_at(object, "outgrown"),
      .coverage = {.count = (int)PetscMin(json_array_size(components), (size_t)MOST_COMPONENTS),
                   .sample_size = number_at(object, "sample_size"),
                   .log_evidence = number_at(object, "log_evidence"),
                   .bridge = {moments_at(object, "proposals"), moments_at(object, "draws"),
                              number_at(object, "accepted")}}};
  for (int b = 0; b < survey->coverage.count; b++) {
    survey->coverage.mode[b] =
        (int)clamp(item_at(json_array_get(components, b), 0), 0, MOST_COMPONENTS - 1);
    survey->coverage.mass[b] = item_at(json_array_get(components, b), 1);
    survey->coverage.visits[b] = item_at(json_array_get(components, b), 2);
  }
}

PetscErrorCode ledger_restore(Arena *arena, Store *store, Ledger *ledger) {
  Buffer *content = buffer_create(arena);
  PetscCall(store_get(store, "ledger", content));
  const json_t *root = json_owned(arena, json_loadb(content->data, content->size, 0, NULL));
  if (!root) return store_damaged(store, "its record of the run is missing");
  const json_t *mesh = json_object_get(root, "mesh"), *warnings = json_object_get(root, "warnings");
  *ledger =
      (Ledger){.outputs_written = flag_at(root, "outputs_written"),
               .erratic = flag_at(root, "erratic"),
               .draws = (int)number_at(root, "draws"),
               .thin = (int)number_at(root, "thin"),
               .warmup_sweeps = (int64_t)number_at(root, "warmup_sweeps"),
               .saving_seconds = number_at(root, "saving_seconds"),
               .local_updates = flag_at(root, "local_updates"),
               .local_updates_failed = flag_at(root, "local_updates_failed"),
               .basis = text_at(root, "basis"),
               .gamma = number_at(root, "gamma"),
               .step = number_at(root, "step"),
               .bias = number_at(root, "bias"),
               .mode_count = (int)number_at(root, "mode_count"),
               .modes = text_at(root, "modes"),
               .error = text_at(root, "error"),
               .mesh = {flag_at(mesh, "done"), flag_at(mesh, "stopped"), number_at(mesh, "largest"),
                        number_at(mesh, "total"), flag_at(mesh, "lies_in_time"),
                        text_at(mesh, "advice"), number_at(root, "unseen_error")},
               .warnings.arena = arena,
               .versions = json_object_get(root, "versions")};
  for (int k = 0; k < COUNT_OF(STATUS_NAMES); k++)
    if (strcmp(STATUS_NAMES[k], text_at(root, "status")) == 0) ledger->status = k;
  const json_t *surrogate = json_object_get(root, "guide");
  ledger->discarded_solves = (int64_t)number_at(root, "discarded_solves");
  ledger->surrogate =
      (SurrogateNotes){(int)number_at(surrogate, "degree"), (int)number_at(surrogate, "logarithms"),
                       flag_at(surrogate, "is_coarse"),     flag_at(surrogate, "is_timid"),
                       number_at(surrogate, "legs"),        number_at(surrogate, "accepted"),
                       number_at(surrogate, "pareto_k"),    text_at(surrogate, "fault"),
                       text_at(surrogate, "doubt")};
  restore_survey(json_object_get(root, "opening"), &ledger->survey);
  restore_phase(json_object_get(root, "warmup"), PHASE_WARMUP, ledger);
  restore_phase(json_object_get(root, "sampling"), PHASE_SAMPLING, ledger);
  for (size_t k = 0; k < json_array_size(warnings); k++)
    warn(&ledger->warnings, "%s", json_string_value(json_array_get(warnings, k)));
  return 0;
}
