// Which subexpressions can switch or make a narrow feature, judged by the traits of their
// operations (operation.h) and the degrees of their operands.
//
// A switch is a jump or a kink. It lies where a switching function, the "level", passes a
// threshold. A feature is a narrow peak, dip, ramp or window. A breakpoint is a place at which an
// integration must stop or split, for either.
#pragma once

#include "solver/formula/derivative.h"

// Whether it reads the inputs along which breakpoints are sought.
static inline bool varies_along(const Expression *sub, Inputs along) {
  return along.kind == INPUT_STATE ? expression_reads_state(sub, along.first)
                                   : sub->reads & 1U << (unsigned)along.kind;
}

// What must pass 0 for a comparison or a sign to change; NULL for any other subexpression.
const Expression *jump_level(Expressions *graph, const Expression *sub);

// The same for every kind of switch but a table's.
const Expression *switch_level(Expressions *graph, const Expression *sub);

// Whether it is a table whose kinks are switches along inputs of this kind. Each argument is a
// level.
bool table_kinks_matter(const Expression *sub, InputKind kind);

// Whether, along one state, a formula could change too suddenly for a step's error estimate.
bool can_hide_along_state(Subexpressions subs, Inputs along);

// Whether its place along a state depends on more than the parameters, so that state breakpoints
// cannot hold it.
bool moves_along_state(const Expression *sub);

// Whether a formula has a switch or a feature in a state, whose place moves in that way.
bool has_moving_feature(const Expression *formula, int state);

// Whether it can rise and fall again while the states and the time follow a straight line.
bool can_peak_within_step(const Expression *sub);

// Whether it can rise and fall again within a cell.
bool can_peak_within_cell(const Expression *sub);
