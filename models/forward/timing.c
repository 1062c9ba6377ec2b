// Reads the `time` section, and finds each solve's breakpoints in time.
#include "models/forward/timing.h"

#include "solver/base/numbers.h"
#include "solver/breakpoints/subcell_quadrature.h"
#include "solver/time/modal.h"

enum { DEFAULT_MAX_STEPS = 10000, STEPS_PER_BREAK = 300, FORCED_STEPS = 100, MOST_PIECES = 200000 };

static PetscErrorCode read_breaks(Context *context, const Node *breaks, Timing *timing) {
  for (int k = 0; k < node_length(breaks); k++) {
    const Formula *formula = NULL;
    PetscCall(
        formula_compile(context->scope, node_item(breaks, k), "a break", OF_PARAMETERS, &formula));
    APPEND(context->arena, timing->listed, timing->listed_count, formula->expression);
  }
  return 0;
}

PetscErrorCode timing_read(Forward *forward, Timing *timing) {
  Context *context = forward->context;
  Scope *scope = context->scope;
  TimeSettings *settings = &timing->tolerances.settings;
  settings->max_steps = DEFAULT_MAX_STEPS;
  const Node *section = node_get(forward->section, "time"), *rtol = node_get(section, "rtol");
  PetscCall(node_expect_map(section, "time", "start, breaks, events, rtol, atol, max_steps"));
  PetscCall(scope_define_input(scope, (Symbol){.name = "t", .kind = SYMBOL_TIME}, INPUT_TIME, 0));
  PetscCall(read_number(scope, node_get(section, "start"), "start", &settings->start));
  PetscCall(read_positive(scope, rtol, "rtol", &settings->rtol));
  if (settings->rtol < 1e-13 || settings->rtol > 0.01)
    return fail_at(rtol, "rtol must be from 1e-13 to 0.01");
  PetscCall(read_positive(scope, node_get(section, "atol"), "atol", &settings->atol));
  PetscCall(read_integer(scope, node_get(section, "max_steps"), "max_steps", 1, 100000000,
                         &settings->max_steps));
  settings->has_atol = node_get(section, "atol");
  timing->tolerances.has_rtol = rtol;
  timing->tolerances.has_max_steps = node_get(section, "max_steps");
  settings->steps_per_break = timing->tolerances.has_max_steps ? 0 : STEPS_PER_BREAK;

  forward->timed = true;
  forward->start_time = settings->start;
  PetscCall(events_read(forward, node_get(section, "events"), &timing->events));
  return read_breaks(context, node_get(section, "breaks"), timing);
}

// A name of the user's own that is `steady` keeps its meaning.
PetscErrorCode timing_read_start(const Forward *forward, const Node *equation, const Node **first,
                                 bool *is_steady) {
  const Node *initial = node_get(equation, "initial"), *guess = node_get(equation, "guess");
  *is_steady = node_is(initial, "steady") && !scope_find(forward->scope, "steady");
  *first = *is_steady ? guess : initial;
  if (*is_steady && !forward->timed)
    return fail_at(initial, "no equation has `storage`, so the whole problem is steady, and "
                            "`initial` is only a first guess");
  return guess && !*is_steady ? fail_at(guess, "`guess` is where the search for `initial: steady` "
                                               "begins, and goes only with that")
                              : 0;
}

static const Expression *start_for_time(void *context, const Expression *input) {
  const Forward *forward = context;
  return input->kind == INPUT_TIME ? expression_number(forward->scope->graph, forward->start_time)
                                   : input;
}

const Expression *timing_at_start(const Forward *forward, const Expression *formula) {
  return expression_replace(forward->scope->graph, formula, start_for_time, (void *)forward);
}

void timing_describe(const Timing *timing, bool starts_steady, Buffer *text) {
  int events = timing->events.time_count;
  buffer_format(text, " from %st = %g, rtol %g", starts_steady ? "a steady state at " : "",
                timing->tolerances.settings.start, timing->tolerances.settings.rtol);
  if (events) buffer_format(text, ", with %d event%s", events, events > 1 ? "s" : "");
}

void timing_note_formula(Forward *forward, Timing *timing, const Expression *formula) {
  if (formula->reads & READS_TIME) timing->tolerances.settings.least_steps = FORCED_STEPS;
  APPEND(forward->context->arena, timing->formulas, timing->formula_count, formula);
}

