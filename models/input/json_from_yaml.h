#pragma once

#include "models/input/node.h"

#include <jansson.h>

// A new JSON value. Plain scalars that read as numbers or booleans become them; NULL gives {}.
json_t *json_from_node(const Node *node);
