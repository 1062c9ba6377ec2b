// The parser of formulas, by precedence climbing.
//
// From the loosest binding to the tightest: ?:, ||, &&, comparisons, + and -, * and /, a leading
// sign, and ^. Only ?: and ^ group from the right.
#include "models/input/parser.h"
#include "solver/base/index.h"
#include "solver/formula/complex_formula.h"

#include <string.h>

typedef struct {
  Scope *scope;
  const Script *script;
  const Token *next;
  unsigned allowed;
  Formula *formula;
} Parser;

#define fail_formula(parser, ...) fail_script((parser)->script, __VA_ARGS__)

typedef enum { EITHER, BOTH, COMPARISON, SUM, PRODUCT, FACTOR } Level;

typedef struct {
  const char *sign;
  Level level;
  Op op;
  bool swaps; // its operands
} Infix;

static const Infix infixes[] = {{"||", EITHER, OP_OR, false},
                                {"&&", BOTH, OP_AND, false},
                                {"<", COMPARISON, OP_LESS, false},
                                {">", COMPARISON, OP_LESS, true},
                                {"<=", COMPARISON, OP_AT_MOST, false},
                                {">=", COMPARISON, OP_AT_MOST, true},
                                {"==", COMPARISON, OP_EQUAL, false},
                                {"!=", COMPARISON, OP_UNEQUAL, false},
                                {"+", SUM, OP_ADD, false},
                                {"-", SUM, OP_SUBTRACT, false},
                                {"*", PRODUCT, OP_MULTIPLY, false},
                                {"/", PRODUCT, OP_DIVIDE, false}};

static const char *const parts[] = {"real", "imag", "phase"}; // as in PART_NAMES

const Formula *scope_meaning(const Scope *scope, const Symbol *symbol) {
  const Formula *meaning = NULL;
  for (; scope && !meaning; scope = scope->is_home ? NULL : scope->parent)
    meaning = index_find(scope->meanings, symbol->name);
  return meaning;
}

static bool accept(Parser *parser, const char *sign) {
  bool found = parser->next->kind == TOKEN_SIGN && strcmp(parser->next->text, sign) == 0;
  parser->next += found;
  return found;
}

// For a token that cannot follow a complete operand.
static PetscErrorCode fail_after_operand(const Parser *parser) {
  const Token *token = parser->next;
  if (token->kind != TOKEN_SIGN || *token->text == '(')
    return fail_formula(parser, "%s", "an operator is missing; write * for a product");
  return fail_formula(parser, "%s",
                      *token->text == ','
                          ? "a stray comma; write decimals with a point, and lists in [ ]"
                          : "an operator or a parenthesis is out of place");
}

static void note_use(const Parser *parser, SymbolKind kind, Witness witness) {
  if (!(parser->formula->uses & kind)) parser->formula->witnesses[__builtin_ctz(kind)] = witness;
  parser->formula->uses |= kind;
}

static const char *regions_text(const Scope *scope) {
  Buffer *names = buffer_create(scope->arena);
  for (; scope; scope = scope->parent)
    for (int k = 0; k < scope->count && names->size < 600; k++)
      if (scope->symbols[k]->kind == SYMBOL_REGION)
        buffer_format(names, "%s%s", names->size ? ", " : " (the regions are ",
                      scope->symbols[k]->name);
  buffer_text(names, names->size ? ")" : "");
  return names->data;
}

static PetscErrorCode unknown_name(const Parser *parser, const char *name, bool called) {
  Suggestion function = {.wrong = name}, symbol = {.wrong = name};
  for (Op op = FIRST_FUNCTION; op <= LAST_FUNCTION; op++)
    suggestion_offer(&function, operations[op].name);
  for (int k = 0; k < MEASURE_KINDS; k++) suggestion_offer(&function, measure_symbols[k].name);
  for (int k = 0; k < COUNT_OF(parts); k++) suggestion_offer(&function, parts[k]);
  scope_suggest(parser->scope, &symbol);
  const char *hint = suggestion_hint(called && *suggestion_hint(&function) ? &function : &symbol);
  if (strcmp(name, "t") == 0) hint = "; time exists only within an ODE, or a PDE with `storage`";
  if (strcmp(name, "frequency") == 0)
    hint = "; it exists only as a column's role, or in a model with `harmonic: true`";
  if (strcmp(name, "i") == 0)
    hint = "; it is not the imaginary unit, since this problem has an `i` of its own";
  if (strcmp(name, "ln") == 0) hint = "; did you mean 'log'? It is the natural logarithm";
  return fail_formula(parser, "unknown %s '%s'%s%s", called ? "function" : "name", name, hint,
                      called ? "" : regions_text(parser->scope));
}

