#include "models/input/tokens.h"

#include "models/input/text/encoding.h"
#include "models/input/text/limits.h"

#include <ctype.h>
#include <math.h>
#include <string.h>

typedef struct {
  Arena *arena;
  const Scope *scope;
  const Node *node;
  const char *what, *next;
  unsigned allowed;
  int depth;
} Lexer;

#define fail_formula(lexer, format, ...)                                                           \
  fail_at((lexer)->node, "in %s, '%.200s': " format, (lexer)->what, (lexer)->node->text,           \
          __VA_ARGS__)

static void take(Lexer *lexer, size_t length, TokenKind kind, Token *token) {
  *token = (Token){.kind = kind, .text = arena_substring(lexer->arena, lexer->next, length)};
  lexer->next += length;
  lexer->next += strspn(lexer->next, " \t\n");
}

static PetscErrorCode lex_number(Lexer *lexer, Token *token) {
  char *end = NULL;
  bool hexadecimal = lexer->next[0] == '0' && tolower((unsigned char)lexer->next[1]) == 'x';
  double value = strtod(lexer->next, &end);
  if (hexadecimal || name_length(end) || *end == '.' || *end == '(')
    return fail_formula(lexer, "%s", "a number runs into what follows it; write * for a product");
  if (!isfinite(value)) return fail_formula(lexer, "%s", "a number is too large");
  take(lexer, (size_t)(end - lexer->next), TOKEN_NUMBER, token);
  return 0;
}

static PetscErrorCode read_index(Lexer *lexer, Token *token) {
  const Symbol *symbol = token->symbol;
  char *end = NULL;
  long index = strtol(lexer->next + 1, &end, 10);
  end += strspn(end, " ");
  if (!symbol->elements)
    return fail_formula(lexer, "'%s' is not a vector, so it takes no index", symbol->name);
  if (*end != ']' || !strpbrk(lexer->next, "0123456789") ||
      strpbrk(lexer->next, "0123456789") > end || index < 0 || index >= symbol->size)
    return fail_formula(lexer,
                        "the index of '%s' must be written out as a number from 0 to %d, not as a "
                        "formula or a column",
                        symbol->name, symbol->size - 1);
  lexer->next = end + 1 + strspn(end + 1, " \t\n");
  token->address = symbol->elements + index;
  token->role = SYMBOL_PARAMETER;
  return 0;
}

static PetscErrorCode unknown_name(const Lexer *lexer, const char *name, bool called) {
  Suggestion suggestion = {.wrong = name};
  scope_suggest(lexer->scope, &suggestion);
  const char *hint = called && *word_hint(FUNCTION_NAMES, name) ? word_hint(FUNCTION_NAMES, name)
                                                                : suggestion_hint(&suggestion);
  if (strcmp(name, "t") == 0) hint = "; time exists only within an ODE, or a PDE with `storage`";
  if (strcmp(name, "ln") == 0) hint = "; did you mean 'log'? It is the natural logarithm";
  return fail_formula(lexer, "unknown %s '%s'%s", called ? "function" : "name", name, hint);
}

static PetscErrorCode read_name(Lexer *lexer, Token *token) {
  take(lexer, name_length(lexer->next), TOKEN_VALUE, token);
  bool called = *lexer->next == '(';
  Symbol *symbol = token->symbol = scope_find(lexer->scope, token->text);
  if (word_place(FUNCTION_NAMES, token->text) >= 0 || (symbol && symbol->curve)) {
    token->kind = TOKEN_FUNCTION;
    token->role = symbol ? SYMBOL_TABLE : 0;
    return called
               ? 0
               : fail_formula(lexer, "'%s' is a function; write %s(...)", token->text, token->text);
  }
  if (!symbol) return unknown_name(lexer, token->text, called);
  if (called)
    return fail_formula(lexer, "'%s' is %s, not a function; write * for a product", symbol->name,
                        symbol_kind_name(symbol->kind));
  token->role = symbol->kind;
  token->address = symbol->value;
  if (*lexer->next == '[') PetscCall(read_index(lexer, token));
  if (!(token->role & lexer->allowed))
    return fail_formula(lexer, "'%s' is %s, which cannot be used here", symbol->name,
                        symbol_kind_name(token->role));
  if (!token->address)
    return fail_formula(lexer, "'%s' is a vector; write an element, such as %s[0]", symbol->name,
                        symbol->name);
  return 0;
}

