// The degree of a formula in some of its symbols: 0, 1, or NONLINEAR for anything more.
#include "models/input/tokens.h"

#include <string.h>

enum { NONLINEAR = 2 };

typedef struct {
  const Token *next;
  unsigned kinds;
} Parser;

static bool accept(Parser *parser, const char *signs) {
  if (parser->next->kind != TOKEN_SIGN || !strchr(signs, parser->next->text[0])) return false;
  parser->next++;
  return true;
}

static int larger(int a, int b) {
  return a > b ? a : b;
}

// The degree of a function that is linear in none of its arguments.
static int opaque(int degree) {
  return degree ? NONLINEAR : 0;
}

static int conditional(Parser *parser);

static int operand(Parser *parser) {
  while (accept(parser, "+-")) continue;
  const Token *token = parser->next;
  if (token->kind == TOKEN_END) return NONLINEAR;
  parser->next++;
  if (token->kind == TOKEN_NUMBER || token->kind == TOKEN_VALUE)
    return (token->role & parser->kinds) != 0;
  if (token->kind == TOKEN_FUNCTION) return opaque(operand(parser));
  int degree = conditional(parser);
  while (accept(parser, ",")) degree = larger(degree, conditional(parser));
  accept(parser, ")");
  return degree;
}

static int power(Parser *parser) {
  int degree = operand(parser);
  while (accept(parser, "^")) degree = opaque(degree + operand(parser));
  return degree;
}

static int product(Parser *parser) {
  int degree = power(parser);
  for (;;) {
    if (accept(parser, "*"))
      degree += power(parser);
    else if (accept(parser, "/"))
      degree += opaque(power(parser));
    else
      return degree;
  }
}

static int sum(Parser *parser) {
  int degree = product(parser);
  while (accept(parser, "+-")) degree = larger(degree, product(parser));
  return degree;
}

static int conditional(Parser *parser) {
  int degree = sum(parser);
  while (accept(parser, "<>=!&|")) degree = opaque(degree + sum(parser));
  if (!accept(parser, "?")) return degree;
  degree = larger(opaque(degree), conditional(parser));
  accept(parser, ":");
  return larger(degree, conditional(parser));
}

bool tokens_are_affine(const Token *tokens, unsigned kinds) {
  Parser parser = {tokens, kinds};
  return conditional(&parser) < NONLINEAR && parser.next->kind == TOKEN_END;
}
