// Solves the Jacobian that lumped states border, by block elimination.
//
// For [A B; C D] [x; y] = [f; g], the Schur complement gives
//   (D - C A^-1 B) y = g - C A^-1 f,   x = A^-1 (f - B y).
// A is assembled. Products with B, C and D are one-sided differences of the residual.
#include "solver/pde/lumped.h"

#include "solver/base/numbers.h"

typedef struct {
  PointEval source, storage;
  Dependencies dependencies;
  int rank; // among the active ones; -1 for a running total that no equation reads
} LumpedEquation;

typedef struct {
  LinearSolver base;
  Dae own, whole;
  Measures *measures;
  LumpedEquation *equations;
  int active_count, *active;
  bool is_linear;
  // Where the Jacobian was taken.
  Instant at;
  double shift, *y, *rate, *acceleration, *lag, *sizes, *residual;
  // By active state: how the system's unknowns follow it, and what that does to each lumped
  // equation.
  double *responses, *effects, *schur;
  LinearSolver *small;
  double *direction, *moved, *moved_rate, *moved_acceleration, *change, *lengths, *of_active;
} Border;

static PetscErrorCode lumped_rows(const Border *border, Instant at, double *rows, bool *ok) {
  Measures *measures = border->measures;
  for (int k = 0; k < border->whole.lumped; k++) {
    const LumpedEquation *equation = &border->equations[k];
    Site now = {.t = at.t};
    PetscCall(measures_read(measures, equation->dependencies, ok));
    double storage = point_eval(equation->storage, &now, NULL);
    rows[k] = (at.rate ? storage * at.rate[border->own.size + k] : 0) -
              point_eval(equation->source, &now, NULL);
    if (!*ok || (isfinite(rows[k]) && storage >= 0)) continue;
    measures->system->fault =
        (Fault){measures->system->op->physics.globals.items[measures->lumped[k]].formula.label,
                storage < 0 ? "has a negative storage" : "is not a finite number"};
    *ok = false;
  }
  return 0;
}

static PetscErrorCode residual(void *context, Instant at, double *result, bool *ok) {
  const Border *border = context;
  measures_begin(border->measures, at);
  PetscCall(measures_residual(border->measures, result, ok));
  return lumped_rows(border, at, result + border->own.size, ok);
}

static PetscErrorCode content(void *context, Instant at, double *result, bool *ok) {
  const Border *border = context;
  measures_begin(border->measures, at);
  fill_doubles(result + border->own.size, 0, border->whole.lumped);
  return border->own.content(border->own.context, at, result, ok);
}

static PetscErrorCode impose(void *context, double t, double *y, bool *ok) {
  const Border *border = context;
  measures_begin(border->measures, (Instant){.t = t, .y = y});
  return border->own.impose(border->own.context, t, y, ok);
}

static PetscErrorCode initial_rates(void *context, double t, double *rate, bool *ok) {
  const Border *border = context;
  return border->own.initial_rates(border->own.context, t, rate, ok);
}

static PetscErrorCode measure(void *context, Instant at, int count, const int *globals, bool *ok) {
  const Border *border = context;
  measures_begin(border->measures, at);
  return measures_read(border->measures, (Dependencies){count, (int *)globals}, ok);
}

static const double *keep(double *room, const double *values, int count) {
  if (values) copy_doubles(room, values, count);
  return values ? room : NULL;
}

static PetscErrorCode jacobian(void *context, Instant at, double shift, const double **values,
                               bool *ok) {
  Border *border = context;
  int size = border->whole.size;
  border->at = (Instant){.t = at.t,
                         .y = keep(border->y, at.y, size),
                         .rate = keep(border->rate, at.rate, size),
                         .acceleration = keep(border->acceleration, at.acceleration, size),
                         .inertia_shift = at.inertia_shift,
                         .lag = keep(border->lag, at.lag, size),
                         .shift = at.shift,
                         .sizes = keep(border->sizes, at.sizes, dae_kinds(&border->whole))};
  border->shift = shift;
  PetscCall(residual(border, at, border->residual, ok));
  return *ok ? border->own.jacobian(border->own.context, at, shift, values, ok) : 0;
}

