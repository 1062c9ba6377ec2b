// The one YAML writer.
#pragma once

#include "models/input/yaml/node.h"

// The tree as YAML that reads back the same: in block style, or on one line.
PetscErrorCode yaml_write(Arena *arena, const Node *root, bool one_line, const char **text);
