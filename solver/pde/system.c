// The residual and Jacobian of the semi-discrete equations, whose sums are in sums.h.
//
// Each term is assembled only as often as its inputs change.
#include "solver/pde/system.h"

#include "solver/base/numbers.h"
#include "solver/fem/matvec.h"

static Sums create_sums(Arena *arena, const System *system) {
  return (Sums){.residual = NEW(arena, double, system->unknowns),
                .mass = system->op->transient ? NEW(arena, double, system->unknowns) : NULL,
                .matrix = NEW(arena, double, system->entries),
                .reaction = NEW(arena, double, system->unknowns)};
}

static void add_matrices_in_time(Arena *arena, const System *system, Sums *sums) {
  if (system->op->has_consistent_storage) sums->damping = NEW(arena, double, system->entries);
  if (system->op->has_inertia) sums->inertia = NEW(arena, double, system->entries);
}

static void copy_sums(const System *system, Sums to, Sums from) {
  if (to.residual) copy_doubles(to.residual, from.residual, system->unknowns);
  if (to.mass) copy_doubles(to.mass, from.mass, system->unknowns);
  if (to.matrix) copy_doubles(to.matrix, from.matrix, system->entries);
  if (to.damping) copy_doubles(to.damping, from.damping, system->entries);
  if (to.inertia) copy_doubles(to.inertia, from.inertia, system->entries);
  if (to.content) fill_doubles(to.content, 0, system->unknowns);
  if (to.reaction) copy_doubles(to.reaction, from.reaction, system->unknowns);
}

static Assembly assembly_into(System *system, Sums sums, double t) {
  return (Assembly){.op = system->op, .patch = &system->partition->patch, .t = t, .sums = sums};
}

static PetscErrorCode conclude(System *system, const Assembly *assembly, bool *ok) {
  if (assembly->fault.label) system->fault = assembly->fault;
  if (assembly->unresolved.contrast > system->unresolved.contrast)
    system->unresolved = assembly->unresolved;
  *ok = *ok && !assembly->fault.label;
  return partition_all(system->partition, ok);
}

Assembler *system_assembler(Arena *arena, const System *system, const Operator *op,
                            Lifetime lifetime) {
  const Patch *patch = &system->partition->patch;
  Assembler *assembler = assembler_create(arena, op, system->environment, lifetime, patch);
  assembler_use(assembler, assembler_lay_out(arena, assembler, patch));
  return assembler;
}

PetscErrorCode system_assemble(System *system, Assembler *assembler, const Operator *op, double t,
                               Sums sums, bool *ok) {
  Assembly assembly = assembly_into(system, sums, t);
  assembly.op = op;
  assembly.u = system->u;
  assembly.rate = system->has_rate ? system->rate : NULL;
  assemble(assembler, &assembly);
  return conclude(system, &assembly, ok);
}

static Transport *create_transport(Arena *arena, const System *system) {
  Transport transport = {.assembler = system_assembler(arena, system, system->op, PER_ROUND),
                         .sums = {.matrix = NEW(arena, double, system->entries),
                                  .reaction = NEW(arena, double, system->unknowns)},
                         .round = -1};
  return COPY(arena, Transport, &transport, 1);
}

static void prepare_inertia(Arena *arena, System *system) {
  const Physics *physics = &system->op->physics;
  Term terms[MOST_PDE_STATES];
  int count = 0;
  for (int s = 0; s < physics->states; s++) {
    const Equation *equation = &physics->equations[s];
    if (!equation->initial_rate.value) continue;
    // Weighed by the inertia, which is never lumped, the projection keeps the momentum.
    terms[count] = initial_term(physics, s, &equation->initial_rate, ROLE_INITIAL);
    terms[count].scheme = GALERKIN;
    terms[count++].capacity =
        coefficient_states(&equation->inertia) ? NULL : equation->inertia.value;
  }
  system->acceleration = NEW(arena, double, system->unknowns);
  system->of_initial_rates = operator_with_terms(arena, system->op, terms, count);
  system->rates_at_start = system_assembler(arena, system, system->of_initial_rates, AT_START);
}

static void assemble_once(System *system) {
  SCOPED_ARENA(scratch);
  Assembly assembly = assembly_into(system, system->once, 0);
  assemble(system_assembler(scratch, system, system->op, ONCE), &assembly);
  constraints_evaluate(&system->constraints, &assembly, false);
  system->lasting_fault = assembly.fault;
  system->lasting_unresolved = assembly.unresolved;
}

