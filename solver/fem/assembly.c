// The assembly loop: evaluates the coefficients at their quadrature points, and adds each term.
#include "solver/fem/assembly.h"

#include "solver/fem/cut_cell_averages.h"
#include "solver/fem/degenerate_diffusion.h"
#include "solver/fem/galerkin.h"

enum { FOR_VALUES, FOR_SLOPES, PURPOSES };

// Terms that read their coefficients at the same points, and so share their common subexpressions.
typedef struct {
  int term_count;
  const Term **terms;
  Program *programs[PURPOSES];       // the second gives the values too; they may be one
  const double **slopes;             // by term and state
  Averager **averagers;              // by term, or NULL
  DegenerateDiffusion **degenerates; // the same
  bool has_content, reads_gradient;
} Batch;

typedef struct {
  Quadrature quadrature;
  const double **forms; // by term
  CutCells **cut_cells; // the same
} BatchLayout;

struct Layout {
  BatchLayout *batches;
  int galerkin_count;
  Galerkin **galerkins;
};

struct Assembler {
  const Environment *environment;
  int count;
  Batch *batches;
  Layout *layout; // in use
  const Operator *op;
  int galerkin_term_count;
  const Term **galerkin_terms;
};

static Batch *batch_for(Assembler *assembler, const Term *term) {
  for (Batch *batch = assembler->batches; batch < assembler->batches + assembler->count; batch++)
    if (batch->terms[0]->part == term->part && batch->terms[0]->scheme == term->scheme)
      return batch;
  return &assembler->batches[assembler->count++];
}

static void compile(Arena *arena, const Operator *op, const Environment *environment, Batch *batch,
                    const Patch *largest) {
  SCOPED_ARENA(scratch);
  const Term *first = batch->terms[0];
  int states = op->inputs, count = batch->term_count;
  Extent extent = operator_extent(
      op, quadrature_most_points(op->physics.mesh, first->part, first->scheme, largest));
  batch->averagers = NEW(arena, Averager *, count);
  batch->degenerates = NEW(arena, DegenerateDiffusion *, count);
  const Expression **roots = NEW(scratch, const Expression *, count *(states + 1));
  for (int k = 0; k < batch->term_count; k++) {
    const Coefficient *coefficient = batch->terms[k]->coefficient;
    roots[k] = coefficient->value;
    batch->averagers[k] = averager_create(arena, op, batch->terms[k], environment, extent.points);
    batch->degenerates[k] = degenerate_diffusion_create(arena, op, batch->terms[k], environment);
    batch->reads_gradient |= physics_reads_gradient(&op->physics, coefficient->value);
    batch->has_content |= batch->terms[k]->role == ROLE_CONTENT;
    for (int s = 0; s < states; s++)
      if (coefficient->slopes[s]) roots[count++] = coefficient->slopes[s];
  }
  Program *whole = batch->programs[FOR_SLOPES] = program_create(arena, roots, count, extent);
  bool needs_both = count > batch->term_count && first->lifetime == PER_CALL;
  batch->programs[FOR_VALUES] =
      needs_both ? program_create(arena, roots, batch->term_count, extent) : whole;
  batch->slopes = NEW(arena, const double *, batch->term_count *states);
  for (int k = 0, next = batch->term_count; k < batch->term_count * states; k++)
    if (batch->terms[k / states]->coefficient->slopes[k % states])
      batch->slopes[k] = whole->outputs[next++];
}

Assembler *assembler_create(Arena *arena, const Operator *op, const Environment *environment,
                            unsigned lifetimes, const Patch *largest) {
  Assembler *assembler = NEW(arena, Assembler, 1);
  *assembler = (Assembler){
      .environment = environment, .batches = NEW(arena, Batch, op->term_count), .op = op};
  for (const Term *term = op->terms; term && term < op->terms + op->term_count; term++) {
    if (!(term->lifetime & lifetimes)) continue;
    if (term->scheme == GALERKIN) {
      APPEND(arena, assembler->galerkin_terms, assembler->galerkin_term_count, term);
      continue;
    }
    Batch *batch = batch_for(assembler, term);
    APPEND(arena, batch->terms, batch->term_count, term);
  }
  for (int k = 0; k < assembler->count; k++)
    compile(arena, op, environment, &assembler->batches[k], largest);
  return assembler;
}

static int program_count(const Batch *batch) {
  return batch->programs[FOR_VALUES] == batch->programs[FOR_SLOPES] ? 1 : PURPOSES;
}

static CutCells *cut_cells_among(Arena *arena, const Quadrature *quadrature) {
  Facet *facets = NEW(arena, Facet, quadrature->count);
  for (int k = 0; k < quadrature->count; k++)
    facets[k] = (Facet){quadrature->items[k].at.cell, quadrature->items[k].rule->face};
  return cut_cells_create(arena, quadrature->mesh, 1, facets, quadrature->count);
}

static void lay_out(Arena *arena, const Batch *batch, const Patch *patch, BatchLayout *layout) {
  bool weighs = false;
  for (int k = 0; k < batch->term_count; k++)
    weighs = weighs || !role_is_transport(batch->terms[k]->role);
  *layout = (BatchLayout){
      quadrature_create(arena, patch, batch->terms[0]->part, batch->terms[0]->scheme, weighs),
      NEW(arena, const double *, batch->term_count), NEW(arena, CutCells *, batch->term_count)};
  if (batch->reads_gradient) quadrature_find_gradients(arena, &layout->quadrature);
  for (int k = 0; k < batch->term_count; k++) {
    if (role_is_transport(batch->terms[k]->role))
      layout->forms[k] = quadrature_forms(arena, &layout->quadrature, batch->terms[k]->form);
    if (batch->averagers[k]) layout->cut_cells[k] = cut_cells_among(arena, &layout->quadrature);
  }
}

