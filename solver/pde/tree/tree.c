#include "solver/pde/tree/tree.h"

#include <math.h>
#include <string.h>

// One experiment's summaries. All have trees of one shape, which are walked in step.
typedef struct {
  TreePlan plan;
  Dual **outsides; // by depth
  Branch **path;   // the same, of the walk in progress
  Dual *trial;
  LeafTools leaf_tools;
} Layer;

struct Tree {
  int count;
  Layer *layers;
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

#define FOR_LAYERS(tree)                                                                           \
  for (const Layer *layer = (tree)->layers; layer < (tree)->layers + (tree)->count; layer++)

static Layer create_layer(Arena *arena, const TreeLayout *layout) {
  TreePlan plan = tree_plan(arena, layout);
  Layer layer = {
      plan, NEW(arena, Dual *, plan.depth + 1), NEW(arena, Branch *, plan.depth + 1),
      NEW(arena, Dual, summary_room(plan.largest)),
      leaf_tools_create(arena, layout->op, layout->environment, plan.leaves, plan.leaf_count)};
  for (int depth = 0; depth <= plan.depth; depth++)
    layer.outsides[depth] = NEW(arena, Dual, summary_room(plan.outside_sizes[depth]));
  layer.path[0] = plan.root;
  return layer;
}

Tree *tree_create(Arena *arena, const TreeLayout *layouts, int count,
                  const Eliminator *eliminator) {
  Tree *tree = NEW(arena, Tree, 1);
  *tree = (Tree){.count = count, .layers = NEW(arena, Layer, count), .eliminator = eliminator};
  for (int k = 0; k < count; k++) tree->layers[k] = create_layer(arena, &layouts[k]);
  int largest = tree->layers->plan.largest;
  tree->sum = NEW(arena, Dual, summary_room(largest));
  tree->work = NEW(arena, Dual, (largest + GROUP) * WORK_PER_ROW);
  return tree;
}

const TreePlan *tree_plan_of(const Tree *tree) {
  return &tree->layers->plan;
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
static bool summarise(const Tree *tree, const LeafTools *tools, Branch *branch, bool refresh,
                      Dual *result) {
  bool ok = true;
  if (branch->leaf) {
    if (refresh) leaf_refresh(branch->leaf, tools);
    memset(result, 0, summary_room(branch->up.size) * sizeof *result);
    ok = leaf_add(branch->leaf, tools, result);
    tree->eliminator->eliminate(result, branch->up.size, branch->size, tree->work);
    return ok;
  }
  for (int k = 0; k < 2; k++) {
    ok = summarise(tree, tools, branch->children[k], refresh, result) && ok;
    set_inside(branch->children[k], result);
  }
  merge(tree, &branch->up, branch->children[0]->inside, branch->children[1]->inside, result);
  return ok;
}

static void add_up(Tree *tree) {
  tree->misfit = 0;
  FOR_LAYERS(tree) tree->misfit += layer->plan.root->inside->q;
}

void tree_refresh(Tree *tree) {
  FOR_LAYERS(tree) {
    springs_locate(&layer->leaf_tools.springs);
    if (!summarise(tree, &layer->leaf_tools, layer->plan.root, true, tree->sum)) tree->sum->q = NAN;
    set_inside(layer->plan.root, tree->sum);
  }
  add_up(tree);
}

double tree_misfit(const Tree *tree) {
  return tree->misfit;
}

double tree_try(Tree *tree) {
  tree->trial_misfit = 0;
  FOR_LAYERS(tree) {
    Branch *block = layer->path[tree->depth];
    if (!summarise(tree, &layer->leaf_tools, block, false, layer->trial)) return NAN;
    merge(tree, &block->close, layer->outsides[tree->depth], layer->trial, tree->sum);
    tree->trial_misfit += tree->sum->q;
  }
  return tree->trial_misfit;
}

void tree_keep(Tree *tree) {
  FOR_LAYERS(tree) set_inside(layer->path[tree->depth], layer->trial);
  tree->misfit = tree->trial_misfit;
  tree->keeps++;
}

static PetscErrorCode descend(Tree *tree, int depth) {
  int block = tree->layers->path[depth]->block;
  if (block >= 0) {
    tree->depth = depth;
    return tree->visit(tree->context, block);
  }
  int first = tree->stream ? stream_below(tree->stream, 2) : 0;
  int64_t keeps = tree->keeps;
  for (int turn = 0; turn < 2; turn++) {
    int k = first ^ turn;
    FOR_LAYERS(tree) {
      const Branch *branch = layer->path[depth];
      merge(tree, &branch->down[k], layer->outsides[depth], branch->children[1 - k]->inside,
            layer->outsides[depth + 1]);
      layer->path[depth + 1] = branch->children[k];
    }
    PetscCall(descend(tree, depth + 1));
  }
  if (tree->keeps == keeps) return 0;
  FOR_LAYERS(tree) {
    Branch *branch = layer->path[depth];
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
