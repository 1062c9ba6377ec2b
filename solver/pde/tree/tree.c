#include "solver/pde/tree/tree.h"

#include <math.h>
#include <string.h>

struct Tree {
  TreePlan plan;
  const Eliminator *eliminator;
  Dual **outsides; // by depth
  Dual *sum, *trial, *work;
  LeafTools leaf_tools;
  double misfit, trial_misfit;
  // The walk in progress.
  Stream *stream;
  Visitor visit;
  void *context;
  Branch *block;
  const Dual *outside;
  int64_t keeps;
};

Tree *tree_create(Arena *arena, const TreeLayout *layout, const Eliminator *eliminator) {
  Tree *tree = NEW(arena, Tree, 1);
  TreePlan plan = tree_plan(arena, layout);
  *tree = (Tree){.plan = plan,
                 .eliminator = eliminator,
                 .outsides = NEW(arena, Dual *, plan.depth + 1),
                 .sum = NEW(arena, Dual, summary_room(plan.largest)),
                 .trial = NEW(arena, Dual, summary_room(plan.largest)),
                 .work = NEW(arena, Dual, (plan.largest + GROUP) * WORK_PER_ROW),
                 .leaf_tools = leaf_tools_create(arena, layout->op, layout->environment,
                                                 plan.leaves, plan.leaf_count)};
  for (int depth = 0; depth <= plan.depth; depth++)
    tree->outsides[depth] = NEW(arena, Dual, summary_room(plan.outside_sizes[depth]));
  return tree;
}

const TreePlan *tree_plan_of(const Tree *tree) {
  return &tree->plan;
}

static void merge(const Tree *tree, const Merge *plan, const Dual *first, const Dual *second,
                  Dual *result) {
  summary_add(result, plan->size, (const Dual *[]){first, second}, plan->scatters);
  tree->eliminator->eliminate(result, plan->size, plan->kept, tree->work);
}

static void set_inside(Branch *branch, const Dual *summary) {
  memcpy(branch->inside, summary, row_start(branch->size) * sizeof *summary);
}

// Summarises a branch from scratch, into `result`. Its own `inside` is left as it was.
static bool summarise(const Tree *tree, Branch *branch, bool refresh, Dual *result) {
  bool ok = true;
  if (branch->leaf) {
    if (refresh) leaf_refresh(branch->leaf, &tree->leaf_tools);
    memset(result, 0, summary_room(branch->up.size) * sizeof *result);
    ok = leaf_add(branch->leaf, &tree->leaf_tools, result);
    tree->eliminator->eliminate(result, branch->up.size, branch->size, tree->work);
    return ok;
  }
  for (int k = 0; k < 2; k++) {
    ok = summarise(tree, branch->children[k], refresh, result) && ok;
    set_inside(branch->children[k], result);
  }
  merge(tree, &branch->up, branch->children[0]->inside, branch->children[1]->inside, result);
  return ok;
}

void tree_refresh(Tree *tree) {
  if (!summarise(tree, tree->plan.root, true, tree->sum)) tree->sum->q = NAN;
  set_inside(tree->plan.root, tree->sum);
  tree->misfit = tree->sum->q;
}

double tree_misfit(const Tree *tree) {
  return tree->misfit;
}

double tree_try(Tree *tree) {
  if (!summarise(tree, tree->block, false, tree->trial)) return NAN;
  merge(tree, &tree->block->close, tree->outside, tree->trial, tree->sum);
  return tree->trial_misfit = tree->sum->q;
}

void tree_keep(Tree *tree) {
  set_inside(tree->block, tree->trial);
  tree->misfit = tree->trial_misfit;
  tree->keeps++;
}

static PetscErrorCode descend(Tree *tree, Branch *branch, int depth) {
  if (branch->block >= 0) {
    tree->block = branch;
    tree->outside = tree->outsides[depth];
    return tree->visit(tree->context, branch->block);
  }
  int first = tree->stream ? stream_below(tree->stream, 2) : 0;
  int64_t keeps = tree->keeps;
  for (int turn = 0; turn < 2; turn++) {
    int k = first ^ turn;
    merge(tree, &branch->down[k], tree->outsides[depth], branch->children[1 - k]->inside,
          tree->outsides[depth + 1]);
    PetscCall(descend(tree, branch->children[k], depth + 1));
  }
  if (tree->keeps == keeps) return 0;
  merge(tree, &branch->up, branch->children[0]->inside, branch->children[1]->inside, tree->sum);
  set_inside(branch, tree->sum);
  return 0;
}

PetscErrorCode tree_walk(Tree *tree, Stream *stream, Visitor visit, void *context) {
  tree->stream = stream;
  tree->visit = visit;
  tree->context = context;
  PetscCall(descend(tree, tree->plan.root, 0));
  tree->misfit = tree->plan.root->inside->q; // as a refresh would give it, to the last bit
  return 0;
}
