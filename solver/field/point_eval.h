// Point evaluation: gives formulas their parameters, fields, position and time at a place.
#pragma once

#include "solver/formula/program.h"
#include "solver/mesh/mesh.h"

// A regular partition of the mesh's bounds. Each cell belongs to the block that holds its centre.
typedef struct {
  int shape[AXES];
  int *of_cell;
} Blocks;

typedef struct {
  const Blocks *blocks;
  double *values;       // by block, or else by node
  double *coefficients; // that the values by node were computed from
} FieldValues;

// The unknowns' current values. Each solver has its own.
typedef struct {
  const Mesh *mesh; // NULL if the model has none
  double *parameters;
  FieldValues *fields; // by the index of the input that reads them
  double *globals;     // at the instant in hand
  const long *round;   // counts the changes of the unknowns; may be NULL
} Environment;

// A cell's properties are its metric G, by rows, and then whether each part of the mesh holds it.
// Along a unit vector e, the cell is 1 / sqrt(e G e) long.
enum { FIRST_PART_PROPERTY = AXES * AXES };
double cell_property(const Mesh *mesh, int cell, int property);

// These two write one point's inputs. The caller notes the change.
static inline void program_put_position(const Program *program, const Environment *environment,
                                        size_t point, const Site *site) {
  FOR_PORTS(port, program, INPUT_POSITION) port->values[point] = site->x[port->index];
  FOR_PORTS(port, program, INPUT_CELL)
  port->values[point] = cell_property(environment->mesh, site->cell, port->index);
}

static inline void program_put_fields(const Program *program, const Environment *environment,
                                      size_t point, const Site *site) {
  FOR_PORTS(port, program, INPUT_BLOCKS) {
    const FieldValues *field = &environment->fields[port->index];
    port->values[point] = field->values[field->blocks->of_cell[site->cell]];
  }
  FOR_PORTS(port, program, INPUT_FIELD)
  port->values[point] =
      site_value(environment->mesh, site, environment->fields[port->index].values);
}

static inline bool program_reads_fields(const Program *program) {
  return program->ports[INPUT_BLOCKS].count || program->ports[INPUT_FIELD].count;
}

// The inputs that change during a solve, but not from point to point.
static inline void program_put_instant(Program *program, const Environment *environment, double t) {
  program_load(program, INPUT_TIME, &t);
  program_load(program, INPUT_GLOBAL, environment->globals);
}

// Reads some formulas at one place at a time.
typedef struct {
  Program *program; // NULL for an absent formula, which reads as 0
  const Environment *environment;
} PointEval;

PointEval point_eval_create(Arena *arena, const Environment *environment,
                            const Expression *const *formulas, int count);

// Evaluates all, and returns the first. `states` may be NULL if none is read.
double point_eval(PointEval eval, const Site *site, const double *states);

static inline double point_eval_output(PointEval eval, int formula) {
  return *eval.program->outputs[formula];
}
