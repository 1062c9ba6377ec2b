// Formulas mean what muParser, set up as the first release had it, took them to mean.
#include "tests/unit/random_formulas.h"

#include <ctype.h>
#include <muParserDLL.h>

static double look_up(void *curve, double argument) {
  return operation_call(OP_TABLE, curve, argument, 0);
}

static double smallest(const double *values, int count) {
  return count == 1 ? *values
                    : operation_call(OP_MIN, NULL, smallest(values, count - 1), values[count - 1]);
}

static double largest(const double *values, int count) {
  return count == 1 ? *values
                    : operation_call(OP_MAX, NULL, largest(values, count - 1), values[count - 1]);
}

static muParserHandle_t parser_for(Scope *scope, const char *text, double *inputs) {
  muParserHandle_t parser = mupCreate(muBASETYPE_FLOAT);
  arena_defer(scope->arena, mupRelease, parser);
  mupClearFun(parser);
  for (Op op = FIRST_FUNCTION; op < OP_MIN; op++)
    mupDefineFun1(parser, operations[op].name, operations[op].function, 1);
  mupDefineMultFun(parser, "min", smallest, 1);
  mupDefineMultFun(parser, "max", largest, 1);
  mupDefineFunUserData1(parser, "f", look_up, (void *)scope_find(scope, "f")->curve, 1);
  for (int k = 0; k < 5; k++)
    mupDefineVar(parser, (const char *[]){"u", "w", "x", "t", "a"}[k], inputs + k);
  // As in that release, numbers beside && and || are variables, which muParser does not fold.
  Buffer *spaced = buffer_create(scope->arena);
  Script script;
  expect_ok(
      script_read(scope->arena, node_with_text(scope->arena, &(Node){0}, text), "it", &script));
  for (const Token *token = script.tokens; token->kind != TOKEN_END; token++) {
    bool hides = token->kind == TOKEN_NUMBER && strpbrk(text, "&|");
    const char *name =
        hides ? arena_format(scope->arena, "c%td", token - script.tokens) : token->text;
    if (hides) mupDefineVar(parser, name, (double *)&token->number);
    buffer_format(spaced, token->kind == TOKEN_NAME && *token[1].text == '(' ? "%s" : "%s ", name);
  }
  mupSetExpr(parser, spaced->data);
  return parser;
}

static void random_formulas_keep_their_values(void **state) {
  (void)state;
  for (int k = 0; k < 100000; k++) {
    SCOPED_ARENA(arena);
    Scope *scope = scope_with_names(arena);
    Stream stream = stream_create(1, STREAM_SIMULATION, k);
    const char *text = random_formula(arena, &stream, LAST_RESERVED);
    const Formula *formula = NULL;
    double inputs[5] = {[4] = 3};
    for (int j = 0; j < 4; j++) inputs[j] = 2 * stream_normal(&stream);
    muParserHandle_t parser = parser_for(scope, text, inputs);
    double theirs = mupEval(parser);
    expect(!mupError(parser), "muParser refuses %s", text);
    double ours = compile_text(scope, text, &formula) ? NAN : value_at(formula->expression, inputs);
    expect(fabs(ours - theirs) <= 1e-9 * (1 + fabs(theirs)) ||
               (!isfinite(ours) && !isfinite(theirs)),
           "%s is %.15g, and was %.15g", text, ours, theirs);
  }
}

SUITE(muparser, TEST(random_formulas_keep_their_values))
