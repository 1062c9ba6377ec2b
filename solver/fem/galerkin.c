// Runs one program for all coefficients at a cell's points, and contracts each with its functions.
//
// A term c test(v) trial(u) has the Jacobian
//   c test(v) trial(phi) + sum over the inputs k of (dc / dk) trial(u) test(v) input_k(phi).
// A cut cell is integrated piece by piece.
#include "solver/fem/galerkin.h"

#include "solver/base/numbers.h"
#include "solver/breakpoints/cut_cells.h"
#include "solver/fem/projection.h"
#include "solver/fem/quadrature.h"

// A coefficient that changes by less than these factors within a cut cell leaves no kink to speak
// of.
static const double JUMP_CONTRAST = 1.1, FEATURE_CONTRAST = 10;

typedef struct {
  const Term *term;
  const double **slopes; // by input; NULL where 0
  CellProjection *projection;
  const double *capacities; // of that projection; NULL for 1
  double least, most;       // of the coefficient in a cut cell
} Member;

struct Galerkin {
  const Environment *environment;
  int count;
  Member *members;
  Program *for_values, *for_slopes; // the second gives the values too; they may be one
  bool has_content;
  LocalElement *element;
  int facet_count;
  Facet *facets;
  Scanner *scanner; // NULL if no cell can be cut
  CutCells *cut_cells;
  double *amounts, *trials; // by point
};

static void compile(Arena *arena, const Operator *op, Galerkin *galerkin) {
  SCOPED_ARENA(scratch);
  int count = galerkin->count;
  const Expression **roots = NEW(scratch, const Expression *, count *(op->inputs + 2));
  Extent extent = operator_extent(op, galerkin->element->points->capacity);
  for (int k = 0; k < galerkin->count; k++) {
    const Coefficient *coefficient = galerkin->members[k].term->coefficient;
    roots[k] = coefficient->value;
    for (int input = 0; input < op->inputs; input++)
      if (coefficient->slopes[input] && !galerkin->members[k].projection)
        roots[count++] = coefficient->slopes[input];
    if (galerkin->members[k].term->capacity) roots[count++] = galerkin->members[k].term->capacity;
  }
  galerkin->for_slopes = galerkin->for_values = program_create(arena, roots, count, extent);
  if (count > galerkin->count && !galerkin->members[0].projection)
    galerkin->for_values = program_create(arena, roots, galerkin->count, extent);
  for (int k = 0, next = galerkin->count; k < galerkin->count; k++) {
    Member *member = &galerkin->members[k];
    member->slopes = NEW(arena, const double *, op->inputs);
    for (int input = 0; input < op->inputs; input++)
      if (member->term->coefficient->slopes[input] && !member->projection)
        member->slopes[input] = galerkin->for_slopes->outputs[next++];
    if (member->term->capacity) member->capacities = galerkin->for_slopes->outputs[next++];
  }
}

static void list_facets(Arena *arena, const Patch *patch, const Part *part, Galerkin *galerkin) {
  for (int k = 0; k < (part ? part->facet_count : patch->cell_count); k++)
    if (!part || patch_find_cell(patch, part->facets[k].cell) >= 0)
      APPEND(arena, galerkin->facets, galerkin->facet_count,
             part ? part->facets[k] : (Facet){patch_cell(patch, k).cell, INTERIOR});
}

