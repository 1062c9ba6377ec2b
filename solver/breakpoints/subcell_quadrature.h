// Quadrature within a cell or a face that hides a jump or a narrow feature.
#pragma once

#include "solver/breakpoints/bisection.h"
#include "solver/field/point_eval.h"
#include "solver/mesh/quadrature_rule.h"

typedef struct {
  Site site;
  double weight; // with the geometry's power of the radius
} SubPoint;

static inline int sub_points_count(const Buffer *points) {
  return (int)(points->size / sizeof(SubPoint));
}

static inline SubPoint *sub_points_at(const Buffer *points, int place) {
  return (SubPoint *)(void *)points->data + place;
}

static inline Window window_of(Bounds bounds) {
  return (Window){{interval_of(bounds.low[0], bounds.high[0]),
                   interval_of(bounds.low[1], bounds.high[1]),
                   interval_of(bounds.low[2], bounds.high[2])}};
}

static inline Window mesh_window(const Mesh *mesh) {
  return window_of((Bounds){{mesh->low[0], mesh->low[1], mesh->low[2]},
                            {mesh->high[0], mesh->high[1], mesh->high[2]}});
}

// A hair within the bounds, so that a switch on a cell's edge is not in the cell.
Bounds bounds_within(Bounds bounds);

// Appends to a buffer of SubPoint, whose weights add up to the size. They suit elements of this
// order. Returns false if there was too much detail to follow.
bool subcell_points(Scanner *scanner, const Mesh *mesh, Facet facet, int order, Buffer *points);

// Replaces the buffer's points by the facet's, or by none if it hides nothing.
void subcell_points_if_cut(Scanner *scanner, const Mesh *mesh, Facet facet, Buffer *points);

// For factors of the position, prepared for one time.
Scanner *scanner_over_mesh(Arena *arena, const SharpFactors *sharp, const Environment *environment,
                           double t);
