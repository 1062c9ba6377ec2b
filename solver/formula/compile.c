// Turns formulas into a program: puts their subexpressions in tiers, and finds room for each value.
#include "solver/formula/program.h"

// Beyond this many bytes of values kept between tiers, they are computed at each run instead.
static const double MOST_KEPT_BYTES = 256e6;

typedef struct {
  unsigned tier; // a set of kinds. Those of its operands are subsets, and so smaller numbers
  bool is_kept;  // it is needed beyond its own tier
  int uses;      // that have not been compiled yet
  Operand operand;
} Slot;

typedef struct {
  Arena *arena;
  Program *program;
  Subexpressions subs;
  Slot *slots; // by subexpression
  int spare_count;
  double **spares; // blocks whose values are no longer needed
  Instruction *next;
} Compiler;

static Slot *slot_of(const Compiler *compiler, const Expression *sub) {
  return &compiler->slots[subexpression_place(compiler->subs, sub)];
}

static bool is_computed(const Expression *sub) {
  return sub->op != OP_NUMBER && sub->op != OP_INPUT;
}

// States change at nearly every run, a cell's properties with the position, and fields with the
// parameters. Tiers that would always run together are one.
static unsigned tier_of(const Expression *sub, unsigned unhoisted) {
  if (sub->reads & (READS_STATE | unhoisted)) return READS_ALL;
  unsigned reads = sub->reads & READS_CELL ? sub->reads | READS_POSITION : sub->reads;
  return reads & (READS_BLOCKS | READS_FIELD) ? reads | READS_UNKNOWNS : reads;
}

// Returns how many arrays of points would be kept.
static int assign_tiers(const Compiler *compiler, unsigned unhoisted) {
  int kept = 0;
  for (int p = 0; p < compiler->subs.count; p++) {
    const Expression *sub = compiler->subs.items[p];
    compiler->slots[p] = (Slot){.tier = tier_of(sub, unhoisted)};
    for (int k = 0; k < MOST_OPERANDS && sub->operands[k]; k++) {
      Slot *operand = slot_of(compiler, sub->operands[k]);
      operand->uses++;
      if (operand->is_kept || operand->tier == compiler->slots[p].tier) continue;
      operand->is_kept = true;
      kept += is_computed(sub->operands[k]) && (operand->tier & compiler->program->extent.varying);
    }
  }
  return kept;
}

static Operand make_room(Compiler *compiler, bool varies, bool is_kept) {
  size_t points = compiler->program->extent.points,
         padded = (points + WIDEST_VECTOR - 1) / WIDEST_VECTOR * WIDEST_VECTOR;
  if (!varies) return (Operand){NEW(compiler->arena, double, 1), HELD_ONCE};
  if (is_kept) return (Operand){NEW(compiler->arena, double, padded), HELD_BY_POINT};
  return (Operand){compiler->spare_count
                       ? compiler->spares[--compiler->spare_count]
                       : NEW(compiler->arena, double, PetscMin(padded, BLOCK_POINTS)),
                   HELD_BY_BLOCK};
}

static void place_leaves(Compiler *compiler) {
  Program *program = compiler->program;
  // Arrays that are empty still have an address, so that loops over them are defined.
  for (int kind = 0; kind < INPUT_KINDS; kind++)
    program->ports[kind].items = NEW(compiler->arena, Port, 1);
  for (int p = 0; p < compiler->subs.count; p++) {
    const Expression *sub = compiler->subs.items[p];
    if (is_computed(sub)) continue;
    Operand operand = compiler->slots[p].operand =
        make_room(compiler, sub->reads & program->extent.varying, true);
    *operand.values = sub->number;
    Ports *ports = &program->ports[sub->kind];
    if (sub->op == OP_INPUT)
      APPEND(compiler->arena, ports->items, ports->count, (Port){sub->index, operand.values});
  }
}

static void add_instruction(Compiler *compiler, const Expression *sub, Slot *slot) {
  Instruction *instruction = compiler->next++;
  *instruction = (Instruction){.op = sub->op, .table = sub->table};
  for (int k = 0; k < MOST_OPERANDS; k++) {
    Slot *operand = slot_of(compiler, sub->operands[sub->operands[k] ? k : 0]);
    instruction->operands[k] = operand->operand;
    if (sub->operands[k] && --operand->uses == 0 && operand->operand.holding == HELD_BY_BLOCK)
      compiler->spares[compiler->spare_count++] = operand->operand.values;
  }
  instruction->result = slot->operand =
      make_room(compiler, slot->tier & compiler->program->extent.varying, slot->is_kept);
}

static void close_tier(Compiler *compiler, unsigned reads, const Instruction *first) {
  Program *program = compiler->program;
  if (compiler->next > first)
    APPEND(compiler->arena, program->tiers, program->tier_count,
           (Tier){reads, (int)(compiler->next - first), first});
}

static void add_tiers(Compiler *compiler) {
  bool is_used[READS_ALL + 1] = {false};
  for (int p = 0; p < compiler->subs.count; p++) is_used[compiler->slots[p].tier] = true;
  for (unsigned tier = 1; tier <= READS_ALL; tier++) {
    const Instruction *first = compiler->next;
    for (int p = 0; is_used[tier] && p < compiler->subs.count; p++)
      if (compiler->slots[p].tier == tier && is_computed(compiler->subs.items[p]))
        add_instruction(compiler, compiler->subs.items[p], &compiler->slots[p]);
    close_tier(compiler, tier, first);
  }
}

// Every output is an array of points, even where they are all alike.
static const double *output_of(Compiler *compiler, Slot *slot) {
  Operand value = slot->operand;
  if (value.holding == HELD_BY_POINT || !compiler->program->extent.varying) return value.values;
  slot->operand = make_room(compiler, true, true);
  *compiler->next++ = (Instruction){OP_COPY, NULL, slot->operand, {value, value, value}};
  close_tier(compiler, slot->tier | READS_POSITION, compiler->next - 1);
  return slot->operand.values;
}

Program *program_create(Arena *arena, const Expression *const *roots, int count, Extent extent) {
  SCOPED_ARENA(scratch);
  Program *program = NEW(arena, Program, 1);
  extent.varying =
      extent.points > 1 ? extent.varying | READS_POSITION | READS_CELL | READS_STATE : 0;
  *program = (Program){.extent = extent,
                       .changed = READS_ALL,
                       .outputs = NEW(arena, const double *, count),
                       .tiers = NEW(arena, Tier, 1)};
  Subexpressions subs = subexpressions_of(scratch, roots, count);
  Compiler compiler = {arena,
                       program,
                       subs,
                       NEW(scratch, Slot, subs.count),
                       0,
                       NEW(scratch, double *, subs.count),
                       NEW(arena, Instruction, subs.count + count)};
  if ((double)assign_tiers(&compiler, 0) * extent.points * sizeof(double) > MOST_KEPT_BYTES)
    assign_tiers(&compiler, extent.varying);
  for (int k = 0; k < count; k++) slot_of(&compiler, roots[k])->is_kept = true;
  place_leaves(&compiler);
  add_tiers(&compiler);
  for (int k = 0; k < count; k++)
    program->outputs[k] = output_of(&compiler, slot_of(&compiler, roots[k]));
  return program;
}
