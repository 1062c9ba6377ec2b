// The report's figures of the draws: marginal histograms, pair plots and traces.
#include "app/report/report.h"

#include "app/results/display.h"
#include "solver/base/numbers.h"

enum {
  MOST_MARGINALS = 24,
  FEW_MARGINALS = 8,
  MOST_PAIRED = 6,
  MOST_TRACES = 6,
  MOST_CHAINS_DRAWN = 4,
  BINS = 30,
  MOST_SAMPLED = 8000,
  PAIR_POINTS = 500,
  TRACE_POINTS = 250,
};

// One name's draws, thinned evenly.
typedef struct {
  int index, chains, length, stride;
  double *values;
  Axis axis; // around all but the far tails
} Sample;

static Axis bulk_axis(Arena *arena, const char *name, const double *values, size_t count) {
  double *sorted = COPY(arena, double, values, count);
  size_t finite = 0;
  for (size_t k = 0; k < count; k++)
    if (isfinite(sorted[k])) sorted[finite++] = sorted[k];
  qsort(sorted, finite, sizeof *sorted, compare_doubles);
  return axis_around(name, sorted + finite / 1000, finite - 2 * (finite / 1000), 20);
}

static PetscErrorCode read_sample(Arena *arena, const Results *results, int index, Sample *sample) {
  SCOPED_ARENA(scratch);
  Series series = results_series(results, SERIES_VALUES);
  double *trace = NEW(scratch, double, (size_t)series.chains *series.length);
  PetscCall(series_read_columns(&series, &(int){index + 1}, 1, trace));
  int stride = (int)fmin(ceil((double)series.chains * series.length / MOST_SAMPLED),
                         series.length / 4.0),
      length = series.length / stride;
  *sample = (Sample){
      index, series.chains, length, stride, NEW(arena, double, (size_t)series.chains *length), {0}};
  for (size_t k = 0; k < (size_t)series.chains * length; k++)
    sample->values[k] = trace[k / length * series.length + k % length * stride];
  sample->axis = bulk_axis(scratch, problem_name_at(arena, results->problem, index), sample->values,
                           (size_t)series.chains * length);
  return 0;
}

static double along(Axis axis, double share) {
  return axis.logarithmic ? axis.low * pow(axis.high / axis.low, share)
                          : axis.low + share * (axis.high - axis.low);
}

static double share_of(Axis axis, double value) {
  return axis.logarithmic ? log(value / axis.low) / log(axis.high / axis.low)
                          : (value - axis.low) / (axis.high - axis.low);
}

// Both densities are per unit of the axis' length, so they compare directly on either scale.
static void plot_histogram(Page *page, const Sample *sample, const Prior *prior) {
  enum { PRIOR_POINTS = 100 };
  Axis axis = sample->axis;
  int count = sample->chains * sample->length;
  double heights[BINS] = {0}, tallest = 1;
  for (int k = 0; k < count; k++) {
    double place = share_of(axis, sample->values[k]) * BINS;
    if (place >= 0 && place < BINS)
      tallest = fmax(tallest, heights[(int)place] += (double)BINS / count);
  }
  plot(page, "$bins << END\n");
  for (int k = 0; k < BINS; k++)
    plot(page, "%.15g %.4g\n%.15g %.4g\n", along(axis, (double)k / BINS), heights[k],
         along(axis, (k + 1.0) / BINS), heights[k]);
  plot(page, "END\n$prior << END\n");
  for (int k = 0; prior && k <= PRIOR_POINTS; k++) {
    double x = along(axis, (double)k / PRIOR_POINTS),
           length = axis.logarithmic ? x * log(axis.high / axis.low) : axis.high - axis.low;
    plot(page, "%.15g %.4g\n", x, exp(prior_log_density(prior, x)) * length);
  }
  plot(page, "END\nunset logscale y\nset yrange [0:%g]\nunset ytics\n", 1.1 * tallest);
  plot(page, "plot $bins u 1:2 w filledcurves y=0 fs solid 0.45 noborder lc '%s'", COLOURS[0]);
  plot(page, prior ? ", $prior u 1:2 w l lw 2 lc '%s'\n" : " # %s\n", COLOURS[1]);
}

static void draw_marginals(Page *page, const Problem *problem, const Sample *samples, int count) {
  html(page,
       "<h2>Marginals</h2>\n<p class=\"aside\">The draws are in blue, and the prior's density is "
       "the orange line. Where that lies flat along the "
       "bottom, the prior is much wider than the posterior.%s</p>\n<div class=\"figures\">\n",
       count < problem_name_count(problem)
           ? " Of vectors and fields, the elements with the lowest ESS are shown."
           : "");
  for (const Sample *sample = samples; sample < samples + count; sample++) {
    const Prior *prior = sample->index < problem->parameters->dimension &&
                                 !parameter_at(problem->parameters, sample->index)->law_count
                             ? &parameter_at(problem->parameters, sample->index)->prior
                             : NULL;
    page_figure(page, count == 3 || count == 6 ? 350 : 262, 200, NULL);
    plot_axis(page, "x", sample->axis, count == 3 || count == 6 ? 300 : 220);
    plot(page, "set ylabel 'density'\n");
    plot_histogram(page, sample, prior && prior->proper ? prior : NULL);
  }
  html(page, "</div>\n");
}

