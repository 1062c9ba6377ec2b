// The tree sweep: the exact data misfit after a change in one block of a field, for every block in
// turn, at the total cost of about one factorisation. It needs one steady, linear, symmetric
// equation.
//
// A sweep walks the tree depth first, carrying the Schur complement of everything outside the
// current region. Each Schur complement is a pure function of the coefficients, whatever sweeps
// came before.
#pragma once

#include "solver/base/walk.h"
#include "solver/pde/tree/dissection.h"

typedef struct Tree Tree;

// One layout for each experiment, all of the same mesh and blocks. The tree keeps their pointers.
Tree *tree_create(Arena *arena, const TreeLayout *layouts, int count, const Eliminator *eliminator);
// Of one experiment.
const TreePlan *tree_plan_of(const Tree *tree);

// Rebuilds every Schur complement, after any change that was not made through tree_keep.
void tree_refresh(Tree *tree);

// The sum of the data's squared misfits.
double tree_misfit(const Tree *tree);

// Visits each block. Children are taken in random order, or in a fixed one if `stream` is NULL.
PetscErrorCode tree_walk(Tree *tree, Stream *stream, Visitor visit, void *context);

// During a visit: the misfit with that block's coefficients as they are now; NaN if unusable.
double tree_try(Tree *tree);

// Makes the latest try the block's state.
void tree_keep(Tree *tree);