static PetscErrorCode use_named_formula(const Parser *parser, const Symbol *symbol,
                                        const Expression **result) {
  const Formula *meaning = scope_meaning(parser->scope, symbol);
  *result = meaning->expression;
  parser->formula->splits_states |= meaning->splits_states;
  for (unsigned kind = 1; kind < SYMBOL_FORMULA; kind *= 2) {
    if (!(meaning->uses & kind)) continue;
    Witness witness = meaning->witnesses[__builtin_ctz(kind)];
    if (!witness.through) witness.through = symbol;
    note_use(parser, kind, witness);
    if (kind & parser->allowed) continue;
    Arena *arena = parser->scope->arena;
    return fail_formula(
        parser, "'%s' is %s, which cannot be used here. The formula '%s' brings it in%s, at %s",
        witness.symbol->name, symbol_kind_name(kind), symbol->name,
        witness.through == symbol ? ""
                                  : arena_format(arena, " through '%s'", witness.through->name),
        node_place(arena, witness.through->origin));
  }
  return 0;
}

static PetscErrorCode use_kind(const Parser *parser, const Symbol *symbol, SymbolKind kind) {
  note_use(parser, kind, (Witness){symbol, NULL});
  if (kind & parser->allowed) return 0;
  return fail_formula(
      parser, "'%s' is %s, which cannot be used here%s", symbol->name, symbol_kind_name(kind),
      symbol == &measure_symbols[MEASURE_RATE] || symbol == &measure_symbols[MEASURE_PEAK]
          ? ". In a PDE it serves only in an observation or a derived quantity"
      : kind == SYMBOL_MEASURE && (parser->allowed & SYMBOL_LUMPED)
          ? ". Make it the source of a lumped state, and use that"
          : "");
}

static PetscErrorCode use_element(const Parser *parser, const Symbol *symbol, const Token *token,
                                  const Expression **result) {
  int element = (int)PetscMin(token->index, INT_MAX);
  if (!symbol->size)
    return fail_formula(parser, "'%s' is not a vector, so it takes no index", symbol->name);
  if (symbol->labels && labels_require(symbol->labels, token->label, &element))
    return fail_formula(parser, "%s", error_message());
  if (element == BAD_INDEX || element >= symbol->size)
    return fail_formula(parser,
                        "the index of '%s' must be written out as a number from 0 to %d, not as a "
                        "formula or a column. For one element to each label in a column, use `per`",
                        symbol->name, symbol->size - 1);
  *result = expression_input(parser->scope->graph, INPUT_PARAMETER, symbol->first + element);
  return use_kind(parser, symbol, SYMBOL_PARAMETER);
}

static PetscErrorCode use_symbol(const Parser *parser, const Symbol *symbol, const Token *token,
                                 const Expression **result) {
  if (token->label) return use_element(parser, symbol, token, result);
  if (symbol->kind == SYMBOL_FORMULA) return use_named_formula(parser, symbol, result);
  PetscCall(use_kind(parser, symbol, symbol->kind));
  *result = symbol->value;
  if (*result) return 0;
  if (symbol->kind == SYMBOL_STATE)
    return fail_formula(parser, "'%s' is a vector; write a component, such as %s_x", symbol->name,
                        symbol->name);
  if (symbol->is_varied)
    return fail_formula(parser, "'%s' differs between the experiments, and none is given here",
                        symbol->name);
  if (symbol->labels)
    return fail_formula(
        parser,
        "'%s' has an element for each %s, and no one %s is given here. Give one, or "
        "write an element, such as %s[%s]",
        symbol->name, symbol->labels->role, symbol->labels->role, symbol->name,
        symbol->labels->items[0]);
  return fail_formula(parser, "'%s' is a vector; write an element, such as %s[0]", symbol->name,
                      symbol->name);
}

static PetscErrorCode parse_complex(Parser *parser, const Expression **result);

static PetscErrorCode refuse_complex(const Parser *parser, const char *taker) {
  return fail_formula(
      parser,
      "'%s' cannot take a complex number; give it real(...), imag(...), abs(...) or phase(...)",
      taker);
}

// An argument that must be real.
static PetscErrorCode parse_conditional(Parser *parser, const Expression **result) {
  PetscCall(parse_complex(parser, result));
  *result = expression_as_real(*result);
  return *result ? 0 : fail_formula(parser, "%s", "an argument that must be real is complex");
}