PetscErrorCode system_create(Arena *arena, MPI_Comm comm, const Operator *op,
                             const Environment *environment, const System *shared_from,
                             System **created) {
  System *system = *created = NEW(arena, System, 1);
  system->op = op;
  system->environment = environment;
  if (shared_from) system->partition = shared_from->partition;
  if (!shared_from) PetscCall(partition_create(arena, comm, &op->physics, &system->partition));
  size_t nodes = system->partition->patch.node_count;
  system->unknowns = nodes * op->physics.states;
  system->entries = matrix_size(op, &system->partition->patch);
  system->once = create_sums(arena, system);
  system->frozen = create_sums(arena, system);
  system->latest = create_sums(arena, system);
  add_matrices_in_time(arena, system, &system->once);
  add_matrices_in_time(arena, system, &system->frozen);
  system->u = NEW(arena, double, system->unknowns);
  system->rate = NEW(arena, double, system->unknowns);
  if (op->has_inertia) prepare_inertia(arena, system);
  system->constraints = constraints_find(arena, op, environment, system->partition);
  system->point_sources = point_sources_create(arena, &op->physics, environment);
  if (op->lifetimes & PER_ROUND)
    system->transport = shared_from ? shared_from->transport : create_transport(arena, system);
  system->per_solve = system_assembler(arena, system, system->op, PER_SOLVE);
  system->per_call = system_assembler(arena, system, system->op, PER_CALL);
  system->at_start =
      op->linear && !op->transient ? NULL : system_assembler(arena, system, system->op, AT_START);
  if (op->has_content) system->latest.content = NEW(arena, double, system->unknowns);
  assemble_once(system);
  return 0;
}

static void add_transport(System *system, Assembly *whole) {
  Transport *transport = system->transport;
  const long *round = system->environment->round;
  if (!round || transport->round != *round) {
    Assembly assembly = assembly_into(system, transport->sums, 0);
    fill_doubles(transport->sums.matrix, 0, system->entries);
    fill_doubles(transport->sums.reaction, 0, system->unknowns);
    assembler_read_unknowns(transport->assembler);
    assemble(transport->assembler, &assembly);
    *transport = (Transport){transport->assembler, transport->sums, round ? *round : -1,
                             assembly.fault, assembly.unresolved};
  }
  add_scaled(whole->sums.matrix, 1, transport->sums.matrix, system->entries);
  add_scaled(whole->sums.reaction, 1, transport->sums.reaction, system->unknowns);
  if (!whole->fault.label) whole->fault = transport->fault;
  whole->unresolved = transport->unresolved;
}

PetscErrorCode system_prepare(System *system, bool *ok) {
  Assembly assembly = assembly_into(system, system->frozen, 0);
  system->fault = assembly.fault = system->lasting_fault;
  system->unresolved = system->lasting_unresolved;
  copy_sums(system, system->frozen, system->once);
  if (system->transport) add_transport(system, &assembly);
  point_sources_locate(&system->point_sources);
  assembler_read_unknowns(system->per_solve);
  assembler_read_unknowns(system->per_call);
  assemble(system->per_solve, &assembly);
  constraints_evaluate(&system->constraints, &assembly, true);
  return conclude(system, &assembly, ok);
}

static void assemble_initial(System *system, Assembly *assembly) {
  SCOPED_ARENA(scratch);
  const Physics *physics = &system->op->physics;
  size_t count = system->unknowns;
  double *room = NEW(scratch, double, 3 * count), *capacities = room + count;
  assembly->sums = (Sums){
      .residual = system->u, .mass = room, .content = capacities, .reaction = room + 2 * count};
  assembler_read_unknowns(system->at_start);
  assemble(system->at_start, assembly);
  assembly->sums = (Sums){0};
  for (int s = 0; s < physics->states; s++)
    for (size_t i = s;
         physics->equations[s].initial_capacity.value && physics->space->order == 1 && i < count;
         i += physics->states)
      system->u[i] /= capacities[i];
}

PetscErrorCode system_initial(System *system, double t, bool from_boundary, double *u, bool *ok) {
  const Physics *physics = &system->op->physics;
  Assembly assembly = assembly_into(system, (Sums){0}, t);
  double means[MOST_PDE_STATES] = {0};
  fill_doubles(system->u, 0, system->unknowns);
  if (system->at_start) assemble_initial(system, &assembly);
  if (from_boundary) PetscCall(constraints_mean_values(&system->constraints, means));
  for (size_t i = 0; from_boundary && i < system->unknowns; i++)
    if (!physics->equations[i % physics->states].initial.value)
      system->u[i] = means[i % physics->states];
  partition_restrict(system->partition, system->u, u);
  return conclude(system, &assembly, ok);
}

