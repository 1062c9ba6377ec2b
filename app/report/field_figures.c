// The report's maps of a field's posterior mean and standard deviation.
#include "app/report/report.h"

#include "app/report/slice.h"
#include "solver/base/numbers.h"

enum { MOST_LINE_POINTS = 800, MOST_SLICES = 3, WIDTH = 530 };

static const char VIRIDIS[] =
    "0 '#440154', 1 '#414487', 2 '#2A788E', 3 '#22A884', 4 '#7AD151', 5 '#FDE725'";

typedef struct {
  const FieldMap *map;
  const double *values;
  const char *label;
} Layer;

static double layer_at(const void *context, const Site *site) {
  const Layer *layer = context;
  return field_map_at(layer->map, layer->values, site);
}

// Each cell gives both its ends, so that blocks show as steps.
static void draw_profile(Page *page, const Layer *layer) {
  const Mesh *mesh = layer->map->parameter->field->mesh;
  const double *edges = mesh->coordinates[0];
  Axis x = domain_axis(mesh, 0);
  x.logarithmic = x.low > 0 && edges[mesh->cell_count / 2] < x.low + 0.1 * (x.high - x.low) &&
                  x.high > 10 * x.low;
  page_figure(page, WIDTH, 300, NULL);
  plot_axis(page, "x", x, WIDTH - 90);
  plot_axis(page, "y", axis_around(layer->label, layer->values, layer->map->size, 30), 230);
  plot(page, "$line << END\n");
  for (int i = 0; i < mesh->cell_count;
       i += (mesh->cell_count + MOST_LINE_POINTS - 1) / MOST_LINE_POINTS)
    for (int end = 0; end < 2; end++)
      plot(page, "%.12g %.9g\n", edges[i + end],
           layer_at(layer, &(Site){.cell = i, .local = {end}}));
  plot(page, "END\nplot $line u 1:2 w l lw 2 lc '%s'\n", COLOURS[0]);
}

static void draw_slice(Page *page, const Layer *layer, Slice slice) {
  int height = slice_figure(page, slice, 180);
  plot_axis(page, "cb", axis_around(layer->label, layer->values, layer->map->size, 30), height);
  plot(page, "set palette maxcolors 128\nset palette defined (%s)\n", VIRIDIS);
  slice_pixels(page, slice, layer_at, layer);
  plot(page, "plot $map u 1:2:3 w image\n");
}

void report_field(Page *page, const FieldMap *map) {
  const char *name = map->parameter->name;
  const Field *field = map->parameter->field;
  const Mesh *mesh = field->mesh;
  const Layer layers[] = {
      {map, map->mean, arena_format(page->arena, "mean of %s", name)},
      {map, map->sd, arena_format(page->arena, "standard deviation of %s", name)}};
  int levels = field->kind == FIELD_CELLS ? field->blocks.shape[2]
               : mesh->dimension == AXES  ? MOST_SLICES
                                          : 1,
      slices = PetscMin(levels, MOST_SLICES);
  html(page, "<h3>%s</h3>\n<div class=\"figures\">\n", escaped(page, name));
  for (int s = 0; s < slices; s++) {
    int level = (2 * s + 1) * levels / (2 * slices);
    Slice slice = {mesh, 0, 1,
                   mesh->low[2] + (mesh->high[2] - mesh->low[2]) * (level + 0.5) / levels};
    for (int k = 0; k < 2; k++)
      if (mesh->dimension == 1)
        draw_profile(page, &layers[k]);
      else
        draw_slice(page, &layers[k], slice);
  }
  html(page, "</div>\n");
}
