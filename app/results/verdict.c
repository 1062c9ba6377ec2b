// Assembles the verdict, with the findings on failed solves, discretisation, fit and priors.
#include "app/results/verdict.h"

#include "app/results/sampling_verdict.h"
#include "models/unknowns/field.h"

#include <math.h>

enum { MOST_NAMED = 6 };

static const char *where_failed(const Results *results, const Failures *failures) {
  Buffer *text = buffer_create(results->arena);
  const Parameters *parameters = results->problem->parameters;
  int count = PetscMin(parameters->dimension, FAILURES_WATCHED), shown = 0;
  for (int i = 0; i < count && shown < MOST_NAMED; i++) {
    const Summary *summary = &results->summaries[i];
    bool aside = failures->low[i] > summary->q50 || failures->high[i] < summary->q50;
    if (aside || count <= MOST_NAMED)
      buffer_format(text, "%s%s from %.4g to %.4g", shown++ ? ", " : " The failures had ",
                    element_name(results->arena, parameters, i), failures->low[i],
                    failures->high[i]);
  }
  buffer_format(text, "%s The first cause: %s.", shown ? "." : "", failures->cause);
  return text->data;
}

// A proposal lies about one standard deviation from a draw, so failures among them border the
// posterior.
static void judge_failures(Verdict *verdict, const Results *results) {
  const Ledger *ledger = &results->ledger;
  const Failures *early = &ledger->failures[PHASE_WARMUP],
                 *late = &ledger->failures[PHASE_SAMPLING];
  double share = (double)late->count / fmax(1, (double)ledger->evaluations[PHASE_SAMPLING]);
  if (late->count && !results->problem->has_likelihood)
    verdict_add(verdict, FINDING_NOTE,
                "%" PRId64 " solves failed, so those draws have no predictions.%s", late->count,
                where_failed(results, late));
  else if (share * fmin(results->problem->parameters->dimension, 10) > 2e-3)
    verdict_add(
        verdict, FINDING_CAUTION,
        "%" PRId64
        " solves failed while sampling (%.2g%%), which may have cut off part of the posterior.%s "
        "If the model is meant to hold there, mend the cause; if not, say so with bounds.",
        late->count, 100 * share, where_failed(results, late));
  else if (late->count)
    verdict_add(verdict, FINDING_NOTE,
                "%" PRId64 " solves failed while sampling, too few to matter.%s", late->count,
                where_failed(results, late));
  else if (early->count)
    verdict_add(verdict, FINDING_GOOD,
                "No solve failed near the posterior; %" PRId64
                " failed far from it, at points tried by the survey, warm-up or independence "
                "moves. The first cause: %s.",
                early->count, early->cause);
  else if (ledger->solves[PHASE_SAMPLING])
    verdict_add(verdict, FINDING_GOOD, "No solve failed.");
}

bool mesh_error_matters(MeshError error) {
  return error.total + error.unseen > 1;
}

const char *describe_mesh_error(Arena *arena, const Problem *problem, MeshError error) {
  const char *subject =
      problem->forward->mesh && !error.lies_in_time ? "The mesh" : "The time stepping";
  const char *figures = arena_format(arena,
                                     "with %s, no prediction changes by more than %.2g times the "
                                     "noise, and the root sum of squares of the changes is %.2g",
                                     problem->forward->refinement, error.largest, error.total);
  if (!mesh_error_matters(error))
    return arena_format(arena, "%s is fine enough: %s.", subject, figures);
  return arena_format(
      arena,
      "%s may be too coarse: %s. Estimates could be off by up to %.2g standard deviations.%s",
      subject, figures, error.total + error.unseen, error.advice ? error.advice : "");
}

