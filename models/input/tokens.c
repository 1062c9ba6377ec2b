// The lexer of formulas.
#include "models/input/tokens.h"

#include "models/input/text/encoding.h"
#include "models/input/text/limits.h"
#include "models/input/text/number.h"

#include <ctype.h>
#include <math.h>
#include <string.h>

typedef struct {
  Arena *arena;
  const Script *script;
  const char *next;
  int depth;
} Lexer;

#define fail_formula(lexer, ...) fail_script((lexer)->script, __VA_ARGS__)

static void take(Lexer *lexer, size_t length, TokenKind kind, Token *token) {
  *token = (Token){.kind = kind, .text = arena_substring(lexer->arena, lexer->next, length)};
  lexer->next += length;
  lexer->next += strspn(lexer->next, " \t\n");
}

static PetscErrorCode read_number_token(Lexer *lexer, Token *token) {
  char *end = NULL;
  bool hexadecimal = lexer->next[0] == '0' && tolower((unsigned char)lexer->next[1]) == 'x';
  double value = strtod(lexer->next, &end);
  if (hexadecimal || name_length(end) || *end == '.' || *end == '(')
    return fail_formula(lexer, "%s", "a number runs into what follows it; write * for a product");
  if (!isfinite(value)) return fail_formula(lexer, "%s", "a number is too large");
  take(lexer, (size_t)(end - lexer->next), TOKEN_NUMBER, token);
  token->number = value;
  return 0;
}

// Brackets that nest, or do not close, end the list.
static void read_name(Lexer *lexer, Token *token) {
  take(lexer, name_length(lexer->next), TOKEN_NAME, token);
  if (*lexer->next != '[') return;
  const char *start = lexer->next + 1 + strspn(lexer->next + 1, " "),
             *close = start + strcspn(start, "[]");
  size_t length = (size_t)(close - start);
  while (length && start[length - 1] == ' ') length--;
  char *end = NULL;
  token->label = arena_substring(lexer->arena, start, length);
  token->index = strtol(token->label, &end, 10);
  if (*end || !length || token->index < 0 || *close != ']') token->index = BAD_INDEX;
  lexer->next = *close == ']' ? close + 1 + strspn(close + 1, " \t\n") : "";
  if (*close != ']') lexer->depth = 0, token->label = "";
}

static PetscErrorCode read_sign(Lexer *lexer, Token *token) {
  static const char *const signs[] = {"<=", ">=", "==", "!=", "&&", "||", "+", "-", "*",
                                      "/",  "^",  "<",  ">",  "?",  ":",  "(", ")", ","};
  const char *next = lexer->next;
  if (strncmp(next, "**", 2) == 0) return fail_formula(lexer, "%s", "write ^ for a power, not **");
  lexer->depth += (*next == '(') - (*next == ')');
  if (lexer->depth < 0) return fail_formula(lexer, "%s", "the parentheses do not match");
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

// Within a formula, a date would pass for a difference or a quotient.
static PetscErrorCode refuse_date(const Lexer *lexer, const Clock *clock) {
  const char *start = lexer->next, *end = start + count_digits(start), sign = *end;
  char text[16];
  if (end == start || (sign != '-' && sign != '/')) return 0;
  for (int field = 1; field < 3 && *end == sign; field++) end += 1 + count_digits(end + 1);
  if (*end == '.' || end - start >= (long)sizeof text) return 0;
  (void)snprintf(text, sizeof text, "%.*s", (int)(end - start), start);
  if (!clock_takes_for_a_date(clock, text, &(Stamp){0})) return 0;
  return fail_formula(lexer,
                      "a date cannot be part of a formula. Make %s one of the `constants`, and use "
                      "its name; for arithmetic, put spaces around the signs",
                      text);
}

PetscErrorCode script_read(Arena *arena, Clock *clock, const Node *node, const char *what,
                           Script *script) {
  if (node->kind != NODE_SCALAR) return fail_at(node, "%s must be a number or a formula", what);
  if (strlen(node->text) > MOST_FORMULA_BYTES)
    return fail_at(node, "%s is longer than the limit of %d characters", what, MOST_FORMULA_BYTES);
  char *text = arena_format(arena, "%s", node->text);
  simplify_typography(text);
  Lexer lexer = {arena, script, text + strspn(text, " \t\n"), 0};
  if (!*lexer.next) return fail_at(node, "%s is empty", what);
  Token *token = NEW(arena, Token, strlen(text) + 1);
  *script = (Script){node, what, token};
  bool is_date = false;
  if (clock_read(clock, lexer.next, &is_date, &token->number))
    return fail_at(node, "in %s, %s", what, error_message());
  if (is_date)
    *token = (Token){.kind = TOKEN_NUMBER, .text = text, .number = token->number}, token++,
    lexer.next = "";
  for (; *lexer.next; token++) {
    PetscCall(refuse_date(&lexer, clock));
    if (isdigit((unsigned char)lexer.next[*lexer.next == '.']))
      PetscCall(read_number_token(&lexer, token));
    else if (name_length(lexer.next))
      read_name(&lexer, token);
    else
      PetscCall(read_sign(&lexer, token));
  }
  token->text = "";
  return lexer.depth ? fail_script(script, "%s", "the parentheses do not match") : 0;
}

const Symbol measure_symbols[MEASURE_KINDS] = {
    {.name = "gradient", .kind = SYMBOL_STATE},
    {.name = "inflow", .kind = SYMBOL_MEASURE},
    {.name = "integral", .kind = SYMBOL_MEASURE},
    {.name = "mean", .kind = SYMBOL_MEASURE},
    {.name = "value_at", .kind = SYMBOL_MEASURE},
    {.name = "cumulative", .kind = SYMBOL_MEASURE},
    {.name = "rate", .kind = SYMBOL_MEASURE},
    {.name = "peak", .kind = SYMBOL_MEASURE},
    {.name = "maximum", .kind = SYMBOL_MEASURE},
    {.name = "minimum", .kind = SYMBOL_MEASURE},
    {.name = "flux", .kind = SYMBOL_STATE},
    {.name = "stress", .kind = SYMBOL_STATE},
    {.name = "strain", .kind = SYMBOL_STATE},
    {.name = "natural_frequency", .kind = SYMBOL_MEASURE},
    {.name = "mode_shape", .kind = SYMBOL_MEASURE}};

Symbol *token_symbol(const Scope *scope, const Token *token) {
  Symbol *symbol = token->kind == TOKEN_NAME ? scope_find(scope, token->text) : NULL;
  bool calls_function =
      symbol && symbol->kind != SYMBOL_TABLE && *token[1].text == '(' &&
      (function_named(token->text) != OP_COUNT ||
       word_place(MEASURE_NAMES ", " MODE_MEASURE_NAMES ", " PART_NAMES, token->text) >= 0);
  return calls_function ? NULL : symbol;
}