Galerkin *galerkin_create(Arena *arena, const Operator *op, const Environment *environment,
                          const Patch *patch, const Term *const *terms, int count) {
  const Physics *physics = &op->physics;
  Galerkin *galerkin = NEW(arena, Galerkin, 1);
  *galerkin = (Galerkin){.environment = environment,
                         .count = count,
                         .members = NEW(arena, Member, count),
                         .element = element_create(arena, physics)};
  galerkin->amounts = NEW(arena, double, galerkin->element->points->capacity);
  galerkin->trials = NEW(arena, double, galerkin->element->points->capacity);
  for (int k = 0; k < count; k++) {
    galerkin->members[k].term = terms[k];
    galerkin->has_content |= terms[k]->role == ROLE_CONTENT;
    if (terms[k]->lifetime == AT_START)
      galerkin->members[k].projection = projection_create(arena, physics, terms[k]->state);
  }
  compile(arena, op, galerkin);
  list_facets(arena, patch, terms[0]->part, galerkin);
  if (!terms[0]->coefficient->sharp || (terms[0]->part && physics->mesh->dimension == 1))
    return galerkin;
  galerkin->scanner = scanner_create(arena, terms[0]->coefficient->sharp);
  galerkin->cut_cells = cut_cells_create(arena, physics->mesh, physics->space->order,
                                         galerkin->facets, galerkin->facet_count);
  return galerkin;
}

static void put_inputs(const Galerkin *galerkin, const Assembly *assembly, Program *program) {
  const LocalElement *element = galerkin->element;
  const ElementPoints *points = element->points;
  FOR_PORTS(port, program, INPUT_POSITION) {
    for (int q = 0; q < points->count; q++) port->values[q] = points->sites[q].x[port->index];
  }
  FOR_PORTS(port, program, INPUT_CELL) {
    fill_doubles(port->values, cell_property(element->physics->mesh, element->at.cell, port->index),
                 points->count);
  }
  for (int q = 0; program_reads_fields(program) && q < points->count; q++)
    program_put_fields(program, galerkin->environment, q, &points->sites[q]);
  FOR_PORTS(port, program, INPUT_STATE) {
    element_interpolate(element, assembly->u, physics_state_of(element->physics, port->index),
                        derivative_of_input(element->physics, port->index), port->values);
    for (int q = 0; assembly->sizes && port->index < element->physics->states && q < points->count;
         q++)
      port->values[q] = slope_point(port->values[q], assembly->sizes[port->index]);
  }
  program->changed |= READS_PLACE | READS_STATE;
}

// The integrand without its test function. `trials` may be NULL for 1.
static const double *weigh(const Galerkin *galerkin, Pairing pairing, double factor,
                           const double *values, const double *trials) {
  const ElementPoints *points = galerkin->element->points;
  for (int q = 0; q < points->count; q++)
    galerkin->amounts[q] = pairing.sign * factor * points->weights[q] * values[q] *
                           (trials ? trials[q] : 1) *
                           (pairing.normal ? points->normals[q][pairing.normal - 1] : 1);
  return galerkin->amounts;
}

// Adds factor * values * trials as the coefficient of a block.
static void add_block(const Galerkin *galerkin, const Assembly *assembly, const Term *term,
                      Block block, double factor, const double *values, const double *trials,
                      double *matrix) {
  LocalElement *element = galerkin->element;
  int count = element->points->count;
  if (!matrix || factor == 0) return;
  if (!trials && !term->pairing.normal && same_doubles(values, values + 1, count - 1))
    element_add_uniform(element, assembly, block, term->pairing.sign * factor * values[0], matrix);
  else
    element_add_matrix(element, assembly, block,
                       weigh(galerkin, term->pairing, factor, values, trials), matrix);
}

static Block own_block(const Term *term) {
  return (Block){term->state, term->pairing.trial_state, term->pairing.test,
                 PetscMin(term->pairing.trial, VALUE)};
}

static void add_vector(const Galerkin *galerkin, const Term *term, const double *values,
                       const double *trials, double *vector) {
  if (vector)
    element_add_vector(galerkin->element, term->state, term->pairing.test,
                       weigh(galerkin, term->pairing, 1, values, trials), vector);
}

// Of a term that is constant during a solve.
static void add_frozen(const Galerkin *galerkin, const Assembly *assembly, const Term *term,
                       const double *values) {
  Derivative trial = term->pairing.trial;
  Sums sums = assembly->sums;
  if (trial == NOTHING) {
    add_vector(galerkin, term, values, NULL, sums.residual);
    return;
  }
  add_block(galerkin, assembly, term, own_block(term), 1, values, NULL,
            trial == RATE           ? sums.damping
            : trial == ACCELERATION ? sums.inertia
                                    : sums.matrix);
  if (trial == VALUE && term->pairing.trial_state == term->state)
    add_vector(galerkin, term, values, NULL, sums.reaction);
}

