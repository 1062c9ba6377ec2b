// Hooke's law for small strains, with a free expansion and a pore pressure (Biot 1941):
//   stress = C (strain - expansion I) - pressure I.
// In Voigt's order, the components are xx, yy, zz, yz, xz and xy, and shear strains count twice.
#include "models/forward/pde/elastic.h"

#include "models/forward/pde/coefficient.h"
#include "models/forward/pde/continuum.h"
#include "solver/formula/linear_part.h"

enum { VOIGT = 6, MOST_MATERIALS = VOIGT * VOIGT + 2 };
static const int AXES_OF[VOIGT][2] = {{0, 0}, {1, 1}, {2, 2}, {1, 2}, {0, 2}, {0, 1}};

#define NUMBER(x) expression_number(graph, x)
#define PLUS(a, b) formula_sum(graph, a, b)
#define MINUS(a, b) formula_difference(graph, a, b)
#define TIMES(a, b) formula_product(graph, a, b)
#define OVER(a, b) formula_quotient(graph, a, b)

// stress[i] = sum of at[i][j] strain[j], plus at[i][VOIGT]. NULL stands for 0.
typedef struct {
  const Expression *at[VOIGT][VOIGT + 1];
} HookesLaw;

typedef struct {
  PdeModel *model;
  PdeVariable *variable;
  const Node *section;
  HookesLaw law;
  int count;
  const Expression *materials[MOST_MATERIALS];
  bool is_unstressed[VOIGT]; // that stress is 0, and its strain follows from the others
} Solid;

static PetscErrorCode read_material(Solid *solid, const char *key, const Expression **formula) {
  PetscCall(continuum_read(solid->model, solid->variable, solid->section, key, formula));
  if (*formula) solid->materials[solid->count++] = *formula;
  return 0;
}

static PetscErrorCode require_positive(const Solid *solid, const char *name,
                                       const Expression *formula) {
  EquationReader reader = variable_reader(solid->model, solid->variable, 0);
  return condition_add(&reader, solid->section, name, formula);
}

static void fill_isotropic(Expressions *graph, const Expression *shear, const Expression *bulk,
                           HookesLaw *law) {
  const Expression *lame = MINUS(bulk, TIMES(NUMBER(2.0 / 3), shear));
  for (int i = 0; i < AXES; i++) {
    for (int j = 0; j < AXES; j++)
      law->at[i][j] = i == j ? PLUS(lame, TIMES(NUMBER(2), shear)) : lame;
    law->at[AXES + i][AXES + i] = shear;
  }
}

static PetscErrorCode read_moduli(Solid *solid) {
  Expressions *graph = solid->model->physics.graph;
  const Expression *young = NULL, *poisson = NULL, *shear = NULL, *bulk = NULL;
  PetscCall(read_material(solid, "young", &young));
  PetscCall(read_material(solid, "poisson", &poisson));
  PetscCall(read_material(solid, "shear", &shear));
  PetscCall(read_material(solid, "bulk", &bulk));
  if (solid->count != 2)
    return fail_at(
        solid->section,
        "`elastic` needs exactly two of young, poisson, shear and bulk, or else a stiffness");
  // Young's modulus is the first of these times the shear modulus, and the second times the bulk
  // modulus.
  const Expression *by_shear = TIMES(NUMBER(2), PLUS(NUMBER(1), poisson)),
                   *by_bulk = MINUS(NUMBER(3), TIMES(NUMBER(6), poisson));
  if (poisson && !young) young = shear ? TIMES(by_shear, shear) : TIMES(by_bulk, bulk);
  if (!shear)
    shear = poisson
                ? OVER(young, by_shear)
                : OVER(TIMES(NUMBER(3), TIMES(bulk, young)), MINUS(TIMES(NUMBER(9), bulk), young));
  if (!bulk)
    bulk = poisson
               ? OVER(young, by_bulk)
               : OVER(TIMES(young, shear), MINUS(TIMES(NUMBER(9), shear), TIMES(NUMBER(3), young)));
  PetscCall(
      require_positive(solid, "shear modulus, which needs a Poisson's ratio above -1,", shear));
  PetscCall(
      require_positive(solid, "bulk modulus, which needs a Poisson's ratio below 0.5,", bulk));
  fill_isotropic(graph, shear, bulk, &solid->law);
  return 0;
}

// One step of Gaussian elimination: the law if stress k is 0. Row k stays, to give strain k.
static void eliminate(Expressions *graph, HookesLaw *law, int k, const bool *is_eliminated) {
  for (int i = 0; i < VOIGT; i++) {
    if (i == k || is_eliminated[i]) continue;
    for (int j = 0; j <= VOIGT; j++)
      if (j != k)
        law->at[i][j] =
            MINUS(law->at[i][j], OVER(TIMES(law->at[i][k], law->at[k][j]), law->at[k][k]));
    law->at[i][k] = NULL;
  }
}

// A matrix is positive definite if all its pivots are positive.
static PetscErrorCode require_definite(const Solid *solid) {
  HookesLaw law = solid->law;
  bool is_eliminated[VOIGT] = {false};
  for (int k = 0; k < VOIGT; k++) {
    PetscCall(require_positive(solid, "stiffness against some strain", law.at[k][k]));
    eliminate(solid->model->physics.graph, &law, k, is_eliminated);
    is_eliminated[k] = true;
  }
  return 0;
}

