// In a cut cell, a coefficient's value at each quadrature point is replaced by an average over the
// cell, with the states held as they are at that point.
#pragma once

#include "solver/breakpoints/cut_cells.h"
#include "solver/fem/quadrature.h"

// What one solver needs to average one term, on any patch.
typedef struct Averager Averager;

// NULL if the term has nothing to hide.
Averager *averager_create(Arena *arena, const Operator *op, const Term *term,
                          const Environment *environment, int most_points);

// Points `evaluated` at copies of its arrays with the averages in them, if any item is cut.
// `program` gave those arrays, and holds the states.
void averager_apply(Averager *averager, CutCells *cut_cells, const Program *program,
                    Assembly *assembly, EvaluatedTerm *evaluated);
