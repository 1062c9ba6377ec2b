// Maps of a field's posterior mean and standard deviation.
#include "app/report/report.h"

#include "solver/base/numbers.h"

enum { MOST_PIXELS = 160, MOST_LINE_POINTS = 800, MOST_SLICES = 3, WIDTH = 530 };

static const char VIRIDIS[] =
    "0 '#440154', 1 '#414487', 2 '#2A788E', 3 '#22A884', 4 '#7AD151', 5 '#FDE725'";

static Axis domain_axis(const FieldMap *map, int axis) {
  static const char *const names[] = {"x", "y", "z"};
  const Mesh *mesh = map->parameter->field->mesh;
  return (Axis){names[axis], mesh->low[axis], mesh->high[axis], false};
}

// Blocks get whole pixels; nodes, which may be graded, are resampled.
static int pixels_along(const FieldMap *map, int axis, int most) {
  return map->parameter->field->kind == FIELD_CELLS ? PetscMax(2, PetscMin(map->shape[axis], most))
                                                    : most;
}

typedef struct {
  double x, share; // the pixel's centre, and how far it is from entry `index` to the next
  int index;
} Pixel;

static Pixel pixel_at(const FieldMap *map, int axis, int pixel, int pixels) {
  Axis range = domain_axis(map, axis);
  const double *nodes = map->coordinates[axis];
  double x = range.low + (range.high - range.low) * (pixel + 0.5) / pixels;
  if (map->parameter->field->kind == FIELD_CELLS)
    return (Pixel){x, 0, (int)((pixel + 0.5) / pixels * map->shape[axis])};
  int index = find_interval(nodes, map->shape[axis], x);
  return (Pixel){x, (x - nodes[index]) / (nodes[index + 1] - nodes[index]), index};
}

static double along_x(const double *row, Pixel x) {
  return x.share > 0 ? row[x.index] + x.share * (row[x.index + 1] - row[x.index]) : row[x.index];
}

static void draw_profile(Page *page, const FieldMap *map, const double *values, const char *label) {
  bool blocks = map->parameter->field->kind == FIELD_CELLS && map->shape[0] <= MOST_LINE_POINTS;
  Axis x = domain_axis(map, 0);
  x.logarithmic = map->parameter->field->mesh->logarithmic && !blocks;
  page_figure(page, WIDTH, 300, NULL);
  plot_axis(page, "x", x, WIDTH - 90);
  plot_axis(page, "y", axis_around(label, values, map->size, 30), 230);
  plot(page, "$line << END\n");
  double half = blocks ? (x.high - x.low) / map->shape[0] / 2 : 0;
  for (int i = 0; i < map->shape[0]; i += (map->shape[0] + MOST_LINE_POINTS - 1) / MOST_LINE_POINTS)
    for (int side = blocks ? -1 : 1; side <= 1; side += 2)
      plot(page, "%.12g %.9g\n", map->coordinates[0][i] + side * half, values[i]);
  plot(page, "END\nplot $line u 1:2 w l lw 2 lc '%s'\n", COLOURS[0]);
}

static void draw_slice(Page *page, const FieldMap *map, const double *values, const char *label,
                       int slice) {
  Axis x = domain_axis(map, 0), y = domain_axis(map, 1);
  int columns = pixels_along(map, 0, MOST_PIXELS), rows = pixels_along(map, 1, MOST_PIXELS);
  int height = (int)clamp(350 * (y.high - y.low) / (x.high - x.low), 140, 400);
  const double *layer = values + (size_t)slice * map->shape[0] * map->shape[1];
  page_figure(page, WIDTH, height + 75,
              map->parameter->field->mesh->dimension == AXES
                  ? arena_format(page->arena, "z = %.4g", map->coordinates[2][slice])
                  : NULL);
  plot_axis(page, "x", x, 350);
  plot_axis(page, "y", y, height);
  plot_axis(page, "cb", axis_around(label, values, map->size, 30), height);
  plot(page,
       "set border 15 lc '#555555'\nset palette maxcolors 128\nset palette defined (%s)\n$map << "
       "END\n",
       VIRIDIS);
  for (int j = 0; j < rows; j++) {
    Pixel up = pixel_at(map, 1, j, rows);
    const double *row = layer + (size_t)up.index * map->shape[0];
    for (int i = 0; i < columns; i++) {
      Pixel across = pixel_at(map, 0, i, columns);
      double value = along_x(row, across);
      plot(page, "%.12g %.12g %.7g\n", across.x, up.x,
           up.share > 0 ? value + up.share * (along_x(row + map->shape[0], across) - value)
                        : value);
    }
    plot(page, "\n");
  }
  plot(page, "END\nplot $map u 1:2:3 w image\n");
}

void report_field(Page *page, const FieldMap *map) {
  const char *name = map->parameter->name;
  const char *labels[] = {arena_format(page->arena, "mean of %s", name),
                          arena_format(page->arena, "standard deviation of %s", name)};
  int slices = PetscMin(map->shape[2], MOST_SLICES);
  html(page, "<h3>%s</h3>\n<div class=\"figures\">\n", escaped(page, name));
  for (int s = 0; s < slices; s++)
    for (int k = 0; k < 2; k++) {
      if (map->parameter->field->mesh->dimension == 1)
        draw_profile(page, map, k ? map->sd : map->mean, labels[k]);
      else
        draw_slice(page, map, k ? map->sd : map->mean, labels[k],
                   (2 * s + 1) * map->shape[2] / (2 * slices));
    }
  html(page, "</div>\n");
}
