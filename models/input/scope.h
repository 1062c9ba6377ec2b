// The names that formulas may use, and where each one's value is found.
#pragma once

#include "models/input/text/names.h"
#include "models/input/yaml/node.h"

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
} SymbolKind;

// Sets of kinds that a formula may be allowed.
enum {
  OF_CONSTANTS = SYMBOL_CONSTANT | SYMBOL_TABLE,
  OF_PARAMETERS = OF_CONSTANTS | SYMBOL_PARAMETER,
  OF_PLACE = OF_PARAMETERS | SYMBOL_FIELD | SYMBOL_POSITION | SYMBOL_TIME,
  OF_STATES = OF_PLACE | SYMBOL_STATE,
};

// The parts of a problem that read a name.
typedef enum { BY_MODEL = 1, BY_PREDICTION = 2, BY_NOISE = 4, BY_DERIVED = 8 } User;

// A table as a function: linear between rows, and constant beyond the ends.
typedef struct {
  int count;
  double *arguments, *values;
} Curve;

typedef struct Field Field;

typedef struct {
  const char *name;
  SymbolKind kind;
  unsigned users;     // a set of User
  const Node *origin; // NULL if built in
  double *value;      // NULL for a vector, which needs an index
  double *elements;   // a vector's or field's parameters
  int size;           // of `elements`
  int index;          // a state's
  const Curve *curve;
  Field *field;

} Symbol;

typedef struct Scope Scope;
struct Scope {
  Arena *arena;
  const Scope *parent;
  Index *index;
  int count;
  Symbol **symbols;
  User user; // of the formulas being read now
};

Scope *scope_create(Arena *arena, const Scope *parent);

// Refuses a name that is taken, or that formulas could not spell. `added` may be NULL.
PetscErrorCode scope_define(Scope *scope, Symbol symbol, Symbol **added);

Symbol *scope_find(const Scope *scope, const char *name);
void scope_suggest(const Scope *scope, Suggestion *suggestion);
const char *symbol_kind_name(SymbolKind kind);

// The length of the name at the start of the text; 0 if there is none.
size_t name_length(const char *text);

extern const char FUNCTION_NAMES[];