static void add_slopes(const Galerkin *galerkin, const Assembly *assembly, const Member *member,
                       double factor, const double *trials) {
  const Physics *physics = &assembly->op->physics;
  const Term *term = member->term;
  for (int input = 0; input < assembly->op->inputs; input++)
    if (member->slopes[input])
      add_block(galerkin, assembly, term,
                (Block){term->state, physics_state_of(physics, input), term->pairing.test,
                        derivative_of_input(physics, input)},
                factor, member->slopes[input], trials, assembly->sums.matrix);
}

// Outside a time step, the rate of a content is that of its inputs times its slopes.
static void add_content(const Galerkin *galerkin, const Assembly *assembly, const Member *member,
                        const double *values) {
  const Physics *physics = &assembly->op->physics;
  add_vector(galerkin, member->term, values, NULL, assembly->sums.content);
  add_slopes(galerkin, assembly, member, assembly->shift, NULL);
  if (assembly->sums.content || !assembly->rate || !assembly->sums.residual) return;
  for (int input = 0; input < assembly->op->inputs; input++) {
    if (!member->slopes[input]) continue;
    element_interpolate(galerkin->element, assembly->rate, physics_state_of(physics, input),
                        derivative_of_input(physics, input), galerkin->trials);
    add_vector(galerkin, member->term, member->slopes[input], galerkin->trials,
               assembly->sums.residual);
  }
}

static void add_current(const Galerkin *galerkin, const Assembly *assembly, const Member *member,
                        const double *values) {
  const Term *term = member->term;
  Derivative trial = term->pairing.trial;
  const double *of = trial == RATE           ? assembly->rate
                     : trial == ACCELERATION ? assembly->acceleration
                                             : assembly->u,
               *trials = trial == NOTHING ? NULL : galerkin->trials;
  Block block = own_block(term);
  if (trials)
    add_block(galerkin, assembly, term, block,
              trial == RATE           ? assembly->shift
              : trial == ACCELERATION ? assembly->inertia_shift
                                      : 1,
              values, NULL, assembly->sums.matrix);
  if (!of) return;
  if (trials)
    element_interpolate(galerkin->element, of, block.column_state, block.trial, galerkin->trials);
  add_vector(galerkin, term, values, trials, assembly->sums.residual);
  add_slopes(galerkin, assembly, member, 1, trials);
}

static void add_points(Galerkin *galerkin, Assembly *assembly, Program *program) {
  int count = galerkin->element->points->count;
  put_inputs(galerkin, assembly, program);
  program_run(program, count);
  for (int k = 0; k < galerkin->count; k++) {
    Member *member = &galerkin->members[k];
    const Term *term = member->term;
    const double *values = program->outputs[k];
    for (int q = 0; q < count; q++) {
      assembly_check(assembly, term->coefficient, values[q], term->never_negative);
      double size = fabs((member->capacities ? member->capacities : values)[q]);
      member->least = PetscMin(member->least, size);
      member->most = PetscMax(member->most, size);
    }
    if (member->projection)
      projection_add(member->projection, galerkin->element, values, member->capacities);
    else if (term->role == ROLE_CONTENT)
      add_content(galerkin, assembly, member, values);
    else if (term->pairing.test != NOTHING && term->lifetime != PER_CALL)
      add_frozen(galerkin, assembly, term, values);
    else if (term->pairing.test != NOTHING && (assembly->sums.residual || assembly->sums.matrix))
      add_current(galerkin, assembly, member, values);
  }
}