// A long step makes a linear residual's differences exact. Returns 0 if there is no direction.
static double step_along(const Border *border) {
  double longest = 0;
  fill_doubles(border->lengths, 0, dae_kinds(&border->whole));
  dae_raise_sizes(&border->whole, border->direction, border->lengths);
  for (int k = 0; k < dae_kinds(&border->whole); k++)
    longest = fmax(longest, border->lengths[k] / border->sizes[k]);
  return longest > 1e-250 ? (border->is_linear ? 1e6 : 1e-7) / longest : 0;
}

// Sets `change` to the Jacobian times `direction`, from row `first` on.
static PetscErrorCode differentiate_along(const Border *border, int first, bool *ok) {
  int size = border->whole.size;
  double step = step_along(border);
  Instant at = border->at;
  fill_doubles(border->change + first, 0, size - first);
  if (step == 0) return 0;
  for (int i = 0; i < size; i++) border->moved[i] = at.y[i] + step * border->direction[i];
  for (int i = 0; at.rate && i < size; i++)
    border->moved_rate[i] = at.rate[i] + border->shift * step * border->direction[i];
  for (int i = 0; at.acceleration && i < size; i++)
    border->moved_acceleration[i] =
        at.acceleration[i] + at.inertia_shift * step * border->direction[i];
  at.y = border->moved;
  at.acceleration = at.acceleration ? border->moved_acceleration : NULL;
  at.rate = at.rate ? border->moved_rate : NULL;
  measures_begin(border->measures, at);
  if (first == 0) PetscCall(measures_residual(border->measures, border->change, ok));
  PetscCall(lumped_rows(border, at, border->change + border->own.size, ok));
  for (int i = first; i < size; i++)
    border->change[i] = (border->change[i] - border->residual[i]) / step;
  return 0;
}

static PetscErrorCode follow_state(const Border *border, size_t rank, bool *ok) {
  int size = border->own.size, lumped = border->whole.lumped;
  double *response = border->responses + rank * size;
  fill_doubles(border->direction, 0, border->whole.size);
  border->direction[size + border->active[rank]] = 1;
  PetscCall(differentiate_along(border, 0, ok));
  if (*ok) PetscCall(border->own.linear->solve(border->own.linear, border->change, response, ok));
  for (int i = 0; i < size; i++) border->direction[i] = response[i] = -response[i];
  if (*ok) PetscCall(differentiate_along(border, size, ok));
  copy_doubles(border->effects + rank * lumped, border->change + size, lumped);
  for (size_t row = 0; row < (size_t)border->active_count; row++)
    border->schur[row * border->active_count + rank] = border->change[size + border->active[row]];
  return 0;
}

static PetscErrorCode factor(LinearSolver *solver, const double *values, bool *ok) {
  const Border *border = (const Border *)solver;
  PetscCall(border->own.linear->factor(border->own.linear, values, ok));
  for (int rank = 0; *ok && rank < border->active_count; rank++)
    PetscCall(follow_state(border, rank, ok));
  return *ok && border->small ? border->small->factor(border->small, border->schur, ok) : 0;
}

static PetscErrorCode solve(LinearSolver *solver, const double *right, double *solution, bool *ok) {
  const Border *border = (const Border *)solver;
  int size = border->own.size, lumped = border->whole.lumped;
  double *left = border->change + size;
  PetscCall(border->own.linear->solve(border->own.linear, right, border->direction, ok));
  fill_doubles(border->direction + size, 0, lumped);
  if (*ok) PetscCall(differentiate_along(border, size, ok));
  for (int k = 0; k < lumped; k++) left[k] = right[size + k] - left[k];
  for (int rank = 0; rank < border->active_count; rank++)
    border->of_active[rank] = left[border->active[rank]];
  if (*ok && border->small)
    PetscCall(border->small->solve(border->small, border->of_active, border->of_active, ok));
  copy_doubles(solution, border->direction, size);
  for (size_t rank = 0; rank < (size_t)border->active_count; rank++) {
    add_scaled(solution, border->of_active[rank], border->responses + rank * size, size);
    add_scaled(left, -border->of_active[rank], border->effects + rank * lumped, lumped);
  }
  for (int k = 0; k < lumped; k++)
    solution[size + k] = border->equations[k].rank >= 0
                             ? border->of_active[border->equations[k].rank]
                             : left[k] / border->shift;
  return 0;
}