static bool tests_an_instant(const Timing *timing) {
  SCOPED_ARENA(scratch);
  Subexpressions subs = subexpressions_of(scratch, timing->formulas, timing->formula_count);
  for (int k = 0; k < subs.count; k++) {
    const Expression *sub = subs.items[k];
    for (int side = 0; sub->op == OP_EQUAL && side < 2; side++) {
      const Expression *operand = sub->operands[side];
      if (operand->op == OP_MOD || operand->op == OP_ADD || operand->op == OP_SUBTRACT)
        operand = operand->operands[0];
      if (expression_is_input(operand, INPUT_TIME)) return true;
    }
  }
  return false;
}

static long count_kinks(const Timing *timing) {
  SCOPED_ARENA(scratch);
  Subexpressions subs = subexpressions_of(scratch, timing->formulas, timing->formula_count);
  long kinks = 0;
  for (int p = 0; p < subs.count; p++)
    for (int k = 0; subs.items[p]->op == OP_TABLE && k < subs.items[p]->table->rank; k++)
      if (subs.items[p]->operands[k]->reads & READS_TIME)
        kinks += subs.items[p]->table->axes[k].kink_count;
  return kinks;
}

void timing_finish(Forward *forward, Timing *timing, int constant_size) {
  Context *context = forward->context;
  Expressions *graph = context->scope->graph;
  const Expression **masked =
      COPY(context->arena, const Expression *, timing->formulas, timing->formula_count);
  timing->time_tables = time_tables_extract(context->arena, graph, masked, timing->formula_count);
  timing->forcing = sharp_factors_create(context->arena, graph, masked, timing->formula_count,
                                         (Inputs){INPUT_TIME, 0, 1});
  if (constant_size && !timing->events.count && modal_pays(constant_size, count_kinks(timing)))
    timing->signal_count =
        signals_in(context->arena, timing->formulas, timing->formula_count, &timing->signals);
  timing->of_states = NEW(context->arena, const SharpFactors *, forward->state_count);
  for (int s = 0; s < forward->state_count; s++)
    timing->of_states[s] = sharp_factors_create(context->arena, graph, timing->formulas,
                                                timing->formula_count, (Inputs){INPUT_STATE, s, 1});
  if (tests_an_instant(timing))
    warn(&context->warnings,
         "%s: t == holds only for an instant, and so adds nothing. Write a dose under time.events, "
         "as [{at: 12, set: {u: u + dose}}]",
         node_place(context->arena, forward->section));
}

void timing_start(Forward *solver, Timing *timing) {
  Arena *arena = solver->solve_context->arena;
  timing->solver = solver;
  timing->end = solver->start_time;
  for (int k = 0; k < solver->sensor_count; k++)
    timing->end = fmax(timing->end, solver->sensors[k].site.t);
  timing->eval =
      point_eval_create(arena, solver->environment, timing->listed, timing->listed_count);
  timing->scanner = timing->forcing ? scanner_create(arena, timing->forcing) : NULL;
  timing->time_table_eval = point_eval_create(
      arena, solver->environment, timing->time_tables.arguments, timing->time_tables.count);
  if (timing->signal_count > 0)
    timing->tolerances.settings.signals =
        signals_create(arena, solver->environment, timing->signals, timing->signal_count);
  timing->found = buffer_create(arena);
  timing->has_all_features = timing->has_all_switches = true;
  timing->tolerances.settings.breaks = buffer_create(arena);
  timing->tolerances.settings.events = buffer_create(arena);
  timing->tolerances.settings.state_breakpoints = state_breakpoints_create(
      arena, timing->of_states, solver->state_count, solver->environment->parameters);
  timing->tolerances.settings.detector = detector_create(
      arena, timing->formulas, timing->formula_count, solver->state_count, solver->environment);
  solver->tolerances = &timing->tolerances;
}

static long table_rows(const SharpFactors *sharp) {
  long rows = 0;
  for (int p = 0; p < sharp->subs.count; p++)
    for (int k = 0; sharp->subs.items[p]->op == OP_TABLE && k < sharp->subs.items[p]->table->rank;
         k++)
      rows += sharp->subs.items[p]->table->axes[k].count;
  return rows;
}

