// type: pde
#pragma once

#include "models/forward/timing.h"
#include "solver/pde/pde.h"

typedef struct {
  Forward base;

  const char *mesh_file; // NULL for a box
  bool is_logarithmic;
  Physics physics;
  const Node *equations;
  const Operator *op, *steady_start; // the second is for `initial: steady`, or NULL
  Timing timing;
  struct Mean *means; // by state
  Pde *pde;           // in a solver
} PdeModel;

extern const ForwardType forward_pde;

// Reads the mesh, and defines the coordinates and the regions.
PetscErrorCode domain_read(PdeModel *model);

// Those of `regions` or, without that key, those of the mesh.
PetscErrorCode domain_list_regions(Context *context, const Node *section, Labels *labels);
PetscErrorCode mesh_file_list_regions(Context *context, const Node *domain, Labels *labels);
// Makes each parameter that is `per: region` a function of the place.
PetscErrorCode regions_bind_parameters(PdeModel *model);

// The two kinds of domain. *coarse_share is that of its cells which a coarse copy would have.
PetscErrorCode box_read(Context *context, const Node *domain, int states, Mesh *mesh,
                        double *coarse_share);
PetscErrorCode mesh_file_read(Context *context, const Node *domain, int states, Mesh *mesh,
                              double *coarse_share);

// What the problem file calls a part: its name, or else its number.
const char *part_label(Arena *arena, const Part *part);

// The same, as a formula spells it.
const char *part_spelling(Arena *arena, const Part *part);
// Leaves *part NULL for `all`. A name that is wrong gets the list of the right ones.
PetscErrorCode boundary_named(const Mesh *mesh, const Node *name, const Part **part);

// In the geometry's full measure.
double region_size(const Region *region, const Environment *environment);

// Warns of a boundary value with a feature that falls between the nodes, and of a storage whose
// peak may fall between the steps.
void warn_of_unresolved_features(const PdeModel *solver, Warnings *warnings);
void warn_of_moving_features(const PdeModel *model, Warnings *warnings);

// By edge along an axis of a box: whether a finer box must have it too, since a coefficient jumps
// there.
bool *find_interface_edges(Arena *arena, const PdeModel *model, int axis);

// For the ForwardType.
PetscErrorCode pde_model_measure(Forward *forward, const MeasureCall *call,
                                 const Expression **result);

// Warns of a sensor within a cell of a point source.
void warn_of_near_points(const PdeModel *solver, Warnings *warnings);

// Adds a coefficient's slopes and its watch. `resists` is for a diffusion.
PetscErrorCode coefficient_complete(PdeModel *model, bool resists, Coefficient *coefficient);

// These follow the reading of an equation's terms.
PetscErrorCode equation_add_upwinding(PdeModel *model, Equation *equation);
PetscErrorCode equation_weigh_initial(PdeModel *model, Equation *equation);

// One equation, as it is being read.
typedef struct {
  PdeModel *model;
  const Node *key, *node;
  Equation *equation;
} EquationReader;

// A term that is the constant 0 is left absent, unless it `is_kept`. A NULL node leaves it absent
// too.
PetscErrorCode coefficient_read(const EquationReader *reader, const Node *node, const char *term,
                                bool is_kept, Coefficient *coefficient);
PetscErrorCode boundaries_read(const EquationReader *reader);

PetscErrorCode points_read(const EquationReader *reader);
// For a term that is read at the nodes, where there is no gradient.
PetscErrorCode coefficient_refuse_gradient(const PdeModel *model, const Node *node,
                                           const Coefficient *coefficient);

// Reads the physics from model->equations.
PetscErrorCode equations_read(PdeModel *model);

PetscErrorCode steady_equations_read_means(PdeModel *model);
// Sets `op` and `steady_start`, and refuses what has no unique solution.
PetscErrorCode steady_equations_create_operators(PdeModel *model);
