// Samples a function on a grid of pixels in a plane through the mesh.
#include "app/report/slice.h"

#include "solver/base/numbers.h"
#include "solver/mesh/locate.h"

enum { PIXELS = 160, WIDTH = 350 };

int slice_figure(Page *page, Slice slice, int margin) {
  Axis x = domain_axis(slice.mesh, slice.across), y = domain_axis(slice.mesh, slice.up);
  double aspect = clamp((y.high - y.low) / (x.high - x.low), 0.4, 1.15);
  int height = (int)(WIDTH * aspect);
  page_figure(page, WIDTH + margin, height + 75,
              slice.mesh->dimension == AXES
                  ? arena_format(page->arena, "%c = %.4g", "xyz"[AXES - slice.across - slice.up],
                                 slice.depth)
                  : NULL);
  plot_axis(page, "x", x, WIDTH);
  plot_axis(page, "y", y, height);
  plot(page, "set border 15 lc '#555555'\nset size ratio %.4g\n", aspect);
  return height;
}

static double pixel_centre(const Mesh *mesh, int axis, int pixel) {
  return mesh->low[axis] + (mesh->high[axis] - mesh->low[axis]) * (pixel + 0.5) / PIXELS;
}

void slice_pixels(Page *page, Slice slice, double (*value)(const void *context, const Site *site),
                  const void *context) {
  plot(page, "$map << END\n");
  for (int j = 0; j < PIXELS; j++) {
    for (int i = 0; i < PIXELS; i++) {
      Site site = {.x = {slice.depth, slice.depth, slice.depth}};
      double x = site.x[slice.across] = pixel_centre(slice.mesh, slice.across, i),
             y = site.x[slice.up] = pixel_centre(slice.mesh, slice.up, j);
      if (mesh_locate(slice.mesh, &site) < 1e-6)
        plot(page, "%.12g %.12g %.7g\n", x, y, value(context, &site));
      else
        plot(page, "%.12g %.12g NaN\n", x, y);
    }
    plot(page, "\n");
  }
  plot(page, "END\n");
}
