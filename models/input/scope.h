// The names that formulas may use, and what each one stands for.
#pragma once

#include "models/input/labels.h"
#include "models/input/measure_call.h"
#include "models/input/text/clock.h"
#include "models/input/yaml/node.h"
#include "solver/base/index.h"
#include "solver/formula/expression.h"

typedef enum {
  SYMBOL_CONSTANT = 1,
  SYMBOL_TABLE = 2,
  SYMBOL_PARAMETER = 4,
  SYMBOL_FIELD = 8, // a field's value at the current place
  SYMBOL_POSITION = 16,
  SYMBOL_TIME = 32,
  SYMBOL_STATE = 64,
  SYMBOL_ROW = 128, // a variable of the current row or edge
  SYMBOL_PREDICTION = 256,
  SYMBOL_DERIVED = 512,
  SYMBOL_REGION = 1024,
  SYMBOL_LUMPED = 2048,
  SYMBOL_MEASURE = 4096,
  SYMBOL_FORMULA = 8192,
} SymbolKind;

enum { SYMBOL_KINDS = 14 };

// Sets of kinds that a formula may be allowed.
enum {
  OF_CONSTANTS = SYMBOL_CONSTANT | SYMBOL_TABLE,
  OF_PARAMETERS = OF_CONSTANTS | SYMBOL_PARAMETER,
  OF_PLACE = OF_PARAMETERS | SYMBOL_FIELD | SYMBOL_POSITION | SYMBOL_REGION | SYMBOL_TIME,
  OF_STATES = OF_PLACE | SYMBOL_STATE | SYMBOL_LUMPED,
  OF_READINGS = OF_STATES | SYMBOL_MEASURE,
  LOCAL_KINDS = SYMBOL_FIELD | SYMBOL_POSITION | SYMBOL_REGION | SYMBOL_STATE,
  OF_WHOLE = OF_READINGS & ~LOCAL_KINDS, // the same throughout the domain
  OF_ANYTHING = (1 << SYMBOL_KINDS) - 1,
  MAY_BE_COMPLEX = 1 << SYMBOL_KINDS, // with any of those sets
};

typedef struct Definition Definition;

typedef struct {
  const char *name;
  SymbolKind kind;
  bool is_read;
  bool is_varied;           // a constant that only the experiments give a value
  bool gives_way;           // to a name that the user defines later
  const Node *origin;       // NULL if built in
  const Expression *value;  // NULL for a vector, a table or a named formula
  int first, size;          // a vector's or field's elements among the parameters; else size is 0
  const Labels *labels;     // of those elements, if they are not numbered
  const LookupTable *table; // NULL for a table that belongs to other experiments
  Definition *definition;   // of a named formula
} Symbol;

struct Scope {
  Arena *arena;
  Expressions *graph; // the same in all of a problem's scopes
  Scope *parent, *last_child, *previous_sibling;
  Index *index;
  Index *meanings; // of the named formulas that have been read here, each a Formula
  int count;
  Symbol **symbols;
  bool is_home;    // names may mean something else here than around it, and so may named formulas
  bool i_is_taken; // by the user, somewhere in the problem; it is then nowhere the imaginary unit
  Measurer measurer;
  Clock *clock; // the same in all of a problem's scopes; may be NULL
  int compiled_count;
  const Expression **compiled; // every formula that was read here, unless it is constant
};

Scope *scope_create(Arena *arena, Scope *parent);

// Refuses a name that is taken, or that formulas could not spell. `added` may be NULL.
PetscErrorCode scope_define(Scope *scope, Symbol symbol, Symbol **added);

// The same, for a name that stands for an input.
PetscErrorCode scope_define_input(Scope *scope, Symbol symbol, InputKind input, int index);

// Without the check, and in place of any that has the name.
Symbol *scope_shadow(Scope *scope, Symbol symbol);
PetscErrorCode scope_check_name(const Scope *scope, const Symbol *symbol);

Symbol *scope_find(const Scope *scope, const char *name);
void scope_suggest(const Scope *scope, Suggestion *suggestion);
const char *symbol_kind_name(SymbolKind kind);

// The length of the name at the start of the text; 0 if there is none.
size_t name_length(const char *text);

// The function that users call by this name, or OP_COUNT.
Op function_named(const char *name);
