// Writes fields.vtk: the fields' means and standard deviations, in VTK's legacy text format.
#include "app/output/outputs.h"
#include "app/system/disk.h"
#include "solver/mesh/mesh.h"

#include <ctype.h>

// A periodic box repeats its first nodes at its far end.
static int point_count(const Mesh *mesh) {
  return mesh->is_box ? box_size(mesh_nodes_of(mesh, mesh_all_cells(mesh))) : mesh->node_count;
}

static int node_of_point(const Mesh *mesh, int point) {
  int edges[AXES];
  if (!mesh->is_box) return point;
  box_index(mesh_nodes_of(mesh, mesh_all_cells(mesh)), point, edges);
  return mesh_node_at(mesh, edges);
}

static void write_array(FILE *stream, const FieldMap *map, const char *suffix,
                        const double *values) {
  const Field *field = map->parameter->field;
  int count = field->kind == FIELD_CELLS ? field->mesh->cell_count : point_count(field->mesh);
  for (const char *c = map->parameter->name; *c; c++)
    (void)fprintf(stream, isascii(*c) ? "%c" : "%%%02X", (unsigned char)*c);
  (void)fprintf(stream, "_%s 1 %d double\n", suffix, count);
  for (int k = 0; k < count; k++)
    (void)fprintf(stream, "%.9g\n",
                  values[field->kind == FIELD_CELLS ? field->blocks.of_cell[k]
                                                    : node_of_point(field->mesh, k)]);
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

static void write_box(FILE *stream, const Mesh *mesh) {
  Box points = mesh_nodes_of(mesh, mesh_all_cells(mesh));
  (void)fprintf(stream, "RECTILINEAR_GRID\nDIMENSIONS %d %d %d\n", points.high[0], points.high[1],
                points.high[2]);
  for (int axis = 0; axis < AXES; axis++) {
    (void)fprintf(stream, "%c_COORDINATES %d double\n", "XYZ"[axis], points.high[axis]);
    for (int i = 0; i < points.high[axis]; i++)
      (void)fprintf(stream, "%.17g\n", mesh->coordinates[axis][i]);
  }
}

// VTK goes round a quadrilateral, where our vertices count in binary.
static void write_cells(FILE *stream, const Mesh *mesh) {
  static const int types[SHAPES] = {
      [TRIANGLE] = 5, [QUADRILATERAL] = 9, [TETRAHEDRON] = 10, [HEXAHEDRON] = 12};
  size_t words = 0;
  (void)fprintf(stream, "UNSTRUCTURED_GRID\nPOINTS %d double\n", mesh->node_count);
  for (int n = 0; n < mesh->node_count; n++)
    (void)fprintf(stream, "%.17g %.17g %.17g\n", mesh->points[n][0], mesh->points[n][1],
                  mesh->points[n][2]);
  for (int c = 0; c < mesh->cell_count; c++) words += 1 + shape_vertices(mesh_shape(mesh, c));
  (void)fprintf(stream, "CELLS %d %zu", mesh->cell_count, words);
  for (int c = 0; c < mesh->cell_count; c++) {
    CellShape shape = mesh_shape(mesh, c);
    int nodes[MOST_VERTICES];
    mesh_cell_nodes(mesh, c, nodes);
    (void)fprintf(stream, "\n%d", shape_vertices(shape));
    for (int v = 0; v < shape_vertices(shape); v++)
      (void)fprintf(stream, " %d", nodes[shape_is_simplex(shape) ? v : v ^ vertex_bit(v, 1)]);
  }
  (void)fprintf(stream, "\nCELL_TYPES %d\n", mesh->cell_count);
  for (int c = 0; c < mesh->cell_count; c++)
    (void)fprintf(stream, "%d\n", types[mesh_shape(mesh, c)]);
}

PetscErrorCode write_vtk(const Analysis *analysis, const char *path) {
  SCOPED_ARENA(scratch);
  const Mesh *mesh = analysis->results->problem->forward->mesh;
  Output *output = NULL;
  PetscCall(output_open(scratch, path, &output));
  FILE *stream = output->stream;
  (void)fprintf(stream, "# vtk DataFile Version 3.0\nrculmc posterior fields\nASCII\nDATASET ");
  (mesh->is_box ? write_box : write_cells)(stream, mesh);
  write_section(stream, &analysis->maps, FIELD_MATERN, "POINT_DATA", point_count(mesh));
  write_section(stream, &analysis->maps, FIELD_CELLS, "CELL_DATA", mesh->cell_count);
  return output_commit(output);
}
