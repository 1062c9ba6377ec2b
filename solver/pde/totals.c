#include "solver/pde/totals.h"

#include "solver/base/numbers.h"
#include "solver/pde/samples.h"

typedef struct {
  int count;
  Term *terms;
  const Operator *op;
  Assembler *assembler;
} Tally;

// A node with a prescribed value, and how much of what flows in there belongs to the boundary.
typedef struct {
  int unknown; // in the patch
  double share;
} Inlet;

struct Total {
  System *system;
  int state;
  double *room;
  Tally own;       // what these terms add to the residual flows out
  bool has_inlets; // on some rank
  int inlet_count;
  Inlet *inlets;
  Tally around; // estimates of the flux through all faces with a value
};

static void add_term(Arena *arena, Tally *tally, Term term) {
  if (!term.coefficient->value) return;
  term.lifetime = PER_CALL;
  term.coefficient = COPY(arena, Coefficient, term.coefficient, 1);
  APPEND(arena, tally->terms, tally->count, term);
}

static void finish_tally(Arena *arena, const System *system, Tally *tally) {
  if (!tally->count) return;
  tally->op = operator_with_terms(arena, system->op, tally->terms, tally->count);
  tally->assembler = system_assembler(arena, system, tally->op, PER_CALL);
}

// Gauss points give exactly what a storage holds, and the vertices what a content or a source does.
static Sampling integral_sampling(const Operator *op, const Expression *formula) {
  if (physics_reads_gradient(&op->physics, formula)) return AT_GAUSS_POINTS;
  Sampling lumped = sampling_of(TERM_SUPPLY, formula->reads);
  for (int k = 0; k < op->term_count; k++)
    if (op->terms[k].coefficient->value == formula && op->terms[k].lifetime != AT_START &&
        op->terms[k].kind != TERM_TRANSPORT)
      return op->terms[k].sampling;
  return op->has_content ||
                 (formula->degree < NONLINEAR && !(formula->reads & (READS_POSITION | READS_FIELD)))
             ? lumped
             : AT_GAUSS_POINTS;
}

// The faces of one part that another has too.
static const Part *common_part(Arena *arena, const Mesh *mesh, const Part *part,
                               const Part *other) {
  SCOPED_ARENA(scratch);
  bool *has = NEW(scratch, bool, (size_t)mesh->cell_count *SIDES);
  Part common = {.dimension = part->dimension};
  for (int k = 0; k < other->facet_count; k++)
    has[other->facets[k].cell * SIDES + other->facets[k].face] = true;
  for (int k = 0; k < part->facet_count; k++)
    if (has[part->facets[k].cell * SIDES + part->facets[k].face])
      APPEND(arena, common.facets, common.facet_count, part->facets[k]);
  if (common.facet_count) part_find_nodes(arena, mesh, &common);
  return COPY(arena, Part, &common, 1);
}

static void add_areas(const Total *total, const Part *part, double *areas) {
  SCOPED_ARENA(scratch);
  if (!part->facet_count) return;
  Samples nodes = samples_create(scratch, &total->system->partition->patch, part, AT_NODES, true);
  for (int k = 0; k < nodes.count; k++) areas[nodes.items[k].at.base] += nodes.weights[k];
}

static void estimate_flux(Arena *arena, const Total *total, const Part *part, Tally *tally) {
  const Physics *physics = &total->system->op->physics;
  const Equation *equation = &physics->equations[total->state];
  for (int axis = 0; part->facet_count && axis < physics->mesh->dimension; axis++) {
    Term term = {.kind = TERM_TRANSPORT,
                 .sampling = AT_GAUSS_POINTS,
                 .state = total->state,
                 .part = part,
                 .coefficient = &equation->diffusion[equation->isotropic ? 0 : axis],
                 .form = {FORM_CONDUCTED, axis, axis}};
    add_term(arena, tally, term);
    term.coefficient = &equation->velocity[axis];
    term.form.kind = FORM_OUTFLOW;
    add_term(arena, tally, term);
  }
}

