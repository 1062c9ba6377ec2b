// A picture of a plane through the domain.
#pragma once

#include "app/report/page.h"
#include "solver/mesh/mesh.h"

typedef struct {
  const Mesh *mesh;
  int across, up; // axes
  double depth;   // on the third axis
} Slice;

static inline Axis domain_axis(const Mesh *mesh, int axis) {
  return (Axis){(const char *[]){"x", "y", "z"}[axis], mesh->low[axis], mesh->high[axis], false};
}

// Places the figure and its axes, with `margin` pixels beside it for a key. Returns its height in
// pixels.
int slice_figure(Page *page, Slice slice, int margin);

// Defines $map, with a value for each pixel in the domain, and NaN for the others.
void slice_pixels(Page *page, Slice slice, double (*value)(const void *context, const Site *site),
                  const void *context);
