// Sets a PDE's states to the new values that an event gives them.
#include "solver/pde/event_reset.h"

#include "solver/base/numbers.h"

struct EventReset {
  Measures *measures;
  const Event *event;
  Dependencies dependencies;
  PointEval *evals; // by assignment, for the lumped states
  const Operator *op;
  Assembler *assembler;
  double *means, *weights;
};

EventReset *event_reset_create(Arena *arena, Measures *measures, const Event *event) {
  SCOPED_ARENA(scratch);
  System *system = measures->system;
  EventReset *reset = NEW(arena, EventReset, 1);
  const Expression **formulas = NEW(scratch, const Expression *, event->count);
  Term *terms = NEW(scratch, Term, event->count);
  int count = 0;
  *reset = (EventReset){.measures = measures,
                        .event = event,
                        .evals = NEW(arena, PointEval, event->count),
                        .means = NEW(arena, double, system->unknowns),
                        .weights = NEW(arena, double, system->unknowns)};
  for (int k = 0; k < event->count; k++) {
    const Assignment *assignment = &event->assignments[k];
    formulas[k] = assignment->value.value;
    if (assignment->input->kind == INPUT_GLOBAL)
      reset->evals[k] = coefficient_eval(arena, system->environment, &assignment->value);
    else
      terms[count++] = initial_term(&system->op->physics, assignment->input->index,
                                    &assignment->value, ROLE_INITIAL);
  }
  reset->dependencies = dependencies_of(arena, formulas, event->count);
  reset->op = operator_with_terms(arena, system->op, terms, count);
  reset->assembler = system_assembler(arena, system, reset->op, AT_START);
  return reset;
}

PetscErrorCode event_reset_apply(const EventReset *reset, Instant at, double *y, bool *ok) {
  Measures *measures = reset->measures;
  System *system = measures->system;
  const Partition *partition = system->partition;
  measures_begin(measures, at);
  PetscCall(measures_read(measures, reset->dependencies, ok));
  fill_doubles(reset->means, 0, system->unknowns);
  fill_doubles(reset->weights, 0, system->unknowns);
  assembler_read_unknowns(reset->assembler);
  PetscCall(system_assemble(system, reset->assembler, reset->op, at.t,
                            (Sums){.residual = reset->means, .mass = reset->weights}, ok));
  for (int k = 0; k < reset->event->count; k++) {
    const Expression *input = reset->event->assignments[k].input;
    for (int i = input->index; input->kind == INPUT_STATE && i < partition->owned_count;
         i += partition->states)
      y[i] = reset->means[partition->first_owned + i];
    // The states that the user named are the first globals, and the first lumped unknowns.
    if (input->kind == INPUT_GLOBAL) {
      double value = y[partition->owned_count + input->index] =
          point_eval(reset->evals[k], &(Site){.t = at.t}, NULL);
      *ok = *ok && isfinite(value);
    }
  }
  return 0;
}