static void judge_method(Verdict *verdict, const Results *results) {
  const Ledger *ledger = &results->ledger;
  const Kernel *kernel = results->problem->sampler.kernel;
  if (ledger->mesh.done)
    verdict_add(verdict, mesh_error_matters(ledger->mesh) ? FINDING_CAUTION : FINDING_GOOD, "%s",
                describe_mesh_error(verdict->arena, results->problem, ledger->mesh));
  if (!kernel_is_exact(kernel))
    verdict_add(verdict, ledger->bias > 0.12 ? FINDING_CAUTION : FINDING_NOTE,
                "%s with the %s integrator is biased%s. A smaller sampler.step lessens that; the "
                "default sampler is exact.",
                kernel->method, kernel->integrator,
                ledger->draws > 0 && ledger->bias > 0
                    ? arena_format(verdict->arena,
                                   ": at this step, variances may be off by about %.2g%%",
                                   100 * ledger->bias)
                    : "");
  if (ledger->local_updates_failed)
    verdict_add(
        verdict, FINDING_NOTE,
        "Local updates disagreed with a full solve, so those sweeps were undone and the chain "
        "went on with full solves.");
  const Warnings *lists[] = {&results->problem->context.warnings, &ledger->warnings};
  for (int list = 0; list < COUNT_OF(lists); list++)
    for (int k = 0; k < lists[list]->count; k++)
      verdict_add(verdict, list ? FINDING_CAUTION : FINDING_NOTE, "%s.", lists[list]->items[k]);
}

static const char *advise_on_correlation(Arena *arena, const Problem *problem, const Fit *fit) {
  const Group *group = fit->group;
  if (group->series)
    return " The correlation that is given does not account for it, so check the model.";
  if (!group->noise->is_gaussian || group->sides || !fit->curves.along || !(fit->spacing > 0))
    return "";
  const char *name = "memory";
  for (int k = 2; scope_find(problem->experiments.items->scope, name); k++)
    name = arena_format(arena, "memory%d", k);
  return arena_format(arena,
                      " If the model is right and the noise drifts, add `correlation: {%s: %s}` to "
                      "that observation, and `%s: lognormal(log(%.2g), 1.5)` to the parameters.",
                      fit->curves.along->name, name, name,
                      -fit->spacing / log(fmin(fit->correlation, 0.999)));
}

static const char *describe_cohort(Arena *arena, const Group *group, const Cohort *cohort) {
  Buffer *text = buffer_create(arena);
  for (const Variable *v = group->variables; v < group->variables + group->variable_count; v++)
    if (v->labels && v->column)
      buffer_format(text, "%s%s '%s'", text->size ? ", " : "", v->name,
                    variable_text(v, cohort->rows[0]));
  return text->data;
}

static void judge_fit(Verdict *verdict, const Problem *problem, const Fit *fit) {
  const char *name = fit->group->name, *judged = fit->group->series ? "innovations" : "residuals";
  bool too_wide = fit->excess > 0.995 || (fit->excess > 0.94 && fit->coverage < 0.5);
  if (too_wide)
    verdict_add(
        verdict, FINDING_CAUTION,
        "The model misfits '%s': on average the %s are %.3g times as large as the noise would make "
        "them, and they exceed those of simulated data in %.3g%% of the draws. %.0f%% of the data "
        "lie in their 90%% predictive intervals. Check the model, the units and the noise level.",
        name, judged, fit->scatter, 100 * fit->excess, 100 * fit->coverage);
  else if (fit->outlying)
    verdict_add(verdict, FINDING_CAUTION,
                "The model misfits '%s' for %s: there, the %s are on average at least %.2g times "
                "as large as the noise would make them. Check its data and conditions.",
                name, describe_cohort(verdict->arena, fit->group, fit->outlying), judged,
                fit->outlying_scatter);
  else if (fit->correlation > 0.4 && fit->correlation_score > 4 && fit->residual_rms > 0.5)
    verdict_add(verdict, FINDING_CAUTION,
                "The model misfits '%s' systematically: neighbouring %s have correlation %.2f, "
                "where the noise model assumes none. The intervals are likely too narrow.%s",
                name, judged, fit->correlation,
                advise_on_correlation(verdict->arena, problem, fit));
  else
    verdict_add(verdict, FINDING_GOOD,
                "The model fits '%s': %.0f%% of the data lie in their 90%% predictive intervals.",
                name, 100 * fit->coverage);
}

typedef struct {
  Buffer *text;
  int count;
} NameList;

static void list_name(NameList *list, const char *name) {
  if (list->count <= MOST_NAMED)
    buffer_format(list->text, "%s%s", list->count ? ", " : "",
                  list->count < MOST_NAMED ? name : "...");
  list->count++;
}