static void mark_read(Globals globals, Dependencies dependencies, bool *is_read) {
  SCOPED_ARENA(scratch);
  for (int k = 0; k < dependencies.count; k++) {
    const Global *global = &globals.items[dependencies.items[k]];
    if (is_read[dependencies.items[k]]) continue;
    is_read[dependencies.items[k]] = true;
    if (global->kind != GLOBAL_STATE)
      mark_read(globals, dependencies_of_global(scratch, global), is_read);
  }
}

static void describe_equations(Arena *arena, Border *border) {
  SCOPED_ARENA(scratch);
  const System *system = border->measures->system;
  Globals globals = system->op->physics.globals;
  bool *is_read = NEW(scratch, bool, globals.count);
  border->is_linear = system->op->linear;
  for (int k = 0; k < border->whole.lumped; k++) {
    const Global *global = &globals.items[border->measures->lumped[k]];
    border->equations[k] =
        (LumpedEquation){coefficient_eval(arena, system->environment, &global->formula),
                         point_eval_create(arena, system->environment, &global->storage, 1),
                         dependencies_of_global(arena, global), -1};
    mark_read(globals, border->equations[k].dependencies, is_read);
  }
  for (int k = 0; k < globals.count; k++) {
    const Global *global = &globals.items[k];
    const Expression *fixed[] = {global->storage, global->place[0], global->place[1],
                                 global->place[2]};
    if (!is_read[k] && !global_is_unknown(global)) continue;
    if (global->formula.value &&
        (global->formula.value->degree == NONLINEAR || global->kind == GLOBAL_MAXIMUM ||
         (global->kind == GLOBAL_VALUE &&
          physics_reads_gradient(&system->op->physics, global->formula.value))))
      border->is_linear = false;
    for (int f = 0; f < COUNT_OF(fixed); f++)
      if (fixed[f] && fixed[f]->degree) border->is_linear = false;
  }
  for (int k = 0; k < border->whole.lumped; k++) {
    int index = border->measures->lumped[k];
    if (globals.items[index].is_cumulative && !is_read[index]) continue;
    border->equations[k].rank = border->active_count;
    APPEND(arena, border->active, border->active_count, k);
  }
}

static LinearSolver *create_dense(Arena *arena, int n) {
  SCOPED_ARENA(scratch);
  Pattern pattern = {n, (size_t)n * n, NEW(scratch, PetscInt, n * n), NEW(scratch, PetscInt, n * n),
                     1};
  for (int k = 0; k < n * n; k++) pattern.rows[k] = k / n, pattern.columns[k] = k % n;
  return band_solver_create(arena, &pattern);
}

Dae lumped_join(Arena *arena, Measures *measures, Dae own) {
  int lumped = measures->lumped_count;
  if (!lumped) return own;
  Border *border = NEW(arena, Border, 1);
  Dae whole = {.comm = own.comm,
               .size = own.size + lumped,
               .states = own.states,
               .lumped = lumped,
               .first_node = own.first_node,
               .space = own.space,
               .components = own.components,
               .other_parts = own.other_parts,
               .is_multiplier = own.is_multiplier,
               .mobilities = own.mobilities,
               .has_inertia = own.has_inertia,
               .initial_rates = own.initial_rates ? initial_rates : NULL,
               .measure = measure,
               .linear = &border->base,
               .context = border,
               .residual = residual,
               .jacobian = jacobian,
               .impose = impose,
               .content_reads_time = own.content_reads_time,
               .content = own.content ? content : NULL};
  *border = (Border){.base = {factor, solve},
                     .own = own,
                     .whole = whole,
                     .measures = measures,
                     .equations = NEW(arena, LumpedEquation, lumped),
                     .sizes = NEW(arena, double, dae_kinds(&whole)),
                     .lengths = NEW(arena, double, dae_kinds(&whole))};
  describe_equations(arena, border);
  size_t active = border->active_count;
  double **vectors[] = {&border->y,
                        &border->rate,
                        &border->lag,
                        &border->residual,
                        &border->direction,
                        &border->moved,
                        &border->moved_rate,
                        &border->change,
                        &border->acceleration,
                        &border->moved_acceleration};
  for (int k = 0; k < COUNT_OF(vectors); k++) *vectors[k] = NEW(arena, double, whole.size);
  border->responses = NEW(arena, double, active *own.size);
  border->effects = NEW(arena, double, active *lumped);
  border->schur = NEW(arena, double, active *active);
  border->of_active = NEW(arena, double, active);
  border->small = active ? create_dense(arena, (int)active) : NULL;
  return whole;
}
