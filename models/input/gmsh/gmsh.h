// Reads Gmsh's MSH format, versions 2 and 4.1, as text or in binary.
#pragma once

#include "models/input/text/files.h"
#include "solver/mesh/raw_mesh.h"

typedef struct {
  RawMesh raw;
  bool has_higher_order; // than 1
  bool is_straightened;  // some elements, of an order above 2, are used by their corners
  bool has_periodicity;  // which is ignored
} GmshFile;

// `path` names the file in messages.
PetscErrorCode gmsh_read(Arena *arena, const File *file, const char *path, GmshFile *result);