// The line runs a hair past the end, to find a switch that lies on it.
static void find_breaks(Timing *timing) {
  const Forward *solver = timing->solver;
  const TimeSettings *settings = &timing->tolerances.settings;
  double span = timing->end - settings->start;
  Window domain = solver->mesh ? mesh_window(solver->mesh) : (Window){0};
  scanner_prepare(timing->scanner, solver->environment->parameters, &domain,
                  &(Window){{interval_of(settings->start, timing->end)}});
  if (timing->generation == timing->scanner->generation) return;
  timing->generation = timing->scanner->generation;
  long rows = 4 * table_rows(timing->forcing);
  Line line = line_from(settings->start, timing->end + 1e-14 * (span + fabs(timing->end)),
                        span / FORCED_STEPS, MOST_PIECES + rows);
  buffer_clear(timing->found);
  timing->has_all_features = timing->has_all_switches =
      line_find_breakpoints(timing->scanner, &line, timing->found);
  if (timing->has_all_features) return;
  line.longest = 0;
  line.budget = PetscMax(MOST_PIECES, PetscMin(settings->max_steps, 10 * MOST_PIECES)) + rows;
  buffer_clear(timing->found);
  timing->has_all_switches = line_find_breakpoints(timing->scanner, &line, timing->found);
}

void timing_inspect(const Timing *timing, Warnings *warnings) {
  if (!timing->has_all_features)
    warn(warnings,
         "the forcing swings too often for its narrow features to be sought, so one could "
         "be stepped over. If it has any, list their times in time.breaks");
}

static void breakpoints_sort(const Buffer *breakpoints) {
  int sorted = 1;
  while (sorted < breakpoints_count(breakpoints) &&
         breakpoints_items(breakpoints)[sorted - 1].at <= breakpoints_items(breakpoints)[sorted].at)
    sorted++;
  if (sorted < breakpoints_count(breakpoints))
    qsort(breakpoints->data, breakpoints_count(breakpoints), sizeof(Breakpoint), compare_doubles);
}

const char *timing_prepare(Timing *timing) {
  Buffer *breaks = timing->tolerances.settings.breaks;
  if (timing->scanner && timing->end > timing->solver->start_time) find_breaks(timing);
  if (!timing->has_all_switches)
    return "the forcing switches too often to follow; time.max_steps allows more";
  buffer_clear(breaks);
  buffer_append(breaks, timing->found->data, timing->found->size);
  point_eval(timing->eval, &(Site){0}, NULL);
  for (int k = 0; k < timing->listed_count; k++) {
    if (!isfinite(point_eval_output(timing->eval, k))) return "a break is not a finite time";
    buffer_append(breaks, &(Breakpoint){point_eval_output(timing->eval, k), BREAK_JUMP},
                  sizeof(Breakpoint));
  }
  Buffer *schedule = timing->tolerances.settings.events;
  const char *failure = events_schedule(&timing->events, timing->solver->environment->parameters,
                                        timing->solver->start_time, schedule);
  for (size_t k = 0; k < schedule->size / sizeof(ScheduledEvent); k++)
    buffer_append(breaks,
                  &(Breakpoint){((const ScheduledEvent *)(void *)schedule->data)[k].at, BREAK_JUMP},
                  sizeof(Breakpoint));
  time_tables_find_kinks(&timing->time_tables, timing->time_table_eval, timing->solver->start_time,
                         timing->end, breaks);
  breakpoints_sort(breaks);
  return failure;
}

PetscErrorCode timing_calibrate(Forward *solver, Stepper *stepper) {
  SCOPED_ARENA(scratch);
  double *readings = NEW(scratch, double, solver->sensor_count);
  TimeSettings *settings = &solver->tolerances->settings;
  solver->stepper = stepper;
  if (solver->reference) {
    stepper_copy_scales(stepper, solver->reference->stepper);
    return 0;
  }
  settings->is_thorough = true;
  for (int pass = 0; pass < 4; pass++) {
    const char *failure = NULL;
    PetscCall(solver->type->solve(solver, readings, &failure));
    if (failure || !stepper_adopt_scales(stepper)) break;
  }
  int is_needed = detector_needs_thoroughness(settings->detector);
  if (solver->solve_context->comm != MPI_COMM_SELF)
    PetscCallMPI(
        MPI_Allreduce(MPI_IN_PLACE, &is_needed, 1, MPI_INT, MPI_MAX, solver->solve_context->comm));
  settings->is_thorough = is_needed;
  return 0;
}