// Returns whether some node is shared with another boundary, on any rank.
static bool find_inlets(Arena *arena, Total *total, const Part *part, const double *own,
                        const double *all) {
  const Partition *partition = total->system->partition;
  const Physics *physics = &total->system->op->physics;
  double found[2] = {0};
  for (int n = 0; n < partition->patch.node_count; n++) {
    const Boundary *boundary = physics_value_at(physics, total->state, partition->patch.nodes[n]);
    int unknown = n * physics->states + total->state;
    if (!boundary || partition_owned_place(partition, unknown) < 0) continue;
    double share = all[n] > 0 ? own[n] / all[n] : boundary->part == part;
    if (share > 0) APPEND(arena, total->inlets, total->inlet_count, (Inlet){unknown, share});
    if (share > 0) found[0] = 1;
    if (share > 0 && share < 1 - 1e-12) found[1] = 1;
  }
  (void)partition_reduce(partition, found, 2, MPI_MAX);
  total->has_inlets = found[0] > 0;
  return found[1] > 0;
}

// Where two values meet, a node's balance holds the flux through both. Each then gets its own
// estimate from the gradient, and its area's share of what the estimates leave.
static void plan_inflow(Arena *arena, Total *total, const Part *part) {
  SCOPED_ARENA(scratch);
  const Operator *op = total->system->op;
  const Equation *equation = &op->physics.equations[total->state];
  int nodes = total->system->partition->patch.node_count;
  double *own = NEW(scratch, double, nodes), *all = NEW(scratch, double, nodes);
  const Part **commons = NEW(scratch, const Part *, equation->boundary_count);
  FOR_BOUNDARIES(boundary, equation) {
    const Part *common = commons[boundary - equation->boundaries] =
        common_part(arena, op->physics.mesh, boundary->part, part);
    for (int k = 0; common->facet_count && k < op->term_count; k++) {
      Term term = op->terms[k];
      term.part = common;
      if (op->terms[k].part == boundary->part && term.state == total->state)
        add_term(arena, &total->own, term);
    }
    if (boundary->kind == BOUNDARY_VALUE) add_areas(total, common, own);
    if (boundary->kind == BOUNDARY_VALUE) add_areas(total, boundary->part, all);
  }
  if (!find_inlets(arena, total, part, own, all)) return;
  FOR_BOUNDARIES(boundary, equation) {
    if (boundary->kind != BOUNDARY_VALUE) continue;
    estimate_flux(arena, total, commons[boundary - equation->boundaries], &total->own);
    estimate_flux(arena, total, boundary->part, &total->around);
  }
}

Total *total_create(Arena *arena, System *system, const Global *global, double *room) {
  Total *total = NEW(arena, Total, 1);
  *total = (Total){.system = system, .state = global->state};
  total->room = room;
  if (global->kind == GLOBAL_INFLOW)
    plan_inflow(arena, total, global->part);
  else
    add_term(arena, &total->own,
             (Term){.kind = TERM_SUPPLY,
                    .sampling = integral_sampling(system->op, global->formula.value),
                    .coefficient = &global->formula,
                    .part = global->part});
  finish_tally(arena, system, &total->own);
  finish_tally(arena, system, &total->around);
  return total;
}

bool total_needs_balance(const Total *total) {
  return total->has_inlets;
}

void total_read_unknowns(const Total *total) {
  if (total->own.count) assembler_read_unknowns(total->own.assembler);
  if (total->around.count) assembler_read_unknowns(total->around.assembler);
}

static PetscErrorCode assemble_tally(const Total *total, const Tally *tally, double t, bool *ok) {
  fill_doubles(total->room, 0, total->system->unknowns);
  return system_assemble(total->system, tally->assembler, tally->op, t,
                         (Sums){.residual = total->room}, ok);
}

PetscErrorCode total_read(const Total *total, double t, double *value, bool *ok) {
  const System *system = total->system;
  const Partition *partition = system->partition;
  double sum = 0;
  if (total->own.count) PetscCall(assemble_tally(total, &total->own, t, ok));
  for (int i = total->state; total->own.count && i < partition->owned_count; i += partition->states)
    sum -= total->room[partition->first_owned + i];
  if (total->around.count) PetscCall(assemble_tally(total, &total->around, t, ok));
  for (int k = 0; k < total->inlet_count; k++) {
    Inlet inlet = total->inlets[k];
    sum += inlet.share * (system->latest.residual[inlet.unknown] +
                          (total->around.count ? total->room[inlet.unknown] : 0));
  }
  *value = sum * mesh_full_turn(partition->patch.mesh);
  return partition_reduce(partition, value, 1, MPI_SUM);
}
