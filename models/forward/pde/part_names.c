// Spells the names of the mesh's parts, and finds a boundary by its name or number.
#include "models/forward/pde/part_names.h"

#include "models/input/scope.h"
#include "models/input/text/names.h"

#include <string.h>

const char *part_label(Arena *arena, const Part *part) {
  return part->name ? part->name : arena_format(arena, "%d", part->tag);
}

// Whatever a name cannot hold becomes _.
const char *part_spelling(Arena *arena, const Part *part) {
  const char *label = part_label(arena, part);
  char *name = arena_format(arena, "%s%.90s", name_length(label) ? "" : "region_", label);
  for (size_t length = 0; name[length = name_length(name)];) name[length] = '_';
  return name;
}

typedef enum { BY_NAME, BY_NUMBER, BY_SPELLING } Calling;

static bool is_called(Arena *arena, const Part *part, const char *name, Calling calling) {
  const char *own = calling == BY_NAME     ? part_label(arena, part)
                    : calling == BY_NUMBER ? arena_format(arena, "%d", part->tag)
                                           : part_spelling(arena, part);
  return strcmp(own, name) == 0;
}

// A name wins over a number, and a boundary over some of its points.
const Part *boundary_find(const Mesh *mesh, const char *name) {
  SCOPED_ARENA(scratch);
  for (Calling calling = BY_NAME; calling <= (mesh->is_box ? BY_NAME : BY_SPELLING); calling++)
    for (int dimension = mesh->dimension - 1; dimension >= 0; dimension--)
      for (const Part *part = mesh->parts; part < mesh->parts + mesh->part_count; part++)
        if (part->dimension == dimension && is_called(scratch, part, name, calling)) return part;
  return NULL;
}

PetscErrorCode boundary_named(const Mesh *mesh, const Node *name, const Part **found) {
  SCOPED_ARENA(scratch);
  *found = boundary_find(mesh, name->text);
  if (*found && !(*found)->node_count)
    return mesh->is_box
               ? fail_at(name, "%s is no boundary, since that axis is periodic", name->text)
               : fail_at(name,
                         "the mesh has no elements in '%s'. A curve or point must be embedded in "
                         "the domain, as by Curve{1} In Surface{1}; and format 2.2 loses all "
                         "groups under Mesh.SaveAll",
                         name->text);
  if (*found || node_is(name, "all")) return 0;
  Buffer *names = buffer_create(scratch);
  Suggestion suggestion = {.wrong = name->text};
  for (const Part *part = mesh->parts; part < mesh->parts + mesh->part_count; part++) {
    if (part->holds && is_called(scratch, part, name->text, BY_NAME))
      return fail_at(name, "'%s' is a region of the mesh, not a boundary", name->text);
    if (!part->node_count) continue;
    buffer_format(names, ", %s", part_label(scratch, part));
    suggestion_offer(&suggestion, part_label(scratch, part));
  }
  return fail_at(name, "there is no boundary '%.100s'%s%s The domain has: all%.600s", name->text,
                 suggestion_hint(&suggestion), *suggestion_hint(&suggestion) ? "" : ".",
                 names->data);
}
