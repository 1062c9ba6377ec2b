// Solves steady linear equations A u = b, with iterative refinement (Wilkinson 1963):
//   u <- u - A^-1 (A u - b), with the residual taken from differences between nodes.
#include "solver/pde/steady_linear.h"

#include "solver/base/numbers.h"

struct SteadyLinear {
  double t; // of the forcing
  System *system;
  LinearSolver *linear;
  bool is_direct;
  double *residual, *correction;
};

SteadyLinear *steady_linear_create(Arena *arena, System *system, LinearSolver *linear,
                                   bool is_direct) {
  SteadyLinear steady = {.system = system,
                         .linear = linear,
                         .is_direct = is_direct,
                         .residual = NEW(arena, double, system->partition->owned_count),
                         .correction = NEW(arena, double, system->partition->owned_count)};
  return COPY(arena, SteadyLinear, &steady, 1);
}

static PetscErrorCode remove_residual(SteadyLinear *steady, double *u, bool *ok) {
  LinearSolver *linear = steady->linear;
  PetscCall(linear->solve(linear, steady->residual, steady->correction, ok));
  for (int i = 0; *ok && i < steady->system->partition->owned_count; i++)
    u[i] -= steady->correction[i];
  return 0;
}

// Factors the matrix, and solves once.
static PetscErrorCode correct(SteadyLinear *steady, double *u, bool *ok) {
  LinearSolver *linear = steady->linear;
  const double *entries = NULL;
  PetscCall(
      system_residual(steady->system, (Instant){.t = steady->t, .y = u}, steady->residual, ok));
  if (*ok)
    PetscCall(system_jacobian(steady->system, (Instant){.t = steady->t, .y = u}, 0, &entries, ok));
  if (*ok) PetscCall(linear->factor(linear, entries, ok));
  return *ok ? remove_residual(steady, u, ok) : 0;
}

// Each state's largest magnitude; infinite if a value is not a number.
static PetscErrorCode measure(const SteadyLinear *steady, const double *values, double *sizes) {
  const Partition *partition = steady->system->partition;
  for (int s = 0; s < partition->states; s++) {
    double largest = 0, sum = 0;
    for (int i = s; i < partition->owned_count; i += partition->states) {
      largest = PetscMax(largest, fabs(values[i]));
      sum += values[i];
    }
    sizes[s] = isnan(sum) ? INFINITY : largest;
  }
  return partition_reduce(partition, sizes, partition->states, MPI_MAX);
}

static PetscErrorCode largest_residual(const SteadyLinear *steady, double *largest) {
  double sizes[MOST_PDE_STATES];
  PetscCall(measure(steady, steady->residual, sizes));
  *largest = 0;
  for (int s = 0; s < steady->system->partition->states; s++) *largest = fmax(*largest, sizes[s]);
  return 0;
}

// The ratio of the largest diagonal entry to the smallest, among the rows that are solved for.
static PetscErrorCode measure_contrast(const System *system, double *contrast) {
  const Partition *partition = system->partition;
  const Patch *patch = &partition->patch;
  *contrast = 1;
  for (int s = 0; s < partition->states; s++) {
    const double *diagonal =
        system->frozen.matrix + block_start(patch, operator_coupling(system->op, s, s));
    double extremes[2] = {0, -INFINITY}; // the largest, and minus the smallest
    for (int n = partition->first_owned / partition->states,
             end = n + partition->owned_count / partition->states;
         n < end; n++) {
      if (physics_dirichlet_at(&system->op->physics, s, patch->nodes[n])) continue;
      extremes[0] = PetscMax(extremes[0], fabs(diagonal[n]));
      extremes[1] = PetscMax(extremes[1], -fabs(diagonal[n]));
    }
    PetscCall(partition_reduce(partition, extremes, 2, MPI_MAX));
    *contrast = fmax(*contrast, extremes[0] / -extremes[1]);
  }
  return 0;
}

