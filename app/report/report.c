// Lays out a run's report, and writes the sections that have no figures.
#include "app/report/report.h"

#include "app/results/display.h"
#include "app/system/terminal.h"
#include "models/input/text/encoding.h"

enum {
  MOST_TABLE_ROWS = 100,
  FEW_ELEMENTS = 12,
  MOST_PROBLEM_BYTES = 100000,
  MOST_GROUPS_SHOWN = 8
};

void report_verdict(Page *page, const Verdict *verdict) {
  static const char *const classes[] = {"good", "good", "caution", "fault"}, *const tags[] = {
                                                                                 "OK", "Note",
                                                                                 "Care", "Stop"};
  html(page, "<section class=\"verdict %s\"><h2>%s</h2><ul>\n", classes[verdict->worst],
       escaped(page, verdict->headline));
  for (const Finding *f = verdict->findings; f < verdict->findings + verdict->count; f++)
    html(page, "<li><b>%s</b> %s</li>\n", tags[f->severity], escaped(page, f->text));
  html(page, "</ul></section>\n");
}

static void report_table(Page *page, const Results *results) {
  const Problem *problem = results->problem;
  int chosen[MOST_TABLE_ROWS], names = problem_name_count(problem);
  int count = choose_names(results, MOST_TABLE_ROWS, FEW_ELEMENTS, chosen);
  html(page, "<h2>Summary</h2>\n<div "
             "class=\"scroll\"><table><tr><th>name<th>mean<th>sd<th>5%%<th>median<th>95%%<th>error "
             "of mean<th>bulk ESS<th>tail ESS<th>R-hat\n");
  for (int k = 0; k < count; k++) {
    const Summary *s = &results->summaries[chosen[k]];
    const char *bad = " class=\"bad\"";
    int digits = summary_digits(s);
    html(page, "<tr><td>%s<td>%.*g<td>%.3g<td>%.*g<td>%.*g<td>%.*g<td>%.2g",
         escaped(page, problem_name_at(page->arena, problem, chosen[k])), digits, s->mean, s->sd,
         digits, s->q5, digits, s->q50, digits, s->q95, s->mcse_mean);
    html(page, "<td%s>%.0f<td%s>%.0f<td%s>%.3f\n", s->ess_bulk < problem->sampler.ess ? bad : "",
         s->ess_bulk, s->ess_tail < problem->sampler.ess ? bad : "", s->ess_tail,
         s->r_hat > problem->sampler.r_hat ? bad : "", s->r_hat);
  }
  html(page, "</table></div>\n");
  if (count < names)
    html(page,
         "<p class=\"aside\">Of vectors and fields, the elements with the lowest ESS are shown; "
         "summary.csv has all %d quantities.</p>\n",
         names);
}

static void report_run(Page *page, const Results *results) {
  const Problem *problem = results->problem;
  const Ledger *ledger = &results->ledger;
  html(page, "<h2>The run</h2>\n<table><tr><td>Model<td class=\"text\">%s\n",
       escaped(page, problem_describe_model(page->arena, problem)));
  html(page, "<tr><td>Sampler<td class=\"text\">%s, %s integrator, %s basis%s; seed %" PRIu64 "\n",
       problem->sampler.kernel->method, problem->sampler.kernel->integrator,
       escaped(page, *ledger->basis ? ledger->basis : "no"),
       ledger->local_updates ? ", local updates" : "", problem->sampler.seed);
  html(page, "<tr><td>Draws<td class=\"text\">%d in each of %d chains, %d sweep%s apart\n",
       ledger->draws, problem->sampler.chains, ledger->thin, ledger->thin > 1 ? "s" : "");
  for (int phase = 0; phase < PHASES; phase++)
    html(page,
         "<tr><td>%s<td class=\"text\">%" PRId64 " evaluations, with %" PRId64 " full and %" PRId64
         " coarse solves, in %s\n",
         phase ? "Sampling" : "Warm-up", ledger->evaluations[phase], ledger->solves[phase],
         ledger->coarse_solves[phase], format_duration(page->arena, ledger->seconds[phase]));
  html(page, "<tr><td>Versions<td class=\"text\">");
  const char *name = NULL, *separator = "";
  json_t *version = NULL;
  json_object_foreach(ledger->versions, name, version) {
    html(page, "%s%s %s", separator, escaped(page, name),
         escaped(page, json_is_string(version) ? json_string_value(version) : ""));
    separator = ", ";
  }
  html(page, "\n</table>\n");
}

static PetscErrorCode report_problem(Page *page, const Recipe *recipe) {
  char *text = NULL;
  PetscCall(decode_text(page->arena, &recipe->files->items[0], recipe->name, &text));
  html(page, "<h2>The problem file</h2>\n<pre>%s</pre>\n",
       escaped(page, arena_format(page->arena, "%.*s", MOST_PROBLEM_BYTES, text)));
  if (strlen(text) > MOST_PROBLEM_BYTES)
    html(page, "<p class=\"aside\">The file goes on; run.db holds all of it.</p>\n");
  if (recipe->settings.count + recipe->petsc.count == 0) return 0;
  html(page, "<p>With these changes:</p><pre>");
  for (int k = 0; k < recipe->settings.count; k++)
    html(page, "--set %s\n", escaped(page, shell_word(page->arena, recipe->settings.items[k])));
  for (int k = 0; k < recipe->petsc.count; k++)
    html(page, "%s %s", k ? "" : "--", escaped(page, recipe->petsc.items[k]));
  html(page, "</pre>\n");
  return 0;
}

static void report_fits(Page *page, const Problem *problem, const Fit *fits) {
  const char *which = problem->has_likelihood ? "posterior" : "prior";
  html(page,
       "<h2>Data and predictions</h2>\n<p class=\"aside\">Dots are measurements. The line is the "
       "%s median of the model, the dark band holds 90%% of its "
       "draws, and the light band adds the noise. Residuals are in units of the noise, and should "
       "show no pattern.</p>\n",
       which);
  for (int g = 0; g < PetscMin(problem->group_count, MOST_GROUPS_SHOWN); g++)
    report_fit(page, &fits[g]);
  if (problem->group_count > MOST_GROUPS_SHOWN)
    html(page, "<p class=\"aside\">posterior.nc has the other %d groups.</p>\n",
         problem->group_count - MOST_GROUPS_SHOWN);
}

PetscErrorCode write_report(const Analysis *analysis, const char *path) {
  SCOPED_ARENA(scratch);
  const Results *results = analysis->results;
  Page page = page_create(scratch, results->problem->name);
  report_verdict(&page, &analysis->verdict);
  if (results->ledger.draws > 0) report_table(&page, results);
  if (analysis->maps.count) html(&page, "<h2>Fields</h2>\n");
  for (int k = 0; k < PetscMin(analysis->maps.count, MOST_GROUPS_SHOWN); k++)
    report_field(&page, &analysis->maps.items[k]);
  if (analysis->fits) report_fits(&page, results->problem, analysis->fits);
  if (results->ledger.draws >= 4) PetscCall(report_draws(&page, results));
  report_domain(&page, results);
  report_run(&page, results);
  PetscCall(report_problem(&page, &results->problem->recipe));
  return page_write(&page, path);
}
