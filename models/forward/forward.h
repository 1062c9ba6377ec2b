// A forward model reads its own section of the problem, and maps the current parameter values to
// the readings of its sensors. A new type is one file and one line in forward.c.
//
// What is read never changes. Each solver is a copy of it, to which `start` adds what does.
#pragma once

#include "models/forward/moving_box.h"
#include "models/unknowns/parameters.h"
#include "solver/base/buffer.h"
#include "solver/base/index.h"
#include "solver/fem/global.h"
#include "solver/time/dae.h"

// A named region of the domain.
typedef struct {
  const char *name;         // as formulas spell it
  const Expression *inside; // 1 or 0
  const SharpFactors *sharp;
  const Part *part; // NULL if a formula gives it
} Region;

// A row that must be located again for each solve, since it or the box follows the parameters.
typedef struct {
  const Expression *at[AXES + 1]; // its place and time, of parameters alone
  bool is_in_space;
  int first_sensor, sensor_count;
  const char *what, *path; // for messages
  int line;                // 0 for a derived quantity
} MovingRow;

// A solver's tolerances in time, which may be changed between solves.
typedef struct {
  TimeSettings settings;
  bool has_rtol, has_max_steps; // in the problem file
} Tolerances;

// Of one solver, into another of the same problem.
void tolerances_copy(Tolerances *to, const Tolerances *from);

// Makes them so many times tighter.
void tolerances_tighten(Tolerances *tolerances, double relative, double absolute);

// Where, and for what, a solver works.
typedef struct {
  Arena *arena;
  MPI_Comm comm;
  const char *folder; // of the run in progress, for an outside program's files; or NULL

  bool fits_transform; // set-up may spend some solves on the coordinates
  int task;            // the chain or search that the next solve is for
  bool inspecting; // the next solve is a trial before sampling, where a fault is the problem file's
} SolveContext;

// Only `name`, `keys`, `size`, `read` and `describe` are required.
typedef struct {
  const char *name, *keys;
  size_t size;    // of the structure that begins with its Forward
  bool is_serial; // it refuses more than one rank per chain
  PetscErrorCode (*list_regions)(Context *context, const Node *section, Labels *labels);
  // Validates, and defines the model's names in the scope. Needs neither PETSc nor MPI running.
  PetscErrorCode (*read)(Forward *forward);
  // Gives a meaning to any measure but `cumulative`, `peak`, and `rate` on a mesh.
  PetscErrorCode (*measure)(Forward *forward, const MeasureCall *call, const Expression **result);
  // Once it has all its sensors and globals.
  PetscErrorCode (*finish)(Forward *forward);
  void (*describe)(const Forward *forward, Buffer *text);

  // Builds the solver, with the parameters at their defaults.
  PetscErrorCode (*start)(Forward *forward);
  // Fills a reading for each sensor, or sets *failure to the cause, which stays valid
  // until the next call. The result depends on the parameters alone.
  PetscErrorCode (*solve)(Forward *forward, double *readings, const char **failure);
  // Adds what the user should know about the solve just done.
  PetscErrorCode (*inspect)(Forward *forward, Warnings *warnings);

  // The model's section as it must read in another folder, to which it adds the files it needs.
  const Node *(*relocate)(const Forward *forward, Arena *arena, Files *files);

  // A term of f that needs no observations.
  double (*energy)(Forward *forward);
  // Its change if one element of `variable` took another value, in time of the order of its degree.
  double (*energy_change)(Forward *forward, int element, double value);
} ForwardType;

struct Forward {
  const ForwardType *type;
  Context *context;
  const Node *section;
  Scope *scope; // of its experiment
  // The same model in the first experiment, unless this is it, and in the next. In a solver, the
  // first is the first solver.
  const Forward *shared_from, *next;
  int state_count, input_count; // of the kind INPUT_STATE, which gradients are too
  int sensor_count, span_count, region_count;
  bool timed;       // sites have times, from `start_time` on
  bool is_harmonic; // sites have frequencies instead, and each state is two: see harmonic.h
  bool is_external; // its sensors are the observations' rows, in order
  Globals globals;
  Index *known_globals;
  Sensor *sensors;
  Span *spans;      // the parameters that it reads
  const Mesh *mesh; // NULL unless sites have positions
  const MovingBox
      *moving_box; // NULL unless its edges use parameters; `mesh` is then the initial one
  int moving_row_count;
  MovingRow *moving_rows;
  int most_modes;   // that the mesh has, with its rigid-body motions; set once a formula reads one
  int highest_mode; // that a sensor reads, or 0
  const char *highest_mode_origin; // the file and line that ask for it
  Region *regions;
  double start_time;
  double cost; // of a solve, in seconds, by a fixed model. Only ratios to other such models matter
  double size; // its unknowns, as a measure of its memory; 0 without a mesh
  double coarse_share;       // of that cost, in a coarse copy; 0 if there can be none
  const char *refinement;    // what the accuracy check changes, in words; NULL if nothing
  const Parameter *variable; // of `energy_change`
  // In a solver.
  const SolveContext *solve_context;
  const Environment *environment;
  Tolerances *tolerances;        // NULL unless it steps in time
  const struct Stepper *stepper; // likewise
  const Forward *reference; // the solver at the defaults, if this one is for a moved box or time
  // Why the latest solve that was inspected may be only first-order accurate, or "".
  char weakness[400];
  double accuracy; // relative
  bool is_erratic; // `inspect` saw it give two answers for one input
};

// Before the parameters are read: lists the regions, if the model has any.
PetscErrorCode forward_list_regions(Context *context, const Node *section, Labels *labels);

// For the experiment whose scope is the context's. `shared_from` is the first one's model, or NULL.
// Leaves *forward NULL if the section is.
PetscErrorCode forward_read(Context *context, const Node *section, const Forward *shared_from,
                            Forward **forward);
PetscErrorCode forward_finish(Forward *forward);

// For parameters that it reads by other means than formulas.
void forward_use(Forward *forward, const Parameter *parameter);

// Builds one more solver for a model. It keeps the pointers.
PetscErrorCode forward_start(const Forward *model, const SolveContext *solve_context,
                             const Environment *environment, const Forward *shared_from,
                             Forward **solver);

// The model in a line of words. It may be NULL.
const char *forward_describe(Arena *arena, const Forward *forward);

// Defines a state for each key of the section's `equations`.
PetscErrorCode forward_read_equations(Forward *forward, int most, const Node **equations);
bool equation_is_lumped(const Node *equation);

// Each formula's slopes, by formula and input.
PetscErrorCode forward_differentiate(const Forward *forward, const Expression *const *formulas,
                                     int count, const Expression ***slopes);

// The vector parameter that a section's `variable` names.
PetscErrorCode forward_read_variable(Forward *forward);

// Its current values, in a solver.
static inline const double *forward_variable_values(const Forward *solver) {
  return solver->environment->parameters + solver->variable->first;
}