// From after the left parenthesis.
static PetscErrorCode parse_part(Parser *parser, const char *name, const Expression **result) {
  Expressions *graph = parser->scope->graph;
  const Expression *z = NULL;
  PetscCall(parse_complex(parser, &z));
  if (!accept(parser, ")")) return fail_after_operand(parser);
  parser->formula->splits_states |= z->degree > 0;
  *result = strcmp(name, "real") == 0   ? expression_real(z)
            : strcmp(name, "imag") == 0 ? expression_imag(graph, z)
                                        : expression_phase(graph, z);
  return 0;
}

// From after the left parenthesis. min and max take any number of arguments.
static PetscErrorCode parse_call(Parser *parser, const char *name, Op op, const LookupTable *table,
                                 const Expression **result) {
  Expressions *graph = parser->scope->graph;
  int count = 0, wanted = table ? table->rank : operations[op].operands;
  const Expression *arguments[MOST_TABLE_ARGUMENTS] = {0};
  for (bool more = *parser->next->text != ')'; more; more = accept(parser, ",")) {
    const Expression *argument = NULL;
    PetscCall(parse_complex(parser, &argument));
    if (expression_is_complex(argument) && (wanted != 1 || op == OP_TABLE))
      return refuse_complex(parser, name);
    if (count < MOST_TABLE_ARGUMENTS) arguments[count] = argument;
    *result = count++ && wanted == 2 && !table ? expression_binary(graph, op, *result, argument)
                                               : argument;
  }
  if (!accept(parser, ")")) return fail_after_operand(parser);
  if (op == OP_MIN || op == OP_MAX ? count == 0 : count != wanted)
    return fail_formula(parser, "'%s' has the wrong number of arguments: it takes %d, not %d", name,
                        wanted, count);
  if (table)
    *result = expression_table(graph, table, arguments);
  else if (wanted == 1)
    *result = complex_unary(graph, op, *result);
  if (!*result) return refuse_complex(parser, name);
  if (table && (*result)->op == OP_NUMBER && (*result)->may_be_missing)
    return fail_formula(parser, "%s", missing_value_text());
  return 0;
}

// A measure that has a place of its own makes what is local within it the same everywhere.
static PetscErrorCode parse_subject(Parser *parser, MeasureCall *call) {
  unsigned hidden =
      call->kind == MEASURE_GRADIENT || measure_is_over_time(call->kind) ? 0 : LOCAL_KINDS;
  Parser inner = *parser;
  Formula subject = {0};
  inner.formula = &subject;
  inner.allowed = (parser->allowed | hidden) & ~(unsigned)(SYMBOL_DERIVED | SYMBOL_PREDICTION);
  PetscCall(parse_complex(&inner, &call->subject));
  parser->formula->splits_states |= subject.splits_states;
  parser->next = inner.next;
  for (unsigned kind = 1; kind < SYMBOL_FORMULA; kind *= 2)
    if (subject.uses & kind & ~hidden)
      note_use(parser, kind, subject.witnesses[__builtin_ctz(kind)]);
  return 0;
}

// A linear measure of a complex formula is that of each part. A harmonic rate mixes the parts.
static PetscErrorCode define_measure(const Parser *parser, MeasureCall call,
                                     const Expression **result) {
  Measurer measurer = parser->scope->measurer;
  if (!expression_is_complex(call.subject) || call.kind == MEASURE_RATE)
    return measurer.define(measurer.model, &call, result)
               ? fail_formula(parser, "%s", error_message())
               : 0;
  if (!measure_is_linear(call.kind)) return refuse_complex(parser, call.name);
  const Expression *subject = call.subject, *measured[2] = {0};
  for (int k = 0; k < 2; k++) {
    call.subject = subject->operands[k];
    PetscCall(define_measure(parser, call, &measured[k]));
  }
  *result = expression_complex(parser->scope->graph, measured[0], measured[1]);
  return 0;
}

