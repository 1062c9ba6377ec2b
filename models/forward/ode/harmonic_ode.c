// `type: ode` with `harmonic: true`: solves i w u = rate(u) at each frequency of the rows.
#include "models/forward/harmonic.h"
#include "models/forward/measures.h"
#include "models/forward/ode/keys.h"
#include "models/forward/ode/rates.h"
#include "solver/base/numbers.h"
#include "solver/time/newton.h"

typedef struct {
  Forward base;
  Rates rates; // the real and the imaginary part of each equation, as 0 = formula

  // In a solver.
  Dae dae;
  Newton *newton;
  const int *order; // of the sensors, by frequency
  double *y;
  char failure[120];
} HarmonicOde;

static PetscErrorCode read_equation(Forward *forward, const Node *key, const Node *equation,
                                    const Expression *parts[2]) {
  Expressions *graph = forward->scope->graph;
  const char *what = arena_format(forward->context->arena, "the equation of '%s'", key->text);
  const Expression *rate = NULL, *source = NULL;
  PetscCall(ode_check_keys(equation, what));
  PetscCall(harmonic_read_source(forward, key, equation, OF_READINGS, &source));
  PetscCall(harmonic_compile(forward, node_get(equation, "rate"), "rate", OF_READINGS, 1, &rate));
  if (node_get(equation, "rate"))
    source = complex_binary(graph, OP_SUBTRACT, rate,
                            complex_rate(graph, scope_find(forward->scope, key->text)->value));
  parts[0] = expression_real(source);
  parts[1] = expression_imag(graph, source);
  return 0;
}

static PetscErrorCode read_ode(Forward *forward) {
  Rates *rates = &((HarmonicOde *)forward)->rates;
  const Node *equations = NULL;
  PetscCall(harmonic_read(forward));
  measures_allow(forward);
  PetscCall(forward_read_equations(forward, MOST_ODE_STATES, &equations));
  rates->count = forward->state_count;
  rates->formulas = NEW(forward->context->arena, const Expression *, rates->count);
  for (int s = 0; s < equations->count; s++)
    PetscCall(read_equation(forward, equations->keys[s], equations->items[s],
                            rates->formulas + (size_t)2 * s));
  return forward_differentiate(forward, rates->formulas, rates->count, &rates->slopes);
}

static PetscErrorCode finish(Forward *forward) {
  forward->cost = 1e-6 + 5e-8 * forward->state_count * forward->sensor_count;
  return 0;
}

static PetscErrorCode start(Forward *forward) {
  HarmonicOde *ode = (HarmonicOde *)forward;
  Arena *arena = forward->solve_context->arena;
  ode->dae = rates_as_dae(arena, &ode->rates, forward->environment);
  int *others = NEW(arena, int, ode->rates.count);
  for (int s = 0; s < ode->rates.count; s++) others[s] = s % 2 ? s - 1 : s + 1;
  ode->dae.other_parts = others;
  ode->newton = newton_create(arena, &ode->dae);
  ode->order = sensors_in_order(arena, forward->sensors, forward->sensor_count);
  ode->y = NEW(arena, double, ode->rates.count);
  forward->accuracy = 1e-13;
  return 0;
}

// Newton's first step solves the equations, and its second refines and checks the solution.
static PetscErrorCode solve(Forward *forward, double *readings, const char **failure) {
  HarmonicOde *ode = (HarmonicOde *)forward;
  double frequency = NAN;
  bool ok = true;
  for (int k = 0; ok && k < forward->sensor_count; k++) {
    const Sensor *sensor = &forward->sensors[ode->order[k]];
    if (sensor->site.t != frequency) {
      frequency = sensor->site.t;
      fill_doubles(ode->y, 0, ode->rates.count);
      PetscCall(newton_solve(ode->newton, (EulerStep){.t = frequency}, ode->y, &ok));
    }
    readings[ode->order[k]] = ode->y[sensor->input->index];
  }
  *failure = ok ? NULL : ode->failure;
  if (!ok)
    (void)snprintf(ode->failure, sizeof ode->failure,
                   "at the frequency %g, the equations are singular or a rate is not finite",
                   frequency);
  return 0;
}

static void describe(const Forward *forward, Buffer *text) {
  int count = forward->state_count / 2;
  buffer_format(text, "%d harmonic ordinary differential equation%s", count, count > 1 ? "s" : "");
  harmonic_describe(forward, text);
}

const ForwardType forward_harmonic_ode = {.name = "ode",
                                          .size = sizeof(HarmonicOde),
                                          .read = read_ode,
                                          .finish = finish,
                                          .describe = describe,
                                          .start = start,
                                          .solve = solve};
