// Gives formulas their inputs at places in the domain: parameters, fields, position and time.
#pragma once

#include "solver/formula/program.h"
#include "solver/mesh/mesh.h"

// A partition of the mesh's cells into blocks.
typedef struct {
  int shape[AXES];
  int *of_cell[AXES]; // ascending
} Blocks;

static inline int block_of(const Blocks *blocks, const int cell[AXES]) {
  return blocks->of_cell[0][cell[0]] +
         blocks->shape[0] *
             (blocks->of_cell[1][cell[1]] + blocks->shape[1] * blocks->of_cell[2][cell[2]]);
}

typedef struct {
  const Mesh *mesh;
  const Blocks *blocks;
  double *values;       // by block, or else by node
  double *coefficients; // that the values by node were computed from
} FieldValues;

// The unknowns' current values. Each solver has its own.
typedef struct {
  double *parameters;
  FieldValues *fields; // by the index of the input that reads them
} Environment;

double field_between_nodes(const FieldValues *field, const Site *site);

// These two write one point's inputs. The caller notes the change.
static inline void program_put_position(const Program *program, size_t point, const Site *site) {
  FOR_PORTS(port, program, INPUT_POSITION) port->values[point] = site->x[port->index];
}

static inline void program_put_fields(const Program *program, const Environment *environment,
                                      size_t point, const Site *site) {
  FOR_PORTS(port, program, INPUT_BLOCKS) {
    const FieldValues *field = &environment->fields[port->index];
    port->values[point] = field->values[block_of(field->blocks, site->cell)];
  }
  FOR_PORTS(port, program, INPUT_FIELD)
  port->values[point] = field_between_nodes(&environment->fields[port->index], site);
}

static inline bool program_reads_fields(const Program *program) {
  return program->ports[INPUT_BLOCKS].count || program->ports[INPUT_FIELD].count;
}

// Reads some formulas at one place at a time.
typedef struct {
  Program *program; // NULL for an absent formula, which reads as 0
  const Environment *environment;
} Gauge;

Gauge gauge_create(Arena *arena, const Environment *environment, const Expression *const *formulas,
                   int count);

// Evaluates all, and returns the first. `states` may be NULL if none is read.
double gauge_read(Gauge gauge, const Site *site, const double *states);

static inline double gauge_value(Gauge gauge, int formula) {
  return *gauge.program->outputs[formula];
}
