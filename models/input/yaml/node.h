// A YAML document as a tree that remembers where each node was written.
#pragma once

#include "solver/base/arena.h"

typedef enum { NODE_NULL, NODE_SCALAR, NODE_LIST, NODE_MAP } NodeKind;

// Aliases share nodes, so a node is never changed once it is in a tree.
typedef struct Node Node;
struct Node {
  NodeKind kind;
  const char *source; // a path, or the --set argument
  int line;           // 0 for --set
  const char *text;
  bool quoted;
  int count;
  const Node **items, **keys;
  size_t expanded; // nodes below this one, counting an alias as a copy
};

// An input error that starts with the node's file and line.
#define fail_at(node, ...) (node_record_error((node), __VA_ARGS__), ERROR_INPUT)
void node_record_error(const Node *node, const char *format, ...) PRINTF_LIKE(2, 3);
const char *node_place(Arena *arena, const Node *node);

// The value of a key, or NULL if the map is NULL, lacks the key, or has nothing after it.
const Node *node_get(const Node *map, const char *key);
PetscErrorCode node_require(const Node *map, const char *key, const char *owner,
                            const Node **value);

// Requires a mapping, unless the node is NULL. `keys` lists the valid ones, separated by ", ";
// NULL allows any.
PetscErrorCode node_expect_map(const Node *node, const char *what, const char *keys);
// The same, but a key may be left empty, as a section is whose entries are all commented out.
PetscErrorCode node_expect_sections(const Node *node, const char *what, const char *keys);

PetscErrorCode node_text(const Node *node, const char *what, const char **text);

// The place of the node's text in a list of words. A NULL node leaves *choice as it is.
PetscErrorCode node_choice(const Node *node, const char *what, const char *words, int *choice);

// A list's items, or a lone value as a list of one. A NULL node has none.
int node_length(const Node *node);
const Node *node_item(const Node *node, int index);

// Whether any mapping in the tree has this key.
bool node_has_key_anywhere(const Node *root, const char *key);

bool node_is(const Node *node, const char *text);

// A scalar with other text, at the same place.
const Node *node_with_text(Arena *arena, const Node *place, const char *text);

// A copy of the tree with the value at a dotted path replaced. A null value removes a key.
PetscErrorCode node_set(Arena *arena, const Node **root, const char *path, const Node *value);

// A copy of a mapping with one key set; the key may hold dots.
const Node *node_with(Arena *arena, const Node *map, const char *key, const Node *value);