static PetscErrorCode parse_measure(Parser *parser, MeasureKind kind, const Expression **result) {
  static const char *const forms[] = {"(STATE, AXIS)",
                                      "(STATE, BOUNDARY)",
                                      "(F) or with (F, PLACE)",
                                      "(F) or with (F, PLACE)",
                                      "(F, X[, Y[, Z]])",
                                      "(F)",
                                      "(F)",
                                      "(F)",
                                      "(F) or with (F, PLACE); max(A, B) is the larger of two",
                                      "(F) or with (F, PLACE); min(A, B) is the smaller of two"};
  Measurer measurer = parser->scope->measurer;
  MeasureCall call = {.kind = kind, .name = measure_symbols[kind].name};
  if (!measurer.define)
    return fail_formula(parser, "'%s' needs a model of type pde%s, and cannot be used here",
                        call.name, measure_is_over_time(kind) ? " or ode" : "");
  PetscCall(use_kind(parser, &measure_symbols[kind], measure_symbols[kind].kind));
  PetscCall(parse_subject(parser, &call));
  if ((kind <= MEASURE_MEAN || kind == MEASURE_MAXIMUM || kind == MEASURE_MINIMUM) &&
      accept(parser, ",") && !parser->next->label &&
      (parser->next->kind == TOKEN_NAME || parser->next->kind == TOKEN_NUMBER))
    call.word = parser->next++->text;
  while (kind == MEASURE_VALUE_AT && call.count < MOST_PLACE_ARGUMENTS && accept(parser, ","))
    PetscCall(parse_conditional(parser, &call.place[call.count++]));
  if (!accept(parser, ")") || (kind <= MEASURE_INFLOW && !call.word))
    return fail_formula(parser, "write %s%s", call.name, forms[kind]);
  return define_measure(parser, call, result);
}

static bool is_imaginary_unit(const Scope *scope, const Token *token, const Expression **result) {
  Expressions *graph = scope->graph;
  if (scope->i_is_taken || strcmp(token->text, "i") != 0) return false;
  *result = expression_complex(graph, expression_number(graph, 0), expression_number(graph, 1));
  return true;
}

static const char *accept_name(Parser *parser) {
  return parser->next->kind == TOKEN_NAME && !parser->next->label ? parser->next++->text : NULL;
}

static PetscErrorCode begin_pde_measure(Parser *parser, MeasureKind kind, MeasureCall *call) {
  *call = (MeasureCall){.kind = kind, .name = measure_symbols[kind].name};
  return parser->scope->measurer.define
             ? use_kind(parser, &measure_symbols[kind], measure_symbols[kind].kind)
             : fail_formula(parser, "'%s' needs a model of type pde, and cannot be used here",
                            call->name);
}

static PetscErrorCode parse_flux_measure(Parser *parser, int which, const Expression **result) {
  Measurer measurer = parser->scope->measurer;
  MeasureCall call;
  PetscCall(begin_pde_measure(parser, MEASURE_FLUX + which, &call));
  call.word = accept_name(parser);
  int axes = call.kind == MEASURE_FLUX ? 1 : 2;
  for (int k = 0; k < axes && accept(parser, ","); k++) call.axes[k] = accept_name(parser);
  if (!call.word || !call.axes[0] || !call.axes[axes - 1] || !accept(parser, ")"))
    return fail_formula(parser, "write %s(STATE, AXIS%s)", call.name, axes == 2 ? ", AXIS" : "");
  return measurer.define(measurer.model, &call, result)
             ? fail_formula(parser, "%s", error_message())
             : 0;
}

static PetscErrorCode parse_mode_measure(Parser *parser, int which, const Expression **result) {
  MeasureCall call;
  PetscCall(begin_pde_measure(parser, MEASURE_NATURAL_FREQUENCY + which, &call));
  bool is_shape = call.kind == MEASURE_MODE_SHAPE;
  if (is_shape) call.word = accept_name(parser);
  if (!is_shape || (call.word && accept(parser, ","))) PetscCall(parse_subject(parser, &call));
  return call.subject && accept(parser, ")")
             ? define_measure(parser, call, result)
             : fail_formula(parser, "write %s(%sN)", call.name, is_shape ? "STATE, " : "");
}

