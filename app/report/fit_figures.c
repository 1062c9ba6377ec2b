// The report's figures of the data against the predictions, and of the residuals.
#include "app/report/report.h"

#include "solver/base/numbers.h"

enum {
  MOST_POINTS = 1500,
  MOST_PANELS = 6,
  MOST_EXPERIMENTS = 60,
  WIDE_FIGURE = 530,
  NARROW_FIGURE = 350
};

typedef struct {
  Page *page;
  const Fit *fit;
  const Group *group;
  int skip; // rows drawn are this far apart
  Axis abscissa, measured;
  const Clock *clock; // if the abscissa is a time on it
} FitPlot;

// Names a curve by the variables that tell curves apart, from `first` up to `end`.
static const char *name_by(const FitPlot *fit_plot, int curve, int first, int end) {
  const Curves *curves = &fit_plot->fit->curves;
  int row = curves->order[curves->starts[curve]];
  Buffer *name = buffer_create(fit_plot->page->arena);
  for (int k = first; k < end; k++) {
    const Variable *variable = curves->across[k];
    buffer_format(name, "%s%s = ", k > first ? ", " : "", variable->label);
    if (variable->labels) buffer_text(name, variable_text(variable, row));
    if (!variable->labels) buffer_format(name, "%g", variable->column[row]);
  }
  return name->data;
}

static const char *curve_name(const FitPlot *fit_plot, int curve) {
  return name_by(fit_plot, curve, fit_plot->fit->curves.by_experiment,
                 fit_plot->fit->curves.across_count);
}

// Chooses curves to show, evenly from `first` up to `end`, and returns how many.
static int choose_curves(int first, int end, int shown[MOST_PANELS]) {
  int count = PetscMin(end - first, MOST_PANELS);
  for (int k = 0; k < count; k++)
    shown[k] = first + (count > 1 ? (int)((int64_t)k * (end - first - 1) / (count - 1)) : 0);
  return count;
}

static void plot_abscissa(const FitPlot *fit_plot, int length) {
  plot_axis(fit_plot->page, "x", fit_plot->abscissa, length);
  if (fit_plot->clock) plot_dates(fit_plot->page, fit_plot->abscissa, length, fit_plot->clock);
}

// A censored value is a triangle at its limit, which points to its side.
static void plot_measurements(const FitPlot *fit_plot, int curve, int abscissa) {
  for (int side = -1; side <= 1; side++)
    if (!side || fit_plot->group->sides)
      plot(fit_plot->page, ", $c%d u %d:($9 == %d ? $2 : NaN) w p pt %d ps %g lc '%s' notitle",
           curve, abscissa, side, side ? 9 - side : 7, side ? 0.9 : 0.5,
           side ? "#B2182B" : "#222222");
}

// Columns: abscissa, measurement, the model's band, the band with noise, the residual, and the
// side.
static void write_rows(const FitPlot *fit_plot, int curve, int first, int end) {
  plot(fit_plot->page, "$c%d << END\n", curve);
  for (int k = first; k < end; k += fit_plot->skip) {
    int row = fit_plot->fit->curves.order[k];
    Band model = fit_plot->fit->predicted[row], noisy = fit_plot->fit->replicated[row];
    plot(fit_plot->page, "%.12g %.9g %.9g %.9g %.9g %.9g %.9g %.4g %d\n",
         curves_abscissa(&fit_plot->fit->curves, row), fit_plot->group->measured[row], model.low,
         model.middle, model.high, noisy.low, noisy.high, fit_plot->fit->residuals[row],
         group_side(fit_plot->group, row));
  }
  plot(fit_plot->page, "END\n");
}

static void draw_curves(const FitPlot *fit_plot, const int *shown, int count, int width,
                        const char *caption) {
  Page *page = fit_plot->page;
  page_figure(page, width, width > NARROW_FIGURE ? 340 : 250, caption);
  plot_abscissa(fit_plot, width - 90);
  plot_axis(page, "y", fit_plot->measured, width > NARROW_FIGURE ? 270 : 180);
  if (count > 1) plot(page, "set key above horizontal samplen 1\n");
  plot(page, "plot ");
  for (int k = 0; k < count; k++) {
    const char *colour = COLOURS[k];
    int c = shown[k];
    plot(page,
         "%s$c%d u 1:6:7 w filledcurves fs transparent solid 0.16 noborder lc '%s' notitle, $c%d u "
         "1:3:5 w filledcurves fs transparent solid 0.4 noborder lc '%s' notitle, "
         "$c%d u 1:4 w l lw 1.5 lc '%s' title '%s'",
         k ? ", " : "", c, colour, c, colour, c, colour, plot_text(page, curve_name(fit_plot, c)));
    plot_measurements(fit_plot, c, 1);
  }
  plot(page, "\n");
}

static Axis residual_axis(const FitPlot *fit_plot) {
  Axis axis =
      axis_around("residual / noise", fit_plot->fit->residuals, fit_plot->group->rows, INFINITY);
  axis.high = fmax(3, fmax(axis.high, -axis.low));
  axis.low = -axis.high;
  return axis;
}

