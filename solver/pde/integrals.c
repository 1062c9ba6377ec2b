// Computes the measures `integral` and `inflow`.
//
// The inflow through a Dirichlet boundary is the residual of the discrete balance at its nodes: the
// consistent flux of Gresho et al. (1987).
#include "solver/pde/integrals.h"

#include "solver/base/numbers.h"
#include "solver/fem/quadrature.h"
#include "solver/mesh/space.h"

typedef struct {
  int count;
  Term *terms;
  const Operator *op;
  Assembler *assembler;
} TermList;

// A node with a Dirichlet value, and how much of what flows in there belongs to the boundary.
typedef struct {
  int unknown; // in the patch
  double share;
} DirichletNode;

struct Integral {
  System *system;
  int state;
  double *room;
  TermList own;             // what these terms add to the residual flows out
  bool has_dirichlet_nodes; // on some rank
  int dirichlet_count;
  DirichletNode *dirichlet_nodes;
  TermList around; // estimates of the flux through all Dirichlet faces
};

static void add_term(Arena *arena, TermList *list, Term term) {
  if (!term.coefficient->value) return;
  term.lifetime = PER_CALL;
  term.coefficient = COPY(arena, Coefficient, term.coefficient, 1);
  APPEND(arena, list->terms, list->count, term);
}

static void finish_list(Arena *arena, const System *system, TermList *list) {
  if (!list->count) return;
  list->op = operator_with_terms(arena, system->op, list->terms, list->count);
  list->assembler = system_assembler(arena, system, list->op, PER_CALL);
}