// Terms share a kernel if they have the same part and the same cut cells.
static void add_galerkins(Arena *arena, const Assembler *assembler, const Patch *patch,
                          Layout *layout) {
  SCOPED_ARENA(scratch);
  int total = assembler->galerkin_term_count;
  const Term **left = COPY(scratch, const Term *, assembler->galerkin_terms, total),
             **alike = NEW(scratch, const Term *, total);
  for (int first = 0; first < total; first++) {
    const Term *term = left[first];
    int count = 0;
    for (int k = first; term && k < total; k++)
      if (left[k] && left[k]->part == term->part &&
          left[k]->coefficient->sharp == term->coefficient->sharp)
        alike[count++] = left[k], left[k] = NULL;
    if (count)
      APPEND(arena, layout->galerkins, layout->galerkin_count,
             galerkin_create(arena, assembler->op, assembler->environment, patch, alike, count));
  }
}

Layout *assembler_lay_out(Arena *arena, const Assembler *assembler, const Patch *patch) {
  Layout *layout = NEW(arena, Layout, 1);
  layout->batches = NEW(arena, BatchLayout, assembler->count);
  for (int b = 0; b < assembler->count; b++)
    lay_out(arena, &assembler->batches[b], patch, &layout->batches[b]);
  if (assembler->galerkin_term_count) add_galerkins(arena, assembler, patch, layout);
  return layout;
}

void assembler_use(Assembler *assembler, Layout *layout) {
  assembler->layout = layout;
  for (int b = 0; b < assembler->count; b++)
    for (int k = 0; k < program_count(&assembler->batches[b]); k++)
      quadrature_put_positions(&layout->batches[b].quadrature, assembler->batches[b].programs[k]);
}

void assembler_read_unknowns(Assembler *assembler) {
  for (int b = 0; b < assembler->count; b++)
    for (int k = 0; k < program_count(&assembler->batches[b]); k++) {
      Program *program = assembler->batches[b].programs[k];
      program_load(program, INPUT_PARAMETER, assembler->environment->parameters);
      quadrature_put_fields(&assembler->layout->batches[b].quadrature, assembler->environment,
                            program);
    }
}

// Returns whether any is not 0. The first loop has no branch, so that it vectorises: adding 1 to
// the exponent of what is not finite carries into the sign bit.
static bool check_values(Assembly *assembly, const EvaluatedTerm *evaluated, int points) {
  const uint64_t sign = UINT64_C(1) << 63U, exponent_unit = UINT64_C(1) << 52U;
  const Term *term = evaluated->term;
  uint64_t overflows = 0, signs = 0;
  for (int k = 0; k < points; k++) {
    uint64_t bits = 0;
    memcpy(&bits, &evaluated->values[k], sizeof bits);
    overflows |= (bits & ~sign) + exponent_unit;
    signs |= bits;
  }
  bool is_doubtful = (overflows | (term->never_negative ? signs : 0)) & sign;
  for (int k = 0; is_doubtful && k < points; k++)
    assembly_check(assembly, term->coefficient, evaluated->values[k], term->never_negative);
  return signs & ~sign;
}

static void add_batch(const Batch *batch, const BatchLayout *layout, const Environment *environment,
                      Assembly *assembly) {
  const Quadrature *quadrature = &layout->quadrature;
  bool wants_slopes = assembly->sums.matrix || (batch->has_content && !assembly->sums.content);
  bool only_content = !assembly->sums.residual && !assembly->sums.matrix;
  if (only_content && !batch->has_content) return;
  Program *program = batch->programs[wants_slopes ? FOR_SLOPES : FOR_VALUES];
  int points = quadrature->count * quadrature->per_item;
  program_put_instant(program, environment, assembly->t);
  if (assembly->u) quadrature_put_states(quadrature, assembly, program);
  program_run(program, points);
  for (size_t k = 0; k < (size_t)batch->term_count; k++) {
    EvaluatedTerm evaluated = {batch->terms[k], quadrature, layout->forms[k], program->outputs[k],
                               wants_slopes ? batch->slopes + k * assembly->op->inputs : NULL};
    bool is_transport = role_is_transport(evaluated.term->role),
         matters =
             check_values(assembly, &evaluated, points) || wants_slopes || batch->averagers[k];
    if (batch->degenerates[k] && !only_content)
      degenerate_diffusion_assemble(batch->degenerates[k], assembly, &evaluated);
    if (batch->averagers[k])
      averager_apply(batch->averagers[k], layout->cut_cells[k], program, assembly, &evaluated);
    if (matters || evaluated.term->lifetime == AT_START)
      (is_transport ? assemble_transport : assemble_pointwise)(assembly, &evaluated);
  }
}

void assemble(Assembler *assembler, Assembly *assembly) {
  const Layout *layout = assembler->layout;
  for (int b = 0; b < assembler->count; b++)
    if (layout->batches[b].quadrature.count)
      add_batch(&assembler->batches[b], &layout->batches[b], assembler->environment, assembly);
  for (int k = 0; k < layout->galerkin_count; k++)
    galerkin_assemble(layout->galerkins[k], assembly);
}