// Where the coefficient of a flux jumps, the solution has a kink, which no polynomial follows. Nor
// can one keep the total of a start whose capacity jumps.
static void note_kink(const Galerkin *galerkin, Assembly *assembly, const Member *member,
                      const CutCell *cut, const SubPoint *middle) {
  const Term *term = member->term;
  bool conducts = term->pairing.test < VALUE && term->role != ROLE_UPWINDING &&
                  (term->pairing.trial < VALUE ||
                   physics_reads_gradient(galerkin->element->physics, term->coefficient->value));

  double contrast = !cut->is_complete ? INFINITY
                    : conducts || (member->capacities && assembly->op->physics.space->order > 1)
                        ? fmin(member->most / member->least, DBL_MAX)
                        : 1;
  if (!(contrast >
        fmax(sharp_factors_have_jumps(term->coefficient->sharp) ? JUMP_CONTRAST : FEATURE_CONTRAST,
             assembly->unresolved.contrast)) ||
      member->most == 0)
    return;
  assembly->unresolved = (UnresolvedCell){term->coefficient->label, {0}, contrast, true};
  copy_doubles(assembly->unresolved.x, middle->site.x, AXES);
}

static void add_cut_cell(Galerkin *galerkin, Assembly *assembly, Program *program,
                         const CutCell *cut) {
  ElementPoints *points = galerkin->element->points;
  const Buffer *all = galerkin->cut_cells->points;
  for (int k = 0; k < galerkin->count; k++)
    galerkin->members[k].least = INFINITY, galerkin->members[k].most = 0;
  for (int first = cut->first; first < cut->end; first += points->capacity) {
    element_points_at(points, galerkin->facets[cut->item], sub_points_at(all, first),
                      PetscMin(points->capacity, cut->end - first));
    add_points(galerkin, assembly, program);
  }
  for (int k = 0; k < galerkin->count; k++)
    note_kink(galerkin, assembly, &galerkin->members[k], cut,
              sub_points_at(all, (cut->first + cut->end) / 2));
}

// Returns how many there are, in the order of the facets.
static size_t find_cut_cells(const Galerkin *galerkin, double t, const CutCell **cuts) {
  if (!galerkin->scanner) return 0;
  Window whole = mesh_window(galerkin->environment->mesh);
  scanner_prepare(galerkin->scanner, galerkin->environment->parameters,
                  &(Window){{interval_of(t, t)}}, &whole);
  cut_cells_update(galerkin->cut_cells, galerkin->scanner);
  *cuts = (const void *)galerkin->cut_cells->items->data;
  return galerkin->cut_cells->items->size / sizeof **cuts;
}

void galerkin_assemble(Galerkin *galerkin, Assembly *assembly) {
  Sums sums = assembly->sums;
  if (!sums.residual && !sums.matrix && !galerkin->has_content) return;
  Program *program = sums.matrix || (galerkin->has_content && !sums.content) ? galerkin->for_slopes
                                                                             : galerkin->for_values;
  const CutCell *cuts = NULL;
  size_t cut_count = find_cut_cells(galerkin, assembly->t, &cuts), next = 0;
  program_load(program, INPUT_PARAMETER, galerkin->environment->parameters);
  program_put_instant(program, galerkin->environment, assembly->t);
  // Cells of one kind differ by rounding, so the one that was mapped last must not stand for these.
  galerkin->element->points->kind = -1;
  for (int k = 0; k < galerkin->facet_count; k++) {
    Facet facet = galerkin->facets[k];
    const CutCell *cut = next < cut_count && cuts[next].item == k ? &cuts[next++] : NULL;
    galerkin->element->at = patch_cell(
        assembly->patch, facet.face == INTERIOR ? k : patch_find_cell(assembly->patch, facet.cell));
    if (cut && cut->first < cut->end) {
      add_cut_cell(galerkin, assembly, program, cut);
    } else {
      element_points_at_gauss(galerkin->element->points, facet,
                              program->ports[INPUT_POSITION].count);
      add_points(galerkin, assembly, program);
    }
    for (int m = 0; m < galerkin->count; m++)
      if (galerkin->members[m].projection)
        projection_finish(galerkin->members[m].projection, galerkin->element, sums);
  }
}
