// The smallest regions of the tree, whose Schur complements are assembled from the equation's
// terms.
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

// rows[n] is the Schur complement's row for the patch's node n, or 0 where it has a Dirichlet
// value. `data` points to the observations in these cells.
Leaf *leaf_create(Arena *arena, const Operator *op, Box cells, const int *rows,
                  const Datum *const *data, int count);

// What all the leaves of a tree assemble with, one at a time.
typedef struct {
  Assembler *assembler;
  PointSources point_sources;
  PointEval *values; // Dirichlet values, by boundary
  double *work;
} LeafTools;

LeafTools leaf_tools_create(Arena *arena, const Operator *op, const Environment *environment,
                            Leaf *const *leaves, int count);

// Evaluates the Dirichlet values, which may depend on parameters but not on the swept field.
void leaf_refresh(Leaf *leaf, const LeafTools *tools);

// Fills a Schur complement of zeros with the leaf's S and Q, for the current coefficients. Returns
// false if a coefficient is unusable.
bool leaf_add(const Leaf *leaf, const LeafTools *tools, Dual *schur);