static void draw_residuals(const FitPlot *fit_plot, const int *shown, int count, Axis abscissa,
                           int column) {
  Page *page = fit_plot->page;
  page_figure(page, WIDE_FIGURE, 340,
              fit_plot->group->series ? "Innovations: each residual, given the one before"
                                      : "Residuals");
  if (column == 1)
    plot_abscissa(fit_plot, WIDE_FIGURE - 90);
  else
    plot_axis(page, "x", abscissa, WIDE_FIGURE - 90);
  plot_axis(page, "y", residual_axis(fit_plot), 270);
  if (count > 1) plot(page, "set key above horizontal samplen 1\n");
  plot(page, "set xzeroaxis lt 1 lc '#999999'\nplot ");
  for (int k = 0; k < count; k++)
    plot(page, "%s$c%d u %d:8 w p pt %d ps 0.55 lc '%s' title '%s'", k ? ", " : "", shown[k],
         column, 7 + 2 * (k % 4), COLOURS[k],
         count > 1 ? plot_text(page, curve_name(fit_plot, shown[k])) : "");
  plot(page, "\n");
}

static void draw_as_curves(const FitPlot *fit_plot) {
  const Curves *curves = &fit_plot->fit->curves;
  int shown[MOST_PANELS] = {0}, count = choose_curves(0, curves->count, shown);
  for (int k = 0; k < count; k++)
    write_rows(fit_plot, shown[k], curves->starts[shown[k]], curves->starts[shown[k] + 1]);
  if (count <= 2) draw_curves(fit_plot, shown, count, WIDE_FIGURE, "Measurements and predictions");
  for (int k = 0; count > 2 && k < count; k++)
    draw_curves(fit_plot, &shown[k], 1, count == 4 ? WIDE_FIGURE : NARROW_FIGURE,
                curve_name(fit_plot, shown[k]));
  draw_residuals(fit_plot, shown, count, fit_plot->abscissa, 1);
  if (count < curves->count)
    html(fit_plot->page, "<p class=\"aside\">%d of the %d curves are shown.</p>\n", count,
         curves->count);
}

static const Variable *varying(const Group *group, const char *name) {
  for (const Variable *v = group->variables; v < group->variables + group->variable_count; v++)
    if (strcmp(v->name, name) == 0 && v->column && !v->moving &&
        !same_doubles(v->column, v->column + 1, group->rows - 1))
      return v;
  return NULL;
}

static void draw_residual_map(const FitPlot *fit_plot, const Variable *x, const Variable *y) {
  Page *page = fit_plot->page;
  page_figure(page, WIDE_FIGURE, 400, "Residuals, where they were measured");
  plot_axis(page, "x", axis_around(x->label, x->column, fit_plot->group->rows, 100),
            WIDE_FIGURE - 170);
  plot_axis(page, "y", axis_around(y->label, y->column, fit_plot->group->rows, 100), 330);
  plot_axis(page, "cb", residual_axis(fit_plot), 330);
  plot(page, "set palette maxcolors 64\nset palette defined (0 '#2166AC', 1 '#F7F7F7', 2 "
             "'#B2182B')\n$map << END\n");
  for (int row = 0; row < fit_plot->group->rows; row += fit_plot->skip)
    plot(page, "%.12g %.12g %.4g\n", x->column[row], y->column[row], fit_plot->fit->residuals[row]);
  plot(page,
       "END\nplot $map u 1:2:3 w p pt 7 ps 1.3 palette, $map u 1:2 w p pt 6 ps 1.3 lc '#888888'\n");
}

static Axis measurement_as(const FitPlot *fit_plot, const char *word) {
  Axis axis = fit_plot->measured;
  axis.label = arena_format(fit_plot->page->arena, "%s %s", word, fit_plot->group->label);
  return axis;
}

static void draw_scatter(const FitPlot *fit_plot, int curve, int width, int height,
                         const char *caption) {
  Page *page = fit_plot->page;
  page_figure(page, width, height, caption);
  plot_axis(page, "x", measurement_as(fit_plot, "predicted"), width - 90);
  plot_axis(page, "y", measurement_as(fit_plot, "measured"), height - 70);
  plot(page, "plot $c%d u 4:6:(0):($7-$6) w vectors nohead lw 2 lc '#BBD9EA', x w l lc '%s'", curve,
       COLOURS[0]);
  plot_measurements(fit_plot, curve, 4);
  plot(page, "\n");
}

static void draw_as_scatter(const FitPlot *fit_plot, const Variable *x, const Variable *y) {
  write_rows(fit_plot, 0, 0, fit_plot->group->rows);
  draw_scatter(fit_plot, 0, WIDE_FIGURE, x && y ? 400 : 340,
               "Measurements against predictions; bars are 90% predictive intervals");
  if (x && y)
    draw_residual_map(fit_plot, x, y);
  else
    draw_residuals(fit_plot, &(int){0}, 1, measurement_as(fit_plot, "predicted"), 4);
}