static PetscErrorCode read_stiffness(Solid *solid, const Node *rows) {
  const char *label = arena_format(solid->model->base.context->arena, "the stiffness of '%s'",
                                   solid->variable->key->text);
  for (const char *const *key = (const char *const[]){"young", "poisson", "shear", "bulk", NULL};
       *key; key++)
    if (node_get(solid->section, *key))
      return fail_at(rows, "give a stiffness or `%s`, not both", *key);
  for (int i = 0; i < VOIGT; i++) {
    if (node_length(rows) != VOIGT || node_length(node_item(rows, i)) != VOIGT)
      return fail_at(
          rows, "stiffness must be six lists of six formulas, in the order xx, yy, zz, yz, xz, xy");
    for (int j = 0; j < VOIGT; j++) {
      const Node *entry = node_item(node_item(rows, i), j);
      const Formula *formula = NULL;
      PetscCall(coefficient_compile(solid->model, entry, label, OF_STATES, &formula));
      const Expression *value = expression_is(formula->expression, 0) ? NULL : formula->expression;
      if (j < i && value != solid->law.at[j][i])
        return fail_at(entry,
                       "stiffness must be symmetric: write the same in row %d, column %d as in row "
                       "%d, column %d",
                       i + 1, j + 1, j + 1, i + 1);
      solid->law.at[i][j] = value;
      if (value && j >= i) solid->materials[solid->count++] = value;
    }
  }
  return require_definite(solid);
}

static PetscErrorCode read_offsets(Solid *solid) {
  Expressions *graph = solid->model->physics.graph;
  const Expression *expansion = NULL, *pressure = NULL;
  PetscCall(read_material(solid, "expansion", &expansion));
  PetscCall(read_material(solid, "pressure", &pressure));
  for (int i = 0; i < VOIGT; i++) {
    const Expression *const *row = solid->law.at[i];
    solid->law.at[i][VOIGT] = MINUS(NULL, PLUS(TIMES(PLUS(PLUS(row[0], row[1]), row[2]), expansion),
                                               i < AXES ? pressure : NULL));
  }
  return 0;
}

// It says what holds along the axes that the domain lacks, and that do not go round its centre.
static PetscErrorCode read_plane(Solid *solid) {
  const Mesh *mesh = solid->model->base.mesh;
  const Node *node = node_get(solid->section, "plane");
  int first_hoop = AXES - (int)mesh->geometry, is_stress = 0;
  if (mesh->dimension >= first_hoop)
    return node ? fail_at(node, "this domain stands for a whole body, so it takes no `plane`") : 0;
  if (!node)
    return fail_at(
        solid->section,
        "in this domain `elastic` needs `plane: stress`, for a body that is thin and free "
        "along the missing axes, or `plane: strain`, for one that is long or held there");
  PetscCall(node_choice(node, "plane", "strain, stress", &is_stress));
  for (int k = 0; is_stress && k < VOIGT; k++)
    for (int side = 0; side < 2; side++)
      solid->is_unstressed[k] |=
          AXES_OF[k][side] >= mesh->dimension && AXES_OF[k][side] < first_hoop;
  bool is_eliminated[VOIGT] = {false};
  for (int k = 0; k < VOIGT; k++)
    if (solid->is_unstressed[k])
      eliminate(solid->model->physics.graph, &solid->law, k, is_eliminated),
          is_eliminated[k] = true;
  return 0;
}

// Completes the strain where the stress is 0, and returns the stress.
static Tensor apply_law(const Solid *solid, Tensor *strain) {
  Expressions *graph = solid->model->physics.graph;
  const Expression *voigt[VOIGT] = {0};
  Tensor stress = {0};
  for (int k = 0; k < VOIGT; k++)
    voigt[k] = TIMES(NUMBER(k < AXES ? 1 : 2), strain->at[AXES_OF[k][0]][AXES_OF[k][1]]);
  for (int i = VOIGT - 1; i >= 0; i--) {
    int a = AXES_OF[i][0], b = AXES_OF[i][1];
    const Expression *sum = solid->law.at[i][VOIGT];
    for (int j = 0; j < VOIGT; j++) sum = PLUS(sum, TIMES(solid->law.at[i][j], voigt[j]));
    if (!solid->is_unstressed[i]) {
      stress.at[a][b] = stress.at[b][a] = sum;
      continue;
    }
    voigt[i] = MINUS(NULL, OVER(sum, solid->law.at[i][i]));
    strain->at[a][b] = strain->at[b][a] = TIMES(NUMBER(i < AXES ? 1 : 0.5), voigt[i]);
  }
  return stress;
}

PetscErrorCode elastic_read(PdeModel *model, PdeVariable *variable) {
  Solid solid = {
      .model = model, .variable = variable, .section = node_get(variable->node, "elastic")};
  PetscCall(node_expect_map(solid.section, "elastic",
                            "young, poisson, shear, bulk, stiffness, plane, expansion, pressure"));
  const Node *stiffness = node_get(solid.section, "stiffness");
  PetscCall(stiffness ? read_stiffness(&solid, stiffness) : read_moduli(&solid));
  PetscCall(read_offsets(&solid));
  PetscCall(read_plane(&solid));
  Tensor within = continuum_strain(model, variable, false);
  variable->strain = continuum_strain(model, variable, true);
  variable->stress = apply_law(&solid, &variable->strain);
  return continuum_balance(model, variable, apply_law(&solid, &within), solid.materials,
                           solid.count);
}