// Gauss points give exactly what a storage holds, and the vertices what a content or a source does.
static QuadratureScheme integral_scheme(const Operator *op, const Expression *formula) {
  if (op->physics.space->order > 1) return GALERKIN;
  if (physics_reads_gradient(&op->physics, formula)) return AT_GAUSS_POINTS;
  QuadratureScheme lumped = quadrature_scheme(ROLE_INTEGRAND, formula->reads);
  for (int k = 0; k < op->term_count; k++)
    if (op->terms[k].coefficient->value == formula && op->terms[k].lifetime != AT_START &&
        !role_is_transport(op->terms[k].role))
      return op->terms[k].scheme;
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

static void add_areas(const Integral *integral, const Part *part, double *areas) {
  SCOPED_ARENA(scratch);
  if (!part->facet_count) return;
  const Physics *physics = &integral->system->op->physics;
  const Patch *patch = &integral->system->partition->patch;
  if (physics->space->order == 1) {
    Quadrature nodes = quadrature_create(scratch, patch, part, AT_NODES, true);
    for (int k = 0; k < nodes.count; k++) areas[nodes.items[k].at.base] += nodes.weights[k];
  }
  // Only ratios matter, so at higher orders a node counts all of each face that it is on.
  for (int f = 0; physics->space->order > 1 && f < part->facet_count; f++) {
    int count = 0;
    const int *nodes =
        space_part_nodes(scratch, physics->space, physics->equations[integral->state].order,
                         &(Part){.facet_count = 1, .facets = &part->facets[f]}, &count);
    double size = facet_size(physics->mesh, part->facets[f]);
    for (int k = 0; k < count; k++)
      if (patch_find_node(patch, nodes[k]) >= 0) areas[patch_find_node(patch, nodes[k])] += size;
  }
}

// What a term sets against a test function's derivative is minus a flux along that axis.
static void estimate_galerkin_flux(Arena *arena, const Integral *integral, const Part *part,
                                   TermList *list) {
  const Operator *op = integral->system->op;
  for (int k = 0; part->facet_count && k < op->term_count; k++) {
    Term term = op->terms[k];
    if (term.scheme != GALERKIN || term.state != integral->state || term.lifetime == AT_START ||
        term.pairing.test >= VALUE)
      continue;
    term.part = part;
    term.pairing.normal = 1 + (int)term.pairing.test;
    term.pairing.test = VALUE;
    term.pairing.sign *= -1;
    add_term(arena, list, term);
  }
}

static void estimate_flux(Arena *arena, const Integral *integral, const Part *part,
                          TermList *list) {
  const Physics *physics = &integral->system->op->physics;
  const Equation *equation = &physics->equations[integral->state];
  estimate_galerkin_flux(arena, integral, part, list);
  for (int axis = 0;
       !equation->is_consistent && part->facet_count && axis < physics->mesh->dimension; axis++) {
    Term term = {.role = ROLE_DIFFUSIVE_FLUX,
                 .scheme = AT_GAUSS_POINTS,
                 .state = integral->state,
                 .part = part,
                 .coefficient = &equation->diffusion[equation->isotropic ? 0 : axis],
                 .form = {FORM_DIFFUSIVE_FLUX, axis, axis}};
    add_term(arena, list, term);
    term.coefficient = &equation->velocity[axis];
    term.role = ROLE_OUTFLOW;
    term.form.kind = FORM_OUTFLOW;
    add_term(arena, list, term);
  }
}

// Returns whether some node is shared with another boundary, on any rank.
static bool find_dirichlet_nodes(Arena *arena, Integral *integral, const Part *part,
                                 const double *own, const double *all) {
  const Partition *partition = integral->system->partition;
  const Physics *physics = &integral->system->op->physics;
  double found[2] = {0};
  for (int n = 0; n < partition->patch.node_count; n++) {
    const Boundary *boundary =
        physics_dirichlet_at(physics, integral->state, partition->patch.nodes[n]);
    int unknown = n * physics->states + integral->state;
    if (!boundary || partition_owned_place(partition, unknown) < 0) continue;
    double share = all[n] > 0 ? own[n] / all[n] : boundary->part == part;
    if (share > 0)
      APPEND(arena, integral->dirichlet_nodes, integral->dirichlet_count,
             (DirichletNode){unknown, share});
    if (share > 0) found[0] = 1;
    if (share > 0 && share < 1 - 1e-12) found[1] = 1;
  }
  (void)partition_reduce(partition, found, 2, MPI_MAX);
  integral->has_dirichlet_nodes = found[0] > 0;
  return found[1] > 0;
}

// Where two Dirichlet boundaries meet, a node's balance holds the flux through both. Each then gets
// its own estimate from the gradient, and its area's share of what the estimates leave.
static void plan_inflow(Arena *arena, Integral *integral, const Part *part) {
  SCOPED_ARENA(scratch);
  const Operator *op = integral->system->op;
  const Equation *equation = &op->physics.equations[integral->state];
  int nodes = integral->system->partition->patch.node_count;
  double *own = NEW(scratch, double, nodes), *all = NEW(scratch, double, nodes);
  const Part **commons = NEW(scratch, const Part *, equation->boundary_count);
  FOR_BOUNDARIES(boundary, equation) {
    const Part *common = commons[boundary - equation->boundaries] =
        common_part(arena, op->physics.mesh, boundary->part, part);
    for (int k = 0; common->facet_count && k < op->term_count; k++) {
      Term term = op->terms[k];
      term.part = common;
      if (op->terms[k].part == boundary->part && term.state == integral->state)
        add_term(arena, &integral->own, term);
    }
    if (boundary->kind == BOUNDARY_DIRICHLET) add_areas(integral, common, own);
    if (boundary->kind == BOUNDARY_DIRICHLET) add_areas(integral, boundary->part, all);
  }
  if (!find_dirichlet_nodes(arena, integral, part, own, all)) return;
  FOR_BOUNDARIES(boundary, equation) {
    if (boundary->kind != BOUNDARY_DIRICHLET) continue;
    estimate_flux(arena, integral, commons[boundary - equation->boundaries], &integral->own);
    estimate_flux(arena, integral, boundary->part, &integral->around);
  }
}

Integral *integral_create(Arena *arena, System *system, const Global *global, double *room) {
  Integral *integral = NEW(arena, Integral, 1);
  *integral = (Integral){.system = system, .state = global->state};
  integral->room = room;
  if (global->kind == GLOBAL_INFLOW)
    plan_inflow(arena, integral, global->part);
  else
    add_term(arena, &integral->own,
             (Term){.role = ROLE_INTEGRAND,
                    .scheme = integral_scheme(system->op, global->formula.value),
                    .coefficient = &global->formula,
                    .pairing = {.test = VALUE, .trial = NOTHING, .sign = -1},
                    .part = global->part});
  finish_list(arena, system, &integral->own);
  finish_list(arena, system, &integral->around);
  return integral;
}

bool integral_needs_balance(const Integral *integral) {
  return integral->has_dirichlet_nodes;
}

void integral_read_unknowns(const Integral *integral) {
  if (integral->own.count) assembler_read_unknowns(integral->own.assembler);
  if (integral->around.count) assembler_read_unknowns(integral->around.assembler);
}

static PetscErrorCode assemble_list(const Integral *integral, const TermList *list, double t,
                                    bool *ok) {
  fill_doubles(integral->room, 0, integral->system->unknowns);
  return system_assemble(integral->system, list->assembler, list->op, t,
                         (Sums){.residual = integral->room}, ok);
}

PetscErrorCode integral_read(const Integral *integral, double t, double *value, bool *ok) {
  const System *system = integral->system;
  const Partition *partition = system->partition;
  double sum = 0;
  if (integral->own.count) PetscCall(assemble_list(integral, &integral->own, t, ok));
  for (int i = integral->state; integral->own.count && i < partition->owned_count;
       i += partition->states)
    sum -= integral->room[partition->first_owned + i];
  if (integral->around.count) PetscCall(assemble_list(integral, &integral->around, t, ok));
  for (int k = 0; k < integral->dirichlet_count; k++) {
    DirichletNode node = integral->dirichlet_nodes[k];
    sum += node.share * (system->latest.residual[node.unknown] +
                         (integral->around.count ? integral->room[node.unknown] : 0));
  }
  *value = sum * mesh_full_turn(partition->patch.mesh);
  return partition_reduce(partition, value, 1, MPI_SUM);
}