static void draw_pairs(Page *page, const Sample *const *samples, int count) {
  int cells = count - 1,
      side = cells > 3   ? 190
             : cells > 1 ? 250
                         : 380,
      total = samples[0]->chains * samples[0]->length;
  int width = cells * side + 130, height = cells * side * 4 / 5 + 70;
  html(page, "<h2>Pairs</h2>\n");
  page_figure(page, width, height, NULL);
  plot(page, "$pairs << END\n");
  for (int k = 0; k < total; k += (total + PAIR_POINTS - 1) / PAIR_POINTS)
    for (int v = 0; v < count; v++)
      plot(page, "%.12g%c", samples[v]->values[k], v + 1 < count ? ' ' : '\n');
  plot(page, "END\nset border 15 lc '#555555'\nset multiplot\n");
  for (int row = 0; row < cells; row++)
    for (int column = 0; column <= row; column++) {
      Axis x = samples[column]->axis, y = samples[row + 1]->axis;
      if (row + 1 < cells) x.label = NULL;
      if (column > 0) y.label = NULL;
      double left = 125.0 + column * side, bottom = 62.0 + (cells - 1 - row) * side * 0.8;
      plot(page,
           "set lmargin at screen %g\nset rmargin at screen %g\nset bmargin at screen %g\nset "
           "tmargin at screen %g\n",
           left / width, (left + side - 16) / width, bottom / height,
           (bottom + side * 0.8 - 12) / height);
      plot_axis(page, "x", x, side - 16);
      plot_axis(page, "y", y, side * 4 / 5 - 12);
      plot(page, "plot $pairs u %d:%d w p pt 7 ps 0.3 lc '#80%s'\n", column + 1, row + 2,
           COLOURS[0] + 1);
    }
}

static void draw_trace(Page *page, const Sample *sample) {
  int chains = PetscMin(sample->chains, MOST_CHAINS_DRAWN);
  page_figure(page, 530, 200, NULL);
  plot_axis(page, "x", (Axis){"draw", 0, (double)sample->length * sample->stride, false}, 440);
  plot_axis(page, "y", sample->axis, 140);
  plot(page, "set lmargin 12\n$trace << END\n");
  for (int k = 0; k < sample->length; k += (sample->length + TRACE_POINTS - 1) / TRACE_POINTS) {
    plot(page, "%d", k * sample->stride);
    for (int c = 0; c < chains; c++) plot(page, " %.12g", sample->values[c * sample->length + k]);
    plot(page, "\n");
  }
  plot(page, "END\nplot ");
  for (int c = 0; c < chains; c++)
    plot(page, "%s$trace u 1:%d w l lw 0.8 lc '#50%s'", c ? ", " : "", c + 2, COLOURS[c] + 1);
  plot(page, "\n");
}

static bool is_drawable(const Results *results, const Sample *sample) {
  return isfinite(results->summaries[sample->index].sd) && results->summaries[sample->index].sd > 0;
}

PetscErrorCode report_draws(Page *page, const Results *results) {
  int chosen[MOST_MARGINALS], drawable = 0,
                              count = choose_names(results, MOST_MARGINALS, FEW_MARGINALS, chosen);
  Sample samples[MOST_MARGINALS];
  const Sample *leading[MOST_MARGINALS];
  for (int k = 0; k < count; k++) {
    PetscCall(read_sample(page->arena, results, chosen[k], &samples[k]));
    if (is_drawable(results, &samples[k]) && chosen[k] < results->problem->parameters->dimension)
      leading[drawable++] = &samples[k];
  }
  draw_marginals(page, results->problem, samples, count);
  if (drawable > 1) draw_pairs(page, leading, PetscMin(drawable, MOST_PAIRED));
  html(page, "<h2>Traces</h2>\n<p class=\"aside\">Each colour is a chain. They should overlap, "
             "without drift. The parameters with the lowest ESS are shown.</p>\n"
             "<div class=\"figures\">\n");
  for (int k = 0; k < drawable; k++) {
    int worse = 0;
    for (int other = 0; other < drawable; other++)
      worse += summary_ess(&results->summaries[leading[other]->index]) <
               summary_ess(&results->summaries[leading[k]->index]);
    if (worse < MOST_TRACES) draw_trace(page, leading[k]);
  }
  html(page, "</div>\n");
  return 0;
}
