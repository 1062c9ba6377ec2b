// JSON values that an arena owns, and YAML as JSON.
#pragma once

#include "models/input/yaml/node.h"

#include <jansson.h>

// Lets the arena own a value, which may be NULL.
json_t *json_owned(Arena *arena, json_t *value);

// The value as text, with Jansson's flags.
const char *json_as_text(Arena *arena, const json_t *value, size_t flags);

// A new value. Plain scalars that read as numbers or booleans become them; NULL gives {}.
json_t *json_from_node(const Node *node);