PetscErrorCode system_initial_rates(void *context, double t, double *rate, bool *ok) {
  SCOPED_ARENA(scratch);
  System *system = context;
  Sums sums = {.residual = NEW(scratch, double, system->unknowns),
               .mass = NEW(scratch, double, system->unknowns)};
  assembler_read_unknowns(system->rates_at_start);
  PetscCall(system_assemble(system, system->rates_at_start, system->of_initial_rates, t, sums, ok));
  partition_restrict(system->partition, sums.residual, rate);
  return 0;
}

// Through a consistent mass, the rates at Dirichlet nodes reach their neighbours' equations. They
// move with the values, as the integrator's formula says. The residual then does not depend on what
// y has at those nodes, whose columns the Jacobian leaves out.
static void impose_with_rates(System *system, Instant at, Assembly *assembly) {
  Constraints *all = &system->constraints;
  bool moves = at.rate && (system->op->has_consistent_storage || system->op->has_inertia);
  for (int k = 0; moves && k < all->count; k++)
    all->items[k].replaced = system->u[all->items[k].unknown];
  constraints_impose(all, assembly, system->u);
  for (int k = 0; moves && k < all->count; k++) {
    int unknown = all->items[k].unknown;
    double change = system->u[unknown] - all->items[k].replaced;
    system->rate[unknown] += at.shift * change;
    if (assembly->acceleration) system->acceleration[unknown] += at.inertia_shift * change;
  }
}

static PetscErrorCode load_instant(System *system, Instant at, Assembly *assembly) {
  PetscCall(partition_spread(system->partition, at.y, system->u));
  if (at.rate) PetscCall(partition_spread(system->partition, at.rate, system->rate));
  assembly->u = system->u;
  assembly->rate = at.rate ? system->rate : NULL;
  system->has_rate = at.rate;
  assembly->acceleration = at.acceleration ? system->acceleration : NULL;
  if (assembly->acceleration)
    PetscCall(partition_spread(system->partition, at.acceleration, system->acceleration));
  if (!at.is_raw) impose_with_rates(system, at, assembly);
  copy_sums(system, assembly->sums, system->frozen);
  return 0;
}

PetscErrorCode system_load(System *system, Instant at, bool *ok) {
  Assembly assembly = assembly_into(system, (Sums){0}, at.t);
  PetscCall(load_instant(system, at, &assembly));
  return conclude(system, &assembly, ok);
}

PetscErrorCode system_impose(System *system, double t, double *u, bool *ok) {
  PetscCall(system_load(system, (Instant){.t = t, .y = u}, ok));
  partition_restrict(system->partition, system->u, u);
  return 0;
}

static bool is_zero(const double *values, size_t count) {
  for (size_t i = 0; i < count; i++)
    if (values[i] != 0) return false;
  return true;
}

STATIC_WIDE void add_products(double *restrict sum, const double *a, const double *b,
                              size_t count) {
  for (size_t i = 0; i < count; i++) sum[i] += a[i] * b[i];
}

PetscErrorCode system_residual(void *context, Instant at, double *residual, bool *ok) {
  System *system = context;
  const Patch *patch = &system->partition->patch;
  double *sum = system->latest.residual, *mass = system->latest.mass;
  Assembly assembly = assembly_into(
      system,
      (Sums){.residual = sum, .mass = mass, .content = at.lag ? system->latest.content : NULL},
      at.t);
  PetscCall(load_instant(system, at, &assembly));
  if (!is_zero(system->u, system->unknowns))
    matvec_add(system->op, patch, system->frozen, system->u, sum);
  assemble(system->per_call, &assembly);
  point_sources_assemble(&system->point_sources, &assembly);
  if (at.rate) add_products(sum, mass, system->rate, system->unknowns);
  if (at.rate && system->frozen.damping)
    matvec_add_own_blocks(system->op, patch, system->frozen.damping, system->rate, sum);
  if (assembly.acceleration)
    matvec_add_own_blocks(system->op, patch, system->frozen.inertia, system->acceleration, sum);
  for (int i = 0, first = system->partition->first_owned;
       at.lag && i < system->partition->owned_count; i++)
    sum[first + i] += at.shift * system->latest.content[first + i] + at.lag[i];
  partition_restrict(system->partition, sum, residual);
  for (int k = 0; k < system->constraints.count; k++) {
    int place = partition_owned_place(system->partition, system->constraints.items[k].unknown);
    if (place >= 0) residual[place] = at.y[place] - system->constraints.items[k].value;
  }
  return conclude(system, &assembly, ok);
}

PetscErrorCode system_content(void *context, Instant at, double *content, bool *ok) {
  System *system = context;
  Assembly assembly = assembly_into(system, (Sums){.content = system->latest.content}, at.t);
  PetscCall(load_instant(system, at, &assembly));
  assemble(system->per_call, &assembly);
  partition_restrict(system->partition, system->latest.content, content);
  return conclude(system, &assembly, ok);
}

