#pragma once
#include "solver/field/gauge.h"
double integral_over_domain(const Expression *formula, const Environment *environment);
