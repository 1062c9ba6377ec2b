// A mesh as a file lists it: points, and elements of every dimension in their physical groups.
#pragma once

#include "solver/mesh/mesh.h"

typedef struct {
  CellShape shape;
  int entity;
  long tag; // for messages
  int nodes[MOST_VERTICES];
  double (*offsets)[AXES]; // see Cell
} Element;

// What some elements share: the groups that they are in.
typedef struct {
  int count;
  int *groups;
} Entity;

typedef struct {
  int dimension; // the highest of any element
  int refinements;
  int point_count, element_count, entity_count, group_count;
  double (*points)[AXES];
  Element *elements; // one may be listed several times
  Entity *entities;
  Part *groups; // with their names, tags and dimensions
} RawMesh;

// The element in space.
Cell raw_mesh_cell(const RawMesh *raw, const Element *element);

// Makes an element curved, so that its nodes of order 2 lie at these places. It stays straight if
// they differ from the straight ones only by rounding.
void raw_mesh_curve(Arena *arena, const RawMesh *raw, Element *element,
                    const double (*places)[AXES]);

// Drops the points that no cell has, and the elements on them. Then numbers the points, and orders
// the elements, along a curve that fills space.
void raw_mesh_sort(Arena *arena, RawMesh *raw);

// Splits every element in two along each of its dimensions.
void raw_mesh_refine(Arena *arena, RawMesh *raw);

// Makes the mesh, whose geometry is left as it is. Refuses cells that are flat, twisted or overlap,
// and a domain in several pieces.
PetscErrorCode raw_mesh_build(Arena *arena, const RawMesh *raw, Mesh *mesh);

// After raw_mesh_sort: a point that two nodes share, which leaves a crack; or NULL.
const double *raw_mesh_find_duplicate_node(const RawMesh *raw);
