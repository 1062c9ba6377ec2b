#include "models/input/formula.h"

#include "solver/base/buffer.h"
#include "solver/base/numbers.h"

static double look_up(void *context, double argument) {
  const Curve *curve = context;
  if (isnan(argument)) return argument;
  if (argument <= curve->arguments[0]) return curve->values[0];
  if (argument >= curve->arguments[curve->count - 1]) return curve->values[curve->count - 1];
  int i = find_interval(curve->arguments, curve->count, argument);
  double share = (argument - curve->arguments[i]) / (curve->arguments[i + 1] - curve->arguments[i]);
  return curve->values[i] + share * (curve->values[i + 1] - curve->values[i]);
}

// Unlike fmin and fmax, these pass a NaN on, so that it fails the solve.
static double smallest(const double *values, int count) {
  double result = values[0];
  for (int k = 1; k < count; k++)
    result = values[k] < result || isnan(values[k]) ? values[k] : result;
  return result;
}

static double largest(const double *values, int count) {
  double result = values[0];
  for (int k = 1; k < count; k++)
    result = values[k] > result || isnan(values[k]) ? values[k] : result;
  return result;
}

static void define_functions(muParserHandle_t parser) {
  static const struct {
    const char *name;
    muFun1_t function;
  } functions[] = {{"exp", exp}, {"log", log}, {"log10", log10}, {"sqrt", sqrt}, {"sin", sin},
                   {"cos", cos}, {"tan", tan}, {"tanh", tanh},   {"abs", fabs},  {"erf", erf}};
  mupClearFun(parser);
  for (int k = 0; k < COUNT_OF(functions); k++)
    mupDefineFun1(parser, functions[k].name, functions[k].function, 1);
  mupDefineMultFun(parser, "min", smallest, 1);
  mupDefineMultFun(parser, "max", largest, 1);
}

// Gives muParser a plain name of its own for each symbol, numbered by its first token.
static const char *define_token(Arena *arena, const Formula *formula, const Token *token) {
  // muParser folds && and || of constants as integers, which makes 0.5 false. It leaves variables
  // alone.
  if (token->kind == TOKEN_NUMBER && strpbrk(formula->node->text, "&|")) {
    const char *name = arena_format(arena, "c%td", token - formula->tokens);
    mupDefineVar(formula->parser, name,
                 COPY(arena, double, &(double){strtod(token->text, NULL)}, 1));
    return name;
  }
  if (!token->symbol) return token->text;
  const Token *first = formula->tokens;
  while (first->symbol != token->symbol || first->address != token->address) first++;
  const char *name = arena_format(arena, "n%td", first - formula->tokens);
  if (first != token) return name;
  if (token->role == SYMBOL_TABLE)
    mupDefineFunUserData1(formula->parser, name, look_up, (void *)token->symbol->curve, 1);
  else
    mupDefineVar(formula->parser, name, token->address);
  return name;
}

static const char *syntax_fault(int code) {
  enum {
    UNEXPECTED_END = 2,
    UNEXPECTED_VALUE = 5,
    UNEXPECTED_VARIABLE = 6,
    UNEXPECTED_FUNCTION = 12,
    TOO_MANY = 14,
    TOO_FEW = 15,
    MISSING_ELSE = 33
  }; // muParser's EErrorCodes
  switch (code) {
  case UNEXPECTED_END:
    return "it ends too early";
  case UNEXPECTED_VALUE:
  case UNEXPECTED_VARIABLE:
  case UNEXPECTED_FUNCTION:
    return "an operator is missing; write * for a product";
  case TOO_MANY:
  case TOO_FEW:
    return "a function has the wrong number of arguments";
  case MISSING_ELSE:
    return "a ? has no : after it";
  default:
    return "an operator or a parenthesis is out of place";
  }
}

static PetscErrorCode parse(Arena *arena, Formula *formula, const char *what) {
  SCOPED_ARENA(scratch);
  Buffer *text = buffer_create(scratch);
  formula->parser = mupCreate(muBASETYPE_FLOAT);
  arena_defer(arena, mupRelease, formula->parser);
  define_functions(formula->parser);
  for (const Token *token = formula->tokens; token->kind != TOKEN_END; token++)
    buffer_format(text, token->kind == TOKEN_FUNCTION ? "%s" : "%s ",
                  define_token(arena, formula, token));
  mupSetExpr(formula->parser, text->data);
  mupEval(formula->parser); // muParser parses on the first evaluation
  if (!mupError(formula->parser)) return 0;
  return fail_at(formula->node, "in %s, '%.200s': %s", what, formula->node->text,
                 syntax_fault(mupGetErrorCode(formula->parser)));
}

static void note_uses(Scope *scope, Formula *formula) {
  for (const Token *token = formula->tokens; token->kind != TOKEN_END; token++) {
    if (!token->symbol) continue;
    formula->uses |= token->role;
    token->symbol->users |= scope->user;
    bool listed = token->role != SYMBOL_FIELD;
    for (int k = 0; k < formula->field_count; k++)
      listed = listed || formula->fields[k] == token->symbol->field;
    if (!listed) APPEND(scope->arena, formula->fields, formula->field_count, token->symbol->field);
  }
}

// Makes a lone number or name, with no parser, the formula's direct value.
static bool is_plain(Arena *arena, Formula *formula) {
  const Token *token = formula->tokens;
  if (token->kind == TOKEN_VALUE && token[1].kind == TOKEN_END) formula->direct = token->address;
  bool negative = strcmp(token->text, "-") == 0;
  token += negative;
  if (token->kind != TOKEN_NUMBER || token[1].kind != TOKEN_END) return formula->direct;
  formula->direct =
      COPY(arena, double, &(double){(negative ? -1 : 1) * strtod(token->text, NULL)}, 1);
  return true;
}

PetscErrorCode formula_compile(Scope *scope, const Node *node, const char *what, unsigned allowed,
                               const Formula **compiled) {
  SCOPED_ARENA(scratch);
  Formula *formula = NEW(scope->arena, Formula, 1);
  Token *tokens = NULL;
  *compiled = formula;
  PetscCall(tokens_read(scope->arena, scope, node, what, allowed, &tokens));
  *formula = (Formula){.node = node, .tokens = tokens};
  if (tokens->kind == TOKEN_END) return fail_at(node, "%s is empty", what);
  note_uses(scope, formula);
  if (is_plain(scope->arena, formula)) return 0;
  bool constant = formula_is_constant(formula);
  PetscCall(parse(constant ? scratch : scope->arena, formula, what));
  if (!constant) return 0;
  formula->direct = COPY(scope->arena, double, &(double){mupEval(formula->parser)}, 1);
  formula->parser = NULL;
  return isfinite(*formula->direct)
             ? 0
             : fail_at(node, "%s, '%.200s', is not a finite number", what, node->text);
}

bool formula_mentions(const Formula *formula, const Symbol *symbol) {
  for (const Token *token = formula->tokens; token->kind != TOKEN_END; token++)
    if (token->symbol == symbol) return true;
  return false;
}