// A vector's components, and an amplitude's parts, have one size.
static void share_sizes(const Physics *physics, double *sizes) {
  for (int s = 0; s < physics->states; s++) {
    const Equation *equation = &physics->equations[s];
    for (int k = 0; !equation->is_pressure && k < equation->components; k++)
      sizes[s] = fmax(sizes[s], sizes[equation->first_component + k]);
  }
  for (int s = 0; s < physics->states; s++)
    sizes[s] = fmax(sizes[s], sizes[physics_other_part(physics, s)]);
}

// The largest of the latest corrections, as a share of its state's size. A state does not count if
// its correction is below `rounding` times the largest state.
static PetscErrorCode measure_correction(const SteadyLinear *steady, const double *u,
                                         double rounding, double *share) {
  double sizes[MOST_PDE_STATES], steps[MOST_PDE_STATES], largest = 0;
  int states = steady->system->partition->states;
  PetscCall(measure(steady, u, sizes));
  PetscCall(measure(steady, steady->correction, steps));
  share_sizes(&steady->system->op->physics, sizes);
  for (int s = 0; s < states; s++) largest = fmax(largest, sizes[s]);
  *share = isfinite(largest) ? 0 : INFINITY;
  for (int s = 0; s < states; s++)
    if (steps[s] > rounding * largest) *share = fmax(*share, steps[s] / sizes[s]);
  return 0;
}

// Factors and multigrid lose as many digits as the coefficients' contrast has. The residual, taken
// from differences, does not, so more passes win them back. If they do not, the solve has failed.
// A state that is 0 but for the others' rounding never settles, and is let off once it has stalled.
static PetscErrorCode refine(SteadyLinear *steady, double *u, bool *ok) {
  enum { MOST_PASSES = 30 };
  double share = INFINITY;
  for (int pass = 0; *ok && share > 1e-7 && pass < MOST_PASSES; pass++) {
    double before = share;
    if (pass)
      PetscCall(
          system_residual(steady->system, (Instant){.t = steady->t, .y = u}, steady->residual, ok));
    if (*ok) PetscCall(remove_residual(steady, u, ok));
    if (*ok) PetscCall(measure_correction(steady, u, 0, &share));
    if (*ok && share > before / 2) PetscCall(measure_correction(steady, u, 1e-12, &share));
  }
  *ok = *ok && share <= 1e-7;
  return 0;
}

// A singular matrix seldom gives an exactly zero pivot. It shows in a residual that does not fall.
PetscErrorCode steady_linear_solve(SteadyLinear *steady, double t, double *u, bool *ok) {
  double before = 0, after = 0, contrast = 1, share = 0;
  steady->t = t;
  PetscCall(correct(steady, u, ok));
  if (!*ok) return 0;
  PetscCall(largest_residual(steady, &before));
  PetscCall(
      system_residual(steady->system, (Instant){.t = steady->t, .y = u}, steady->residual, ok));
  PetscCall(largest_residual(steady, &after));
  PetscCall(measure_contrast(steady->system, &contrast));
  PetscCall(measure_correction(steady, u, 0, &share)); // it is all rounding if the guess was right
  // One state's rounding can also keep the residual up, if its units are larger than the others'.
  bool has_fallen = after <= 1e-3 * before || share < 1e-12;
  // Near a resonance, or near the frequency 0, the matrix is nearly singular whatever its diagonal.
  const Operator *op = steady->system->op;
  if (!*ok || contrast > 1e4 || !has_fallen || op->physics.is_harmonic)
    return *ok ? refine(steady, u, ok) : 0;
  // The tree sweep is checked against a network's solves, to nearly all digits. Threshold pivoting
  // gives some digits away for sparsity.
  bool wants_digits = operator_is_network(op) || op->may_be_indefinite;
  return wants_digits && steady->is_direct ? remove_residual(steady, u, ok) : 0;
}
