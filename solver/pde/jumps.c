#include "solver/pde/jumps.h"

#include "solver/base/numbers.h"

struct Jump {
  Measures *measures;
  const Event *event;
  Needs needs;
  Gauge *gauges; // by setting, for the lumped states
  const Operator *op;
  Assembler *assembler;
  double *means, *weights;
};

Jump *jump_create(Arena *arena, Measures *measures, const Event *event) {
  SCOPED_ARENA(scratch);
  System *system = measures->system;
  Jump *jump = NEW(arena, Jump, 1);
  const Expression **formulas = NEW(scratch, const Expression *, event->count);
  Term *terms = NEW(scratch, Term, event->count);
  int count = 0;
  *jump = (Jump){.measures = measures,
                 .event = event,
                 .gauges = NEW(arena, Gauge, event->count),
                 .means = NEW(arena, double, system->unknowns),
                 .weights = NEW(arena, double, system->unknowns)};
  for (int k = 0; k < event->count; k++) {
    const Setting *setting = &event->settings[k];
    formulas[k] = setting->value.value;
    unsigned reads =
        formulas[k]->reads |
        (physics_reads_gradient(&system->op->physics, formulas[k]) ? READS_POSITION : 0);
    if (setting->input->kind == INPUT_GLOBAL)
      jump->gauges[k] = coefficient_gauge(arena, system->environment, &setting->value);
    else
      terms[count++] = (Term){.kind = TERM_INITIAL,
                              .sampling = sampling_of(TERM_INITIAL, reads),
                              .lifetime = AT_START,
                              .state = setting->input->index,
                              .coefficient = &setting->value};
  }
  jump->needs = needs_of(arena, formulas, event->count);
  jump->op = operator_with_terms(arena, system->op, terms, count);
  jump->assembler = system_assembler(arena, system, jump->op, AT_START);
  return jump;
}

PetscErrorCode jump_apply(const Jump *jump, Instant at, double *y, bool *ok) {
  Measures *measures = jump->measures;
  System *system = measures->system;
  const Partition *partition = system->partition;
  measures_begin(measures, at);
  PetscCall(measures_read(measures, jump->needs, ok));
  fill_doubles(jump->means, 0, system->unknowns);
  fill_doubles(jump->weights, 0, system->unknowns);
  assembler_read_unknowns(jump->assembler);
  PetscCall(system_assemble(system, jump->assembler, jump->op, at.t,
                            (Sums){.residual = jump->means, .mass = jump->weights}, ok));
  for (int k = 0; k < jump->event->count; k++) {
    const Expression *input = jump->event->settings[k].input;
    for (int i = input->index; input->kind == INPUT_STATE && i < partition->owned_count;
         i += partition->states)
      y[i] = jump->means[partition->first_owned + i];
    // The states that the user named are the first globals, and the first lumped unknowns.
    if (input->kind == INPUT_GLOBAL) {
      double value = y[partition->owned_count + input->index] =
          gauge_read(jump->gauges[k], &(Site){.t = at.t}, NULL);
      *ok = *ok && isfinite(value);
    }
  }
  return 0;
}
