// The one YAML reader: problem files, campaign files and --set values.
#pragma once

#include "models/input/text/files.h"
#include "models/input/yaml/node.h"

PetscErrorCode yaml_read_file(Arena *arena, Files *files, const char *name, const Node **root);

// Applies one "dotted.key=VALUE" to the tree.
PetscErrorCode yaml_apply_setting(Arena *arena, const Node **root, const char *setting);
