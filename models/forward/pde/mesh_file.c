// Reads the Gmsh file that a domain names, refines it, and builds the mesh.
#include "models/forward/pde/mesh_file.h"

#include "models/forward/pde/part_names.h"
#include "models/input/formula.h"
#include "models/input/gmsh/gmsh.h"
#include "models/input/text/limits.h"

#include <math.h>

static void note_oddities(Context *context, const char *path, const GmshFile *file,
                          bool follows_curves) {
  const double *twin = raw_mesh_find_duplicate_node(&file->raw);
  if (follows_curves ? file->is_straightened : file->has_higher_order)
    warn(&context->warnings,
         "%s: its elements of higher order are used by their corners, with straight edges. %s",
         path,
         file->is_straightened ? "Only curves of order 2 can be followed"
                               : "`order: 2` would follow their curves");
  if (file->has_periodicity)
    warn(&context->warnings,
         "%s: its periodicity is ignored, so those faces are ordinary boundaries", path);
  if (twin)
    warn(&context->warnings,
         "%s: two nodes lie at (%g, %g, %g), so the domain has a crack there, which nothing "
         "crosses. "
         "If none is meant, use Coherence or BooleanFragments",
         path, twin[0], twin[1], twin[2]);
}

static PetscErrorCode refine(Arena *scratch, const Context *context, const Node *domain, int states,
                             RawMesh *raw, double *coarse_share) {
  const Node *node = node_get(domain, "refine");
  int times = 0;
  PetscCall(read_integer(context->scope, node, "refine", 0, 12, &times));
  *coarse_share = pow(0.5, PetscMin(times, 2) * raw->dimension);
  if (context->variation.is_coarse) times = PetscMax(0, times - 2);
  times += context->variation.coarser != NULL;
  double factor = pow(2, times * raw->dimension);
  if (factor * fmax((double)raw->point_count * states, raw->element_count) > MOST_MESH_UNKNOWNS)
    return fail_at(
        node ? node : domain,
        "the mesh would have %.3g elements and about %.3g unknowns; the limit for each is %d",
        factor * raw->element_count, factor * raw->point_count * states, MOST_MESH_UNKNOWNS);
  for (int k = 0; k < times; k++) raw_mesh_refine(scratch, raw);
  return 0;
}

static PetscErrorCode read_file(Arena *arena, const Context *context, const Node *domain,
                                GmshFile *file) {
  const Node *node = node_get(domain, "mesh");
  const char *name = NULL;
  File content;
  PetscCall(
      node_expect_map(domain, "a domain with a mesh", "mesh, refine, order, geometry, regions"));
  PetscCall(node_text(node, "mesh", &name));
  if (files_read(context->files, name, MOST_TABLE_BYTES, &content))
    return fail_at(node, "%s", error_message());
  return gmsh_read(arena, &content, files_path(context->files, name), file);
}

PetscErrorCode mesh_file_list_regions(Context *context, const Node *domain, Labels *labels) {
  SCOPED_ARENA(scratch);
  GmshFile file;
  PetscCall(read_file(scratch, context, domain, &file));
  for (int k = 0; k < file.raw.group_count; k++)
    if (file.raw.groups[k].dimension == file.raw.dimension &&
        labels_admit(labels, part_label(scratch, &file.raw.groups[k]), &(int){0}))
      return fail_at(node_get(domain, "mesh"), "%s", error_message());
  return 0;
}

PetscErrorCode mesh_file_read(Context *context, const Node *domain, int states, bool follows_curves,
                              Mesh *mesh, double *coarse_share) {
  SCOPED_ARENA(scratch);
  GmshFile file;
  PetscCall(read_file(scratch, context, domain, &file));
  const char *path = files_path(context->files, node_get(domain, "mesh")->text);
  raw_mesh_sort(scratch, &file.raw);
  note_oddities(context, path, &file, follows_curves);
  for (int k = 0; !follows_curves && k < file.raw.element_count; k++)
    file.raw.elements[k].offsets = NULL;
  PetscCall(refine(scratch, context, domain, states, &file.raw, coarse_share));
  if (raw_mesh_build(context->arena, &file.raw, mesh))
    return fail_input("%s: %s", path, error_message());
  for (Part *part = mesh->parts; part < mesh->parts + mesh->part_count; part++)
    if (part->name) part->name = arena_format(context->arena, "%s", part->name);
  return 0;
}
