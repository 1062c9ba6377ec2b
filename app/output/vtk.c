// Field means and deviations on the mesh, in VTK's legacy text format.
#include "app/output/outputs.h"
#include "app/system/disk.h"

#include <ctype.h>

static void write_array(FILE *stream, const FieldMap *map, const char *suffix,
                        const double *values) {
  const Field *field = map->parameter->field;
  size_t count =
      field->kind == FIELD_CELLS ? (size_t)box_size(mesh_all_cells(field->mesh)) : map->size;
  for (const char *c = map->parameter->name; *c; c++)
    (void)fprintf(stream, isascii(*c) ? "%c" : "%%%02X", (unsigned char)*c);
  (void)fprintf(stream, "_%s 1 %zu double\n", suffix, count);
  if (field->kind == FIELD_CELLS) {
    Box cells = mesh_all_cells(field->mesh);
    int cell[AXES];
    FOR_BOX(cell, cells)(void) fprintf(stream, "%.9g\n", values[block_of(&field->blocks, cell)]);
  }
  for (size_t n = 0; field->kind == FIELD_MATERN && n < count; n++)
    (void)fprintf(stream, "%.9g\n", values[n]);
}

static void write_section(FILE *stream, const FieldMaps *maps, FieldKind kind, const char *section,
                          size_t size) {
  int count = 0;
  for (int k = 0; k < maps->count; k++) count += maps->items[k].parameter->field->kind == kind;
  if (count) (void)fprintf(stream, "%s %zu\nFIELD posterior %d\n", section, size, 2 * count);
  for (const FieldMap *map = maps->items; map < maps->items + maps->count; map++) {
    if (map->parameter->field->kind != kind) continue;
    write_array(stream, map, "mean", map->mean);
    write_array(stream, map, "sd", map->sd);
  }
}

PetscErrorCode write_vtk(const Analysis *analysis, const char *path) {
  SCOPED_ARENA(scratch);
  const Mesh *mesh = analysis->results->problem->forward->mesh;
  Output *output = NULL;
  PetscCall(output_open(scratch, path, &output));
  FILE *stream = output->stream;
  (void)fprintf(stream,
                "# vtk DataFile Version 3.0\nrculmc posterior fields\nASCII\nDATASET "
                "RECTILINEAR_GRID\nDIMENSIONS %d %d %d\n",
                mesh_nodes_along(mesh, 0), mesh_nodes_along(mesh, 1), mesh_nodes_along(mesh, 2));
  for (int axis = 0; axis < AXES; axis++) {
    (void)fprintf(stream, "%c_COORDINATES %d double\n", "XYZ"[axis], mesh_nodes_along(mesh, axis));
    for (int i = 0; i < mesh_nodes_along(mesh, axis); i++)
      (void)fprintf(stream, "%.17g\n", mesh->coordinates[axis][i]);
  }
  write_section(stream, &analysis->maps, FIELD_MATERN, "POINT_DATA", mesh_node_count(mesh));
  write_section(stream, &analysis->maps, FIELD_CELLS, "CELL_DATA", box_size(mesh_all_cells(mesh)));
  return output_commit(output);
}
