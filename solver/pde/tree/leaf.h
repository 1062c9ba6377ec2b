// The smallest regions of the tree, whose summaries are assembled from the equation's terms.
#pragma once

#include "solver/fem/assembly.h"
#include "solver/fem/point_sources.h"
#include "solver/pde/tree/schur.h"

// One observation. Its misfit is (gain * u + offset)^2, with u the state at its site.
typedef struct {
  Site site;
  double gain, offset;
} Datum;

typedef struct Leaf Leaf;

// rows[n] is the summary's row for the patch's node n, or 0 where its value is prescribed.
// `data` points to the observations in these cells.
Leaf *leaf_create(Arena *arena, const Operator *op, Box cells, const int *rows,
                  const Datum *const *data, int count);

// What all the leaves of a tree assemble with, one at a time.
typedef struct {
  Assembler *assembler;
  PointSources point_sources;
  PointEval *values; // prescribed ones, by boundary
  double *work;
} LeafTools;

LeafTools leaf_tools_create(Arena *arena, const Operator *op, const Environment *environment,
                            Leaf *const *leaves, int count);

// Evaluates the prescribed values, which may depend on parameters but not on the swept field.
void leaf_refresh(Leaf *leaf, const LeafTools *tools);

// Fills a summary of zeros with the leaf's S and Q, for the current coefficients. Returns false if
// a coefficient is unusable.
bool leaf_add(const Leaf *leaf, const LeafTools *tools, Dual *schur);