// A figure for each experiment, and then the residuals of all.
static void draw_experiments(FitPlot fit_plot, bool as_curves) {
  const Curves *curves = &fit_plot.fit->curves;
  const double *experiments = curves->across[0]->column;
  int drawn = 0, first = 0, left_out = 0, shown[MOST_PANELS] = {0};
  for (int end = 0; first < curves->count && drawn < MOST_EXPERIMENTS; first = end, drawn++) {
    while (end < curves->count && experiments[curves->order[curves->starts[end]]] ==
                                      experiments[curves->order[curves->starts[first]]])
      end++;
    int count = as_curves ? choose_curves(first, end, shown) : 0;
    left_out += as_curves ? end - first - count : 0;
    fit_plot.skip = 1 + (curves->starts[end] - curves->starts[first]) / MOST_POINTS;
    for (int k = 0; k < count; k++)
      write_rows(&fit_plot, shown[k], curves->starts[shown[k]], curves->starts[shown[k] + 1]);
    if (as_curves)
      draw_curves(&fit_plot, shown, count, count > 1 ? WIDE_FIGURE : NARROW_FIGURE,
                  name_by(&fit_plot, first, 0, 1));
    if (as_curves) continue;
    write_rows(&fit_plot, first, curves->starts[first], curves->starts[end]);
    draw_scatter(&fit_plot, first, NARROW_FIGURE, 250, name_by(&fit_plot, first, 0, 1));
  }
  fit_plot.skip = 1 + fit_plot.group->rows / MOST_POINTS;
  write_rows(&fit_plot, curves->count, 0, fit_plot.group->rows);
  draw_residuals(&fit_plot, &curves->count, 1,
                 as_curves ? fit_plot.abscissa : measurement_as(&fit_plot, "predicted"),
                 as_curves ? 1 : 4);
  if (first < curves->count)
    html(fit_plot.page, "<p class=\"aside\">The first %d experiments are shown.</p>\n", drawn);
  if (left_out)
    html(fit_plot.page,
         "<p class=\"aside\">%d more curves are shown only among the residuals.</p>\n", left_out);
  if (fit_plot.skip > 1)
    html(fit_plot.page, "<p class=\"aside\">No figure draws more than %d of the rows.</p>\n",
         MOST_POINTS);
}

// Holds the data and the bands, unless a band is so wide that the data would be lost in it.
static Axis measurement_axis(Page *page, const Fit *fit) {
  const Group *group = fit->group;
  double *values = NEW(page->arena, double, 3 * (size_t)group->rows);
  Axis data = axis_around(group->label, group->measured, group->rows, 100);
  double reach = 2 * (data.high - data.low),
         low = data.logarithmic ? data.low / 10 : data.low - reach,
         high = data.logarithmic ? data.high * 10 : data.high + reach;
  for (size_t row = 0; row < (size_t)group->rows; row++) {
    values[3 * row] = group->measured[row];
    values[3 * row + 1] = data.logarithmic && fit->replicated[row].low <= 0
                              ? NAN
                              : clamp(fit->replicated[row].low, low, high);
    values[3 * row + 2] = clamp(fit->replicated[row].high, low, high);
  }
  return axis_around(group->label, values, 3 * (size_t)group->rows,
                     data.logarithmic && group->noise != noises ? 100 : INFINITY);
}

static const Clock *clock_of(const Fit *fit) {
  const Variable *along = fit->curves.along;
  const Table *table = fit->group->table;
  const Column *column = along ? table_column(table, along->name) : NULL;
  return column && (column->has_dates || (table->clock->has_date && strcmp(column->name, "t") == 0))
             ? table->clock
             : NULL;
}

void report_fit(Page *page, const Fit *fit) {
  const Group *group = fit->group;
  const Curves *curves = &fit->curves;
  const Variable *x = varying(group, "x"), *y = varying(group, "y");
  bool as_curves = group->rows >= 3 * curves->count && !(x && y && !varying(group, "t"));
  double points = as_curves
                      ? (double)group->rows * PetscMin(curves->count, MOST_PANELS) / curves->count
                      : group->rows;
  FitPlot fit_plot = {page,
                      fit,
                      group,
                      (int)ceil(points / MOST_POINTS),
                      {"row", 0, group->rows + 1, false},
                      measurement_axis(page, fit),
                      clock_of(fit)};
  if (curves->along)
    fit_plot.abscissa = axis_around(curves->along->label, curves->along->column, group->rows,
                                    fit_plot.clock ? INFINITY : 100);
  html(page, "<h3>%s</h3>\n<div class=\"figures\">\n", escaped(page, group->name));
  if (curves->by_experiment)
    draw_experiments(fit_plot, as_curves);
  else if (as_curves)
    draw_as_curves(&fit_plot);
  else
    draw_as_scatter(&fit_plot, x, y);
  html(page, "</div>\n");
  if (group->sides)
    html(page, "<p class=\"aside\">A red triangle is a censored value, drawn at its limit and "
               "pointing to where it lies.</p>\n");
  if (fit_plot.skip > 1 && !curves->by_experiment)
    html(page, "<p class=\"aside\">One row in %d is drawn.</p>\n", fit_plot.skip);
}