// Compares each marginal with its prior, on the scale where the prior is uniform. Returns whether
// the data have changed any.
static bool compare_with_prior(const Results *results, const Parameter *p, NameList *uninformed,
                               NameList *remote) {
  Arena *arena = results->arena;
  bool has_tails =
      !p->field && p->prior.family->support != BETWEEN_ARGUMENTS && p->prior.family->tail;
  int loose = 0;
  for (int i = p->first; i < p->first + p->size; i++) {
    double low = prior_probability_below(&p->prior, results->summaries[i].q5),
           high = prior_probability_below(&p->prior, results->summaries[i].q95);
    loose += high - low > 0.8;
    if (has_tails && (high < 1e-3 || low > 1 - 1e-3))
      list_name(remote, element_name(arena, results->problem->parameters, i));
  }
  if (loose == p->size)
    list_name(uninformed, p->name);
  else if (loose)
    list_name(uninformed,
              arena_format(arena, "%d of the %d %s of %s", loose, p->size,
                           p->field && p->field->modes ? "modes" : "elements", p->name));
  return loose < p->size;
}

static void judge_priors(Verdict *verdict, const Results *results) {
  const Parameters *parameters = results->problem->parameters;
  NameList uninformed = {buffer_create(verdict->arena), 0},
           remote = {buffer_create(verdict->arena), 0};
  unsigned users = 0, informed = 0;
  for (const Parameter *p = parameters->items; p < parameters->items + parameters->count; p++) {
    if (p->field && p->field->modes)
      verdict_add(verdict, FINDING_NOTE, "The %d modes of '%s' keep %.1f%% of its prior variance.",
                  p->size, p->name, 100 * p->field->modes->variance_share);
    bool is_informed = !p->prior.proper || p->law_count || !results->problem->has_likelihood ||
                       results->ledger.draws < 20 ||
                       compare_with_prior(results, p, &uninformed, &remote);
    if (is_informed) informed |= p->users;
    users |= p->users;
  }
  if ((users & BY_MODEL) && (informed & (BY_MODEL | BY_PREDICTION | BY_NOISE)) == BY_NOISE)
    verdict_add(verdict, FINDING_CAUTION,
                "The data have informed only the noise, and none of the model's parameters. Check "
                "the times, the places and the units.");
  if (uninformed.count)
    verdict_add(verdict, FINDING_NOTE,
                "The data say little about %s: there, the posterior is nearly the prior.",
                uninformed.text->data);
  if (remote.count)
    verdict_add(
        verdict, FINDING_CAUTION,
        "The posterior of %s lies far out in the prior's tail. Check the prior and its units.",
        remote.text->data);
}

// A clean verdict needs every check to have run.
static void judge_omissions(Verdict *verdict, const Results *results, const Fit *fits) {
  const Problem *problem = results->problem;
  const Ledger *ledger = &results->ledger;
  bool explained = false;
  if (!problem->has_likelihood || !problem->rows || ledger->draws < 4) return;
  for (int k = 0; k < ledger->warnings.count; k++)
    explained = explained || strstr(ledger->warnings.items[k], "could not be checked");
  if (problem->forward && problem->forward->refinement && !ledger->mesh.done && !explained)
    verdict_add(verdict, FINDING_CAUTION, "The discretisation could not be checked: %s.",
                ledger->status == RUN_DONE && !ledger->mesh.stopped
                    ? "this run was made without that check"
                    : "the run has not got that far. 'rculmc resume' checks it at the end");
  if (!fits)
    verdict_add(verdict, FINDING_CAUTION,
                "The fit to the data could not be checked: no draw has usable predictions.");
}

PetscErrorCode verdict_of(const Results *results, const Fit *fits, Verdict *result) {
  static const char *const headlines[] = {
      "This run can be trusted.", "This run can be trusted.",
      "Use this run with care: the sampling converged, but see below.",
      "Do not trust this run yet."};
  Verdict verdict = {.arena = results->arena};
  const Problem *problem = results->problem;
  PetscCall(judge_sampling(&verdict, results));
  judge_omissions(&verdict, results, fits);
  judge_failures(&verdict, results);
  judge_method(&verdict, results);
  for (int g = 0; fits && problem->has_likelihood && g < problem->group_count; g++)
    judge_fit(&verdict, problem, &fits[g]);
  judge_priors(&verdict, results);
  if (!problem->has_likelihood)
    verdict_add(&verdict, FINDING_NOTE, "These are draws from the prior; no data were fitted.");
  verdict.headline = headlines[verdict.worst];
  *result = verdict;
  return 0;
}