static const double *measure_sizes(System *system) {
  int states = system->op->physics.states;
  fill_doubles(system->sizes, 0, states);
  for (size_t i = 0; i < system->unknowns; i += states)
    for (int s = 0; s < states; s++)
      system->sizes[s] = PetscMax(system->sizes[s], fabs(system->u[i + s]));
  for (int s = 0; s < states; s++)
    if (system->sizes[s] == 0) system->sizes[s] = 1;
  return system->sizes;
}

static void add_mass(const System *system, double shift, Sums sums) {
  size_t states = system->op->physics.states, nodes = system->partition->patch.node_count;
  for (int s = 0; s < (int)states; s++) {
    double *diagonal =
        sums.matrix + block_start(&system->partition->patch, operator_coupling(system->op, s, s));
    for (size_t n = 0; n < nodes; n++) diagonal[n] += shift * sums.mass[n * states + s];
  }
}

static double largest_entry(const System *system, const double *matrix, int row_state,
                            int column_state) {
  const Patch *patch = &system->partition->patch;
  const double *block =
      matrix + block_start(patch, operator_coupling(system->op, row_state, column_state));
  double largest = 0;
  for (size_t link = 0; link < patch->link_count; link++)
    largest = PetscMax(largest, fabs(block[link]));
  return largest;
}

static PetscErrorCode measure_mobilities(System *system, const double *matrix) {
  for (int s = 0; s < system->op->physics.states; s++) {
    const Equation *equation = &system->op->physics.equations[s];
    if (!equation->is_pressure) continue;
    double entries[2] = {0}; // of the pressure's gradient, and of the velocity's own terms
    for (int along = equation->first_component; along < s; along++)
      for (int k = 0; k < 2; k++)
        entries[k] = fmax(entries[k], largest_entry(system, matrix, along, k ? along : s));
    PetscCall(partition_reduce(system->partition, entries, COUNT_OF(entries), MPI_MAX));
    system->mobilities[s] = entries[0] / entries[1];
  }
  return 0;
}

PetscErrorCode system_jacobian(void *context, Instant at, double shift, const double **values,
                               bool *ok) {
  System *system = context;
  // The frozen matrix serves as it is when nothing is added: constrained rows are never multiplied
  // out.
  bool complete = system->op->physics.states == 1 && !system->op->transient &&
                  !(system->op->lifetimes & PER_CALL);
  Sums sums = {.mass = system->latest.mass,
               .matrix = complete ? NULL : system->latest.matrix,
               .content = at.lag ? system->latest.content : NULL};
  Assembly assembly = assembly_into(system, sums, at.t);
  PetscCall(load_instant(system, at, &assembly));
  assembly.shift = shift;
  assembly.inertia_shift = at.inertia_shift;
  if (!system->op->linear) assembly.sizes = measure_sizes(system);
  assemble(system->per_call, &assembly);
  point_sources_assemble(&system->point_sources, &assembly);
  if (sums.mass) add_mass(system, shift, sums);
  if (system->frozen.damping)
    add_scaled(sums.matrix, shift, system->frozen.damping, system->entries);
  if (system->frozen.inertia)
    add_scaled(sums.matrix, at.inertia_shift, system->frozen.inertia, system->entries);
  double *matrix = complete ? system->frozen.matrix : sums.matrix;
  PetscCall(measure_mobilities(system, matrix));
  constraints_set_rows(&system->constraints, &assembly, matrix);
  *values = matrix;
  return conclude(system, &assembly, ok);
}

PetscErrorCode system_restart(void *context, double t, double *u, double *rate,
                              double *differential, bool *unsolved, bool *ok) {
  System *system = context;
  const Partition *partition = system->partition;
  PetscCall(system_residual(system, (Instant){.t = t, .y = u}, rate, ok));
  partition_restrict(partition, system->u, u);
  partition_restrict(partition, system->latest.mass, differential);
  int algebraic = 0;
  for (int k = 0; k < system->constraints.count; k++) {
    int place = partition_owned_place(partition, system->constraints.items[k].unknown);
    if (place < 0) continue;
    differential[place] = 0;
    algebraic -= !system->constraints.items[k].reads_states;
  }
  for (int i = 0; i < partition->owned_count; i++) {
    rate[i] = differential[i] != 0 ? -rate[i] / differential[i] : 0;
    differential[i] = differential[i] != 0;
    algebraic += differential[i] == 0;
  }
  bool solved = algebraic == 0;
  PetscCall(partition_all(partition, &solved));
  *unsolved = !solved;
  return 0;
}