static PetscErrorCode parse_name(Parser *parser, const Expression **result) {
  const Token *token = parser->next++;
  Symbol *symbol = token_symbol(parser->scope, token);
  const LookupTable *table = symbol ? symbol->table : NULL;
  Op op = table ? OP_TABLE : symbol ? OP_COUNT : function_named(token->text);
  bool called = !token->label && accept(parser, "(");
  if (symbol) symbol->is_read = true;
  if (op != OP_COUNT)
    return called ? parse_call(parser, token->text, op, table, result)
                  : fail_formula(parser, "'%s' is a function; write %s(...)", token->text,
                                 token->text);
  if (!symbol && called && word_place(MEASURE_NAMES, token->text) >= 0)
    return parse_measure(parser, word_place(MEASURE_NAMES, token->text), result);
  if (!symbol && called && word_place(PART_NAMES, token->text) >= 0)
    return parse_part(parser, token->text, result);
  if (!symbol && !called && !token->label && is_imaginary_unit(parser->scope, token, result))
    return 0;
  if (!symbol && called && word_place(FLUX_MEASURE_NAMES, token->text) >= 0)
    return parse_flux_measure(parser, word_place(FLUX_MEASURE_NAMES, token->text), result);
  if (!symbol && called && word_place(MODE_MEASURE_NAMES, token->text) >= 0)
    return parse_mode_measure(parser, word_place(MODE_MEASURE_NAMES, token->text), result);
  if (!symbol) return unknown_name(parser, token->text, called);
  if (symbol->kind == SYMBOL_TABLE)
    return fail_formula(parser,
                        "the table '%s' has rows only for other experiments. Give each experiment "
                        "a variable that is %s(...) or something else",
                        symbol->name, symbol->name);
  return called ? fail_formula(parser, "'%s' is %s, not a function; write * for a product",
                               symbol->name, symbol_kind_name(symbol->kind))
                : use_symbol(parser, symbol, token, result);
}

static PetscErrorCode parse_operand(Parser *parser, const Expression **result) {
  const Token *token = parser->next;
  if (token->kind == TOKEN_END) return fail_formula(parser, "%s", "it ends too early");
  if (token->kind == TOKEN_NAME) return parse_name(parser, result);
  if (token->kind == TOKEN_NUMBER) {
    *result = expression_number(parser->scope->graph, parser->next++->number);
    return 0;
  }
  if (!accept(parser, "(")) return fail_after_operand(parser);
  PetscCall(parse_complex(parser, result));
  return accept(parser, ")") ? 0 : fail_after_operand(parser);
}

static PetscErrorCode parse_factor(Parser *parser, const Expression **result) {
  const Expression *exponent = NULL;
  bool negative = false;
  while (accept(parser, "+") || accept(parser, "-")) negative ^= *parser->next[-1].text == '-';
  PetscCall(parse_operand(parser, result));
  if (accept(parser, "^")) PetscCall(parse_factor(parser, &exponent));
  if (exponent) *result = complex_binary(parser->scope->graph, OP_POWER, *result, exponent);
  if (negative) *result = complex_unary(parser->scope->graph, OP_NEGATE, *result);
  return 0;
}

static const Infix *accept_infix(Parser *parser, Level level) {
  for (const Infix *infix = infixes; infix < infixes + COUNT_OF(infixes); infix++)
    if (infix->level == level && accept(parser, infix->sign)) return infix;
  return NULL;
}

static PetscErrorCode parse_level(Parser *parser, Level level, const Expression **result) {
  if (level == FACTOR) return parse_factor(parser, result);
  PetscCall(parse_level(parser, level + 1, result));
  int inequalities = 0;
  for (const Infix *infix = NULL; (infix = accept_infix(parser, level));) {
    const Expression *right = NULL;
    // It would compare c with 0 or 1, which nobody means.
    inequalities += infix->op == OP_LESS || infix->op == OP_AT_MOST;
    if (inequalities > 1) return fail_formula(parser, "%s", "write a < b && b < c, not a < b < c");
    PetscCall(parse_level(parser, level + 1, &right));
    *result = complex_binary(parser->scope->graph, infix->op, infix->swaps ? right : *result,
                             infix->swaps ? *result : right);
    if (!*result) return refuse_complex(parser, infix->sign);
  }
  return 0;
}

// A whole formula, which may be complex.
static PetscErrorCode parse_complex(Parser *parser, const Expression **result) {
  const Expression *then = NULL, *otherwise = NULL;
  PetscCall(parse_level(parser, EITHER, result));
  if (!accept(parser, "?")) return 0;
  if (expression_is_complex(*result)) return refuse_complex(parser, "?");
  PetscCall(parse_complex(parser, &then));
  if (!accept(parser, ":"))
    return strchr("),", *parser->next->text) ? fail_formula(parser, "%s", "a ? has no : after it")
                                             : fail_after_operand(parser);
  PetscCall(parse_complex(parser, &otherwise));
  *result = complex_choose(parser->scope->graph, *result, then, otherwise);
  return 0;
}

PetscErrorCode script_parse(Scope *scope, const Script *script, unsigned allowed,
                            Formula *formula) {
  Parser parser = {scope, script, script->tokens, allowed, formula};
  *formula = (Formula){.node = script->node};
  PetscCall(parse_complex(&parser, &formula->expression));
  return parser.next->kind == TOKEN_END ? 0 : fail_after_operand(&parser);
}
