// Converts YAML nodes to JSON, and lets an arena own JSON values.
#include "models/input/yaml/json.h"

#include "models/input/text/names.h"
#include "models/input/text/number.h"

#include <math.h>

static void release(void *value) {
  json_decref(value);
}

json_t *json_owned(Arena *arena, json_t *value) {
  arena_defer(arena, release, value);
  return value;
}

const char *json_as_text(Arena *arena, const json_t *value, size_t flags) {
  char *text = json_dumps(value, flags);
  arena_defer(arena, free, text);
  return text ? text : "null";
}

static json_t *from_scalar(const Node *node) {
  Number number;
  if (node->quoted) return json_string(node->text);
  int truth = word_place("false, true, False, True, FALSE, TRUE", node->text);
  if (truth >= 0) return json_boolean(truth % 2);
  if (strpbrk(node->text, ",dD") || !parse_number(node->text, &number))
    return json_string(node->text);
  return strpbrk(node->text, ".eE") || fabs(number.value) > 9e18
             ? json_real(number.value)
             : json_integer(strtoll(node->text, NULL, 10));
}

json_t *json_from_node(const Node *node) {
  if (!node) return json_object();
  if (node->kind <= NODE_SCALAR) return node->kind == NODE_NULL ? json_null() : from_scalar(node);
  json_t *result = node->kind == NODE_MAP ? json_object() : json_array();
  for (int k = 0; k < node->count; k++) {
    if (node->kind == NODE_MAP)
      json_object_set_new(result, node->keys[k]->text, json_from_node(node->items[k]));
    else
      json_array_append_new(result, json_from_node(node->items[k]));
  }
  return result;
}
