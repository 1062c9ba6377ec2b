// Any bytes must give a mesh or an input error. A mesh must then refine, and hold its own nodes.
#include "models/input/gmsh/gmsh.h"
#include "solver/mesh/locate.h"

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size) {
  SCOPED_ARENA(arena);
  GmshFile file;
  Mesh mesh = {0};
  if (gmsh_read(arena, &(File){.bytes = (const char *)bytes, .size = size}, "it", &file)) return 0;
  raw_mesh_sort(arena, &file.raw);
  if (size % 2) raw_mesh_refine(arena, &file.raw);
  if (raw_mesh_build(arena, &file.raw, &mesh)) return 0;
  Site site = site_at_node(&mesh, mesh.node_count / 2);
  if (!(mesh_locate(&mesh, &site) <= 1)) abort();
  return 0;
}