static PetscErrorCode read_sign(Lexer *lexer, Token *token) {
  static const char *const signs[] = {"<=", ">=", "==", "!=", "&&", "||", "+", "-", "*",
                                      "/",  "^",  "<",  ">",  "?",  ":",  "(", ")", ","};
  const char *next = lexer->next;
  if (strncmp(next, "**", 2) == 0) return fail_formula(lexer, "%s", "write ^ for a power, not **");
  lexer->depth += (*next == '(') - (*next == ')');
  if (lexer->depth > MOST_FORMULA_DEPTH)
    return fail_formula(lexer, "parentheses nest deeper than the limit of %d", MOST_FORMULA_DEPTH);

  for (int k = 0; k < COUNT_OF(signs); k++)
    if (strncmp(next, signs[k], strlen(signs[k])) == 0) {
      take(lexer, strlen(signs[k]), TOKEN_SIGN, token);
      return 0;
    }
  if (*next == '=') return fail_formula(lexer, "%s", "write == to compare, not =");
  if (*next == '&' || *next == '|')
    return fail_formula(lexer, "write %c%c, not %c", *next, *next, *next);
  int length = 1;
  while (((unsigned char)next[length] & 0xC0U) == 0x80) length++;
  return fail_formula(lexer, "'%.*s' has no meaning in a formula", length, next);
}

bool token_is_inequality(const Token *token) {
  return token->kind == TOKEN_SIGN && strchr("<>", token->text[0]);
}

// Refuses what muParser would take in a sense that nobody means: a < b < c compares c with 0 or 1,
// and 1,5 is two results.
static PetscErrorCode check_structure(const Lexer *lexer, const Token *tokens) {
  bool compared[MOST_FORMULA_DEPTH + 2] = {false}, in_call[MOST_FORMULA_DEPTH + 2] = {false};
  int depth = 0;
  for (const Token *token = tokens; token->kind != TOKEN_END; token++) {
    if (token->kind != TOKEN_SIGN) continue;
    if (*token->text == '(') compared[++depth] = false;
    if (*token->text == '(') in_call[depth] = token > tokens && token[-1].kind == TOKEN_FUNCTION;
    if (*token->text == ')' && --depth < 0) break;
    if (*token->text == ',' && !in_call[depth])
      return fail_formula(lexer, "%s",
                          "a stray comma; write decimals with a point, and lists in [ ]");
    if (token_is_inequality(token) && compared[depth])
      return fail_formula(lexer, "%s", "write a < b && b < c, not a < b < c");
    if (token_is_inequality(token) || strchr("&|?:,", *token->text))
      compared[depth] = token_is_inequality(token);
  }
  return depth == 0 ? 0 : fail_formula(lexer, "%s", "the parentheses do not match");
}

PetscErrorCode tokens_read(Arena *arena, const Scope *scope, const Node *node, const char *what,
                           unsigned allowed, Token **tokens) {
  if (node->kind != NODE_SCALAR) return fail_at(node, "%s must be a number or a formula", what);
  if (strlen(node->text) > MOST_FORMULA_BYTES)
    return fail_at(node, "%s is longer than the limit of %d characters", what, MOST_FORMULA_BYTES);
  char *text = arena_format(arena, "%s", node->text);
  simplify_typography(text);
  Lexer lexer = {arena, scope, node, what, text + strspn(text, " \t\n"), allowed, 0};
  Token *token = *tokens = NEW(arena, Token, strlen(text) + 1);
  for (; *lexer.next; token++) {
    if (isdigit((unsigned char)lexer.next[*lexer.next == '.']))
      PetscCall(lex_number(&lexer, token));
    else if (name_length(lexer.next))
      PetscCall(read_name(&lexer, token));
    else
      PetscCall(read_sign(&lexer, token));
  }
  token->text = "";
  return check_structure(&lexer, *tokens);
}
