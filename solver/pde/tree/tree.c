// Walks the dissection tree, updating Schur complements so that each block can be changed in turn.
//
// A child's outside is its parent's outside merged with its sibling's inside.
#include "solver/pde/tree/tree.h"

#include <math.h>
#include <string.h>

// One experiment's Schur complements. All have trees of one shape, which are walked in step.
typedef struct {
  TreePlan plan;
  Dual **outsides; // by depth
  Branch **path;   // the same, of the walk in progress
  Dual *trial;
  LeafTools leaf_tools;
} ExperimentTree;

struct Tree {
  int count;
  ExperimentTree *experiments;
  const Eliminator *eliminator;
  Dual *sum, *work;
  double misfit, trial_misfit;
  // The walk in progress.
  Stream *stream;
  Visitor visit;
  void *context;
  int depth; // of the block
  int64_t keeps;
};

#define FOR_TREES(tree)                                                                            \
  for (const ExperimentTree *own = (tree)->experiments; own < (tree)->experiments + (tree)->count; \
       own++)

static ExperimentTree create_experiment_tree(Arena *arena, const TreeLayout *layout) {
  TreePlan plan = tree_plan(arena, layout);
  ExperimentTree own = {
      plan, NEW(arena, Dual *, plan.depth + 1), NEW(arena, Branch *, plan.depth + 1),
      NEW(arena, Dual, schur_room(plan.largest)),
      leaf_tools_create(arena, layout->op, layout->environment, plan.leaves, plan.leaf_count)};
  for (int depth = 0; depth <= plan.depth; depth++)
    own.outsides[depth] = NEW(arena, Dual, schur_room(plan.outside_sizes[depth]));
  own.path[0] = plan.root;
  return own;
}

Tree *tree_create(Arena *arena, const TreeLayout *layouts, int count,
                  const Eliminator *eliminator) {
  Tree *tree = NEW(arena, Tree, 1);
  *tree = (Tree){
      .count = count, .experiments = NEW(arena, ExperimentTree, count), .eliminator = eliminator};
  for (int k = 0; k < count; k++) tree->experiments[k] = create_experiment_tree(arena, &layouts[k]);
  int largest = tree->experiments->plan.largest;
  tree->sum = NEW(arena, Dual, schur_room(largest));
  tree->work = NEW(arena, Dual, (largest + GROUP) * WORK_PER_ROW);
  return tree;
}

const TreePlan *tree_plan_of(const Tree *tree) {
  return &tree->experiments->plan;
}

static void merge(const Tree *tree, const Merge *plan, const Dual *first, const Dual *second,
                  Dual *result) {
  schur_add(result, plan->size, (const Dual *[]){first, second}, plan->scatters);
  tree->eliminator->eliminate(result, plan->size, plan->kept, tree->work);
}

static void set_inside(Branch *branch, const Dual *schur) {
  memcpy(branch->inside, schur, row_start(branch->size) * sizeof *schur);
}

// Condenses a branch from scratch, into `result`. Its own `inside` is left as it was.
static bool condense(const Tree *tree, const LeafTools *tools, Branch *branch, bool refresh,
                     Dual *result) {
  bool ok = true;
  if (branch->leaf) {
    if (refresh) leaf_refresh(branch->leaf, tools);
    memset(result, 0, schur_room(branch->up.size) * sizeof *result);
    ok = leaf_add(branch->leaf, tools, result);
    tree->eliminator->eliminate(result, branch->up.size, branch->size, tree->work);
    return ok;
  }
  for (int k = 0; k < 2; k++) {
    ok = condense(tree, tools, branch->children[k], refresh, result) && ok;
    set_inside(branch->children[k], result);
  }
  merge(tree, &branch->up, branch->children[0]->inside, branch->children[1]->inside, result);
  return ok;
}

static void add_up(Tree *tree) {
  tree->misfit = 0;
  FOR_TREES(tree) tree->misfit += own->plan.root->inside->q;
}

void tree_refresh(Tree *tree) {
  FOR_TREES(tree) {
    point_sources_locate(&own->leaf_tools.point_sources);
    if (!condense(tree, &own->leaf_tools, own->plan.root, true, tree->sum)) tree->sum->q = NAN;
    set_inside(own->plan.root, tree->sum);
  }
  add_up(tree);
}

double tree_misfit(const Tree *tree) {
  return tree->misfit;
}

double tree_try(Tree *tree) {
  tree->trial_misfit = 0;
  FOR_TREES(tree) {
    Branch *block = own->path[tree->depth];
    if (!condense(tree, &own->leaf_tools, block, false, own->trial)) return NAN;
    merge(tree, &block->close, own->outsides[tree->depth], own->trial, tree->sum);
    tree->trial_misfit += tree->sum->q;
  }
  return tree->trial_misfit;
}

void tree_keep(Tree *tree) {
  FOR_TREES(tree) set_inside(own->path[tree->depth], own->trial);
  tree->misfit = tree->trial_misfit;
  tree->keeps++;
}

static PetscErrorCode descend(Tree *tree, int depth) {
  int block = tree->experiments->path[depth]->block;
  if (block >= 0) {
    tree->depth = depth;
    return tree->visit(tree->context, block);
  }
  int first = tree->stream ? stream_below(tree->stream, 2) : 0;
  int64_t keeps = tree->keeps;
  for (int turn = 0; turn < 2; turn++) {
    int k = first ^ turn;
    FOR_TREES(tree) {
      const Branch *branch = own->path[depth];
      merge(tree, &branch->down[k], own->outsides[depth], branch->children[1 - k]->inside,
            own->outsides[depth + 1]);
      own->path[depth + 1] = branch->children[k];
    }
    PetscCall(descend(tree, depth + 1));
  }
  if (tree->keeps == keeps) return 0;
  FOR_TREES(tree) {
    Branch *branch = own->path[depth];
    merge(tree, &branch->up, branch->children[0]->inside, branch->children[1]->inside, tree->sum);
    set_inside(branch, tree->sum);
  }
  return 0;
}

PetscErrorCode tree_walk(Tree *tree, Stream *stream, Visitor visit, void *context) {
  tree->stream = stream;
  tree->visit = visit;
  tree->context = context;
  PetscCall(descend(tree, 0));
  add_up(tree); // as a refresh would give it, to the last bit
  return 0;
}
