// Looks up, checks and replaces the nodes of a YAML tree, with errors that give file and line.
#include "models/input/yaml/node.h"

#include "models/input/text/limits.h"
#include "models/input/text/names.h"

#include <stdlib.h>
#include <string.h>

const char *node_place(Arena *arena, const Node *node) {
  return node->line ? arena_format(arena, "%s:%d", node->source, node->line) : node->source;
}

void node_record_error(const Node *node, const char *format, ...) {
  SCOPED_ARENA(scratch);
  va_list arguments;
  va_start(arguments, format);
  error_record("%s: %s", node_place(scratch, node), arena_vformat(scratch, format, arguments));
  va_end(arguments);
}

static int key_place(const Node *map, const char *key) {
  for (int k = 0; map && map->kind == NODE_MAP && k < map->count; k++)
    if (strcmp(map->keys[k]->text, key) == 0) return k;
  return -1;
}

const Node *node_get(const Node *map, const char *key) {
  int place = key_place(map, key);
  return place >= 0 && map->items[place]->kind != NODE_NULL ? map->items[place] : NULL;
}

PetscErrorCode node_require(const Node *map, const char *key, const char *owner,
                            const Node **value) {
  *value = node_get(map, key);
  return *value ? 0 : fail_at(map, "%s needs '%s'", owner, key);
}

PetscErrorCode node_expect_sections(const Node *node, const char *what, const char *keys) {
  if (!node) return 0;
  if (node->kind != NODE_MAP)
    return fail_at(node,
                   "%s must be a mapping, written 'key: value' with a space after the colon%s%s",
                   what, keys ? ". Its keys: " : "", keys ? keys : "");
  for (int k = 0; keys && k < node->count; k++) {
    const char *key = node->keys[k]->text;
    if (word_place(keys, key) < 0)
      return fail_at(node->keys[k], "unknown key '%s' in %s%s (valid: %s)", key, what,
                     word_hint(keys, key), keys);
  }
  return 0;
}

// A key left empty is a slip, and its default may make a different model.
PetscErrorCode node_expect_map(const Node *node, const char *what, const char *keys) {
  PetscCall(node_expect_sections(node, what, keys));
  for (int k = 0; node && keys && k < node->count; k++)
    if (node->items[k]->kind == NODE_NULL && !*node->items[k]->text)
      return fail_at(node->keys[k], "'%s' has no value; check the indentation below it",
                     node->keys[k]->text);
  return 0;
}

PetscErrorCode node_text(const Node *node, const char *what, const char **text) {
  *text = node->text;
  return node->kind == NODE_SCALAR ? 0 : fail_at(node, "%s must be a single value", what);
}

PetscErrorCode node_choice(const Node *node, const char *what, const char *words, int *choice) {
  if (!node) return 0;
  const char *text = NULL;
  PetscCall(node_text(node, what, &text));
  int place = word_place(words, text);
  if (place < 0)
    return fail_at(node, "unknown %s '%s'%s (valid: %s)", what, text, word_hint(words, text),
                   words);
  *choice = place;
  return 0;
}

int node_length(const Node *node) {
  return !node ? 0 : node->kind == NODE_LIST ? node->count : 1;
}

const Node *node_item(const Node *node, int index) {
  return node->kind == NODE_LIST ? node->items[index] : node;
}

bool node_has_key_anywhere(const Node *root, const char *key) {
  for (int k = 0; k < root->count; k++)
    if ((root->kind == NODE_MAP && node_is(root->keys[k], key)) ||
        node_has_key_anywhere(root->items[k], key))
      return true;
  return false;
}

bool node_is(const Node *node, const char *text) {
  return node && node->kind == NODE_SCALAR && strcmp(node->text, text) == 0;
}

const Node *node_with_text(Arena *arena, const Node *place, const char *text) {
  Node node = {.kind = NODE_SCALAR, .source = place->source, .line = place->line, .text = text};
  return COPY(arena, Node, &node, 1);
}

// With room for one more item.
static Node *copy_container(Arena *arena, const Node *node) {
  Node *copy = COPY(arena, Node, node, 1);
  copy->items = NEW(arena, const Node *, node->count + 1);
  copy->keys = NEW(arena, const Node *, node->count + 1);
  for (int k = 0; k < node->count; k++) {
    copy->items[k] = node->items[k];
    if (node->kind == NODE_MAP) copy->keys[k] = node->keys[k];
  }
  return copy;
}

const Node *node_with(Arena *arena, const Node *map, const char *key, const Node *value) {
  Node *copy = copy_container(arena, map);
  int place = key_place(map, key);
  if (place < 0) {
    place = copy->count++;
    copy->keys[place] = node_with_text(arena, value, key);
  }
  copy->items[place] = value;
  // Null removes a key. An unknown one is kept, to be refused as unknown.
  if (value->kind != NODE_NULL || (key_place(map, key) < 0 && *value->source)) return copy;
  for (copy->count--; place < copy->count; place++) {
    copy->items[place] = copy->items[place + 1];
    copy->keys[place] = copy->keys[place + 1];
  }
  return copy;
}

static PetscErrorCode set_below(Arena *arena, const Node **node, const char *path,
                                const Node *value, int depth) {
  if (!path) {
    *node = value;
    return 0;
  }
  const char *dot = strchr(path, '.'), *rest = dot ? dot + 1 : NULL;
  const char *key = dot ? arena_substring(arena, path, (size_t)(dot - path)) : path;
  if (!*key || depth > MOST_YAML_DEPTH) return fail_at(value, "this is not a dotted path to a key");
  if (!*node)
    *node = COPY(
        arena, Node,
        &((Node){.kind = NODE_MAP, .source = value->source, .line = value->line, .text = ""}), 1);
  if ((*node)->kind == NODE_MAP) {
    const Node *child = node_get(*node, key);
    PetscCall(set_below(arena, &child, rest, value, depth + 1));
    *node = node_with(arena, *node, key, child);
    return 0;
  }
  char *end = NULL;
  long index = strtol(key, &end, 10);
  if ((*node)->kind != NODE_LIST || *end || index < 0 || index >= (*node)->count)
    return fail_at(value, "the value at %s has no entry '%s'; set it as a whole",
                   node_place(arena, *node), key);
  Node *list = copy_container(arena, *node);
  *node = list;
  return set_below(arena, &list->items[index], rest, value, depth + 1);
}

PetscErrorCode node_set(Arena *arena, const Node **root, const char *path, const Node *value) {
  return set_below(arena, root, path, value, 0);
}
