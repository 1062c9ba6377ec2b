// A formula's text, cut into numbers, names and signs.
#pragma once

#include "models/input/scope.h"

// The functions that take a complex number apart.
#define PART_NAMES "real, imag, phase"

typedef enum { TOKEN_END, TOKEN_NUMBER, TOKEN_NAME, TOKEN_SIGN } TokenKind;

enum { BAD_INDEX = -1 };

typedef struct {
  TokenKind kind;
  const char *text;
  double number;
  const char *label; // what stands in brackets after a name, or NULL
  long index;        // that, as a number
} Token;

typedef struct {
  const Node *node;
  const char *what;    // names the formula in messages
  const Token *tokens; // ends with TOKEN_END
} Script;

// A text that is a date becomes one number.
PetscErrorCode script_read(Arena *arena, Clock *clock, const Node *node, const char *what,
                           Script *script);

#define fail_script(script, format, ...)                                                           \
  fail_at((script)->node, "in %s, '%.200s': " format, (script)->what, (script)->node->text,        \
          __VA_ARGS__)

// The user's symbol that a token stands for; NULL if it is unknown, or calls a built-in function.
Symbol *token_symbol(const Scope *scope, const Token *token);

// By MeasureKind. Messages name them as they do other symbols.
enum { MEASURE_KINDS = MEASURE_MODE_SHAPE + 1 };
extern const Symbol measure_symbols[MEASURE_KINDS];
