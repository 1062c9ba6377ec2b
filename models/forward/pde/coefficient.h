// The formula of one of an equation's terms.
#pragma once

#include "models/forward/pde/pde_model.h"

// As formula_compile. In a harmonic model the formula may be complex, and must be linear. A complex
// coefficient gets its slopes only once it is split into parts.
PetscErrorCode coefficient_compile(PdeModel *model, const Node *node, const char *what,
                                   unsigned allowed, const Formula **formula);

// `name` is what messages call the term. A NULL node leaves it absent. So does the constant 0, in
// the roles where that means the same.
PetscErrorCode coefficient_read(const EquationReader *reader, const Node *node, Role role,
                                const char *name, Coefficient *coefficient);

// Adds the slopes and the sharp factors of a coefficient that has its value.
PetscErrorCode coefficient_complete(PdeModel *model, Role role, Coefficient *coefficient);

// One that we have worked out from the user's formulas, whose sharp factors it takes. A NULL value
// leaves it absent.
PetscErrorCode coefficient_derive(PdeModel *model, const char *label, const Expression *value,
                                  const SharpFactors *sharp, Coefficient *coefficient);

// Of the position, in some formulas of a material or in their reciprocals.
const SharpFactors *sharp_factors_of(const PdeModel *model, const Expression *const *formulas,
                                     int count);

// Makes a solve fail where this formula is negative, or refuses it now if it is a number that is
// not positive. `name` is what messages call it; NULL is the formula 0. Of a complex one, the
// real part counts.
PetscErrorCode condition_add(const EquationReader *reader, const Node *node, const char *name,
                             const Expression *formula);
