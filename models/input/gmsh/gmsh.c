// Parses the sections of a Gmsh file into a raw mesh: groups, entities, nodes and elements.
#include "models/input/gmsh/gmsh.h"

#include "models/input/gmsh/cursor.h"
#include "models/input/gmsh/second_order.h"
#include "models/input/text/encoding.h"
#include "models/input/text/names.h"
#include "solver/base/index.h"
#include "solver/base/numbers.h"

enum { MOST_GROUPS = 10000 };

typedef struct {
  long tag;
  int point;
} Tagged;

typedef struct {
  Arena *arena;
  Cursor cursor;
  GmshFile *result;
  RawMesh *raw;
  bool is_old;              // version 2
  Index *groups, *entities; // by "dimension tag", each to its number
  Tagged *tags;             // of the points, ascending
} Reader;

// What is kept under a dimension and a tag; -1 if nothing was.
static int *entry_of(const Reader *reader, Index *index, long dimension, long tag) {
  char key[48];
  (void)snprintf(key, sizeof key, "%ld %ld", dimension, tag);
  int *entry = index_find(index, key);
  if (!entry)
    index_put(index, arena_format(reader->arena, "%s", key),
              entry = COPY(reader->arena, int, &(int){-1}, 1));
  return entry;
}

// A negative tag only reverses the entity within its group.
static int group_of(Reader *reader, long dimension, long tag) {
  RawMesh *raw = reader->raw;
  int *number = entry_of(reader, reader->groups, dimension, labs(tag));
  if (*number >= 0) return *number;
  if (dimension < 0 || dimension > AXES || raw->group_count == MOST_GROUPS)
    cursor_fail(&reader->cursor,
                "a physical group has the dimension %ld, or there are more than the limit of %d",
                dimension, MOST_GROUPS);
  APPEND(reader->arena, raw->groups, raw->group_count,
         (Part){.tag = (int)labs(tag), .dimension = (int)dimension});
  return *number = raw->group_count - 1;
}

static int entity_of(Reader *reader, long dimension, long tag) {
  RawMesh *raw = reader->raw;
  int *number = entry_of(reader, reader->entities, dimension, tag);
  if (*number >= 0) return *number;
  APPEND(reader->arena, raw->entities, raw->entity_count, (Entity){0});
  return *number = raw->entity_count - 1;
}

static void join_group(Reader *reader, int entity, long dimension, long tag) {
  int group = group_of(reader, dimension, tag);
  Entity *joined = &reader->raw->entities[entity];
  APPEND(reader->arena, joined->groups, joined->count, group);
}

static void read_format(Reader *reader) {
  Cursor *cursor = &reader->cursor;
  cursor->is_binary = false;
  double version = cursor_real(cursor);
  bool is_binary = cursor_integer(cursor);
  long size = cursor_integer(cursor);
  reader->is_old = version >= 2 && version < 3;
  if (!reader->is_old && version != 4.1)
    cursor_fail(cursor, "the format's version is %g; save the mesh as version 4.1 or 2.2", version);
  if (is_binary && size != 8 && (size != 4 || reader->is_old))
    cursor_fail(cursor, "its binary numbers have %ld bytes, not 8", size);
  cursor->is_binary = is_binary;
  cursor->size_bytes = reader->is_old ? 4 : (int)size;
  cursor_end_line(cursor);
  cursor->is_swapped = is_binary && cursor_integer(cursor) != 1;
}

static void read_names(Reader *reader) {
  Cursor *cursor = &reader->cursor;
  for (int k = cursor_count(cursor, cursor_text_integer(cursor)); k > 0 && !cursor->failed; k--) {
    long dimension = cursor_text_integer(cursor), tag = cursor_text_integer(cursor);
    const char *line = cursor_line(reader->arena, cursor), *end = strrchr(line, '"');
    int group = group_of(reader, dimension, tag);
    if (*line != '"' || end == line)
      cursor_fail(cursor, "a physical name must be in double quotes");
    else if (end > line + 1)
      reader->raw->groups[group].name = valid_utf8(
          reader->arena, arena_substring(reader->arena, line + 1, (size_t)(end - line - 1)));
  }
}

static void read_entity(Reader *reader, int dimension) {
  Cursor *cursor = &reader->cursor;
  int entity = entity_of(reader, dimension, cursor_integer(cursor));
  for (int k = 0; k < (dimension ? 6 : 3); k++) cursor_real(cursor); // where it is
  for (int k = cursor_count(cursor, cursor_size(cursor)); k > 0 && !cursor->failed; k--)
    join_group(reader, entity, dimension, cursor_integer(cursor));
  for (int k = dimension ? cursor_count(cursor, cursor_size(cursor)) : 0; k > 0; k--)
    cursor_integer(cursor); // what bounds it
}

static void read_entities(Reader *reader) {
  int counts[AXES + 1];
  cursor_end_line(&reader->cursor);
  for (int dimension = 0; dimension <= AXES; dimension++)
    counts[dimension] = cursor_count(&reader->cursor, cursor_size(&reader->cursor));
  for (int dimension = 0; dimension <= AXES; dimension++)
    for (int k = 0; k < counts[dimension] && !reader->cursor.failed; k++)
      read_entity(reader, dimension);
}

// Reads the head of the nodes' or elements' section. Returns their number.
static int read_totals(Reader *reader, int *blocks) {
  Cursor *cursor = &reader->cursor;
  long total = reader->is_old ? cursor_text_integer(cursor) : 0;
  cursor_end_line(cursor);
  if (reader->is_old) return *blocks = cursor_count(cursor, total);
  *blocks = cursor_count(cursor, cursor_size(cursor));
  total = cursor_size(cursor);
  for (int k = 0; k < 2; k++) cursor_size(cursor); // the range of tags
  return cursor_count(cursor, total);
}

static int block_size(Cursor *cursor, long count, int room) {
  if (count < 0 || count > room)
    cursor_fail(cursor, "%s is damaged: it has more entries than it says", cursor->section);
  return cursor->failed ? 0 : (int)count;
}

// In version 2, each node is a block of its own.
static void read_node_block(Reader *reader, int total) {
  Cursor *cursor = &reader->cursor;
  RawMesh *raw = reader->raw;
  long extra = 0, count = 1; // parametric coordinates follow x, y and z
  if (!reader->is_old) {
    long dimension = cursor_integer(cursor);
    cursor_integer(cursor);
    extra = cursor_integer(cursor) ? dimension : 0;
    count = cursor_size(cursor);
  }
  int first = raw->point_count;
  raw->point_count += block_size(cursor, count, total - first);
  for (int n = first; n < raw->point_count; n++) reader->tags[n] = (Tagged){cursor_size(cursor), n};
  for (int n = first; n < raw->point_count; n++) {
    for (int axis = 0; axis < AXES; axis++) raw->points[n][axis] = cursor_real(cursor);
    if (!(dot(raw->points[n], raw->points[n], AXES) < 1e100))
      cursor_fail(cursor, "node %ld is not at a finite place", reader->tags[n].tag);
    if (strcmp(cursor->section, "$ParametricNodes") == 0) {
      extra = cursor_integer(cursor) % AXES;
      cursor_integer(cursor);
    }
    for (int k = 0; k < PetscMin(extra, AXES); k++) cursor_real(cursor);
  }
}

static int by_tag(const void *first, const void *second) {
  const Tagged *a = first, *b = second;
  return (a->tag > b->tag) - (a->tag < b->tag);
}

static void read_nodes(Reader *reader) {
  RawMesh *raw = reader->raw;
  if (raw->points) cursor_fail(&reader->cursor, "there is a second section of nodes");
  int blocks = 0, total = read_totals(reader, &blocks);
  raw->point_count = 0;
  raw->points = arena_allocate(reader->arena, total, sizeof *raw->points);
  reader->tags = NEW(reader->arena, Tagged, total);
  for (; blocks > 0 && !reader->cursor.failed; blocks--) read_node_block(reader, total);
  qsort(reader->tags, raw->point_count, sizeof(Tagged), by_tag);
  for (int n = 1; n < raw->point_count; n++)
    if (reader->tags[n].tag == reader->tags[n - 1].tag)
      cursor_fail(&reader->cursor, "node %ld is listed twice", reader->tags[n].tag);
}

// Tags are nearly always consecutive.
static int point_of(Reader *reader, long tag, long element) {
  int count = reader->raw->point_count;
  unsigned long guess = count ? (unsigned long)tag - (unsigned long)reader->tags[0].tag : 0;
  const Tagged *found =
      guess < (unsigned long)count && reader->tags[guess].tag == tag ? &reader->tags[guess]
      : count ? bsearch(&(Tagged){tag, 0}, reader->tags, count, sizeof(Tagged), by_tag)
              : NULL;
  if (!found)
    cursor_fail(&reader->cursor, "element %ld has the node %ld, which is not listed", element, tag);
  return found ? found->point : 0;
}

typedef struct {
  int type, nodes;
  CellShape shape;
} Kind;

static Kind kind_of(Reader *reader, long type) {
  static const Kind kinds[] = {
      {2, 3, TRIANGLE},        {4, 4, TETRAHEDRON},     {1, 2, SEGMENT},
      {3, 4, QUADRILATERAL},   {5, 8, HEXAHEDRON},      {15, 1, POINT},
      {8, 3, SEGMENT},         {9, 6, TRIANGLE},        {10, 9, QUADRILATERAL},
      {11, 10, TETRAHEDRON},   {12, 27, HEXAHEDRON},    {16, 8, QUADRILATERAL},
      {17, 20, HEXAHEDRON},    {20, 9, TRIANGLE},       {21, 10, TRIANGLE},
      {23, 15, TRIANGLE},      {26, 4, SEGMENT},        {27, 5, SEGMENT},
      {29, 20, TETRAHEDRON},   {30, 35, TETRAHEDRON},   {36, 16, QUADRILATERAL},
      {37, 25, QUADRILATERAL}, {92, 64, HEXAHEDRON},    {93, 125, HEXAHEDRON},
      {22, 12, TRIANGLE},      {24, 15, TRIANGLE},      {25, 21, TRIANGLE},
      {28, 6, SEGMENT},        {31, 56, TETRAHEDRON},   {32, 22, TETRAHEDRON},
      {38, 36, QUADRILATERAL}, {39, 12, QUADRILATERAL}, {40, 16, QUADRILATERAL},
      {41, 20, QUADRILATERAL}, {94, 216, HEXAHEDRON},   {99, 32, HEXAHEDRON},
      {100, 44, HEXAHEDRON},   {137, 16, TETRAHEDRON}};
  for (const Kind *kind = kinds; kind < kinds + COUNT_OF(kinds); kind++)
    if (kind->type == type) return *kind;
  cursor_fail(&reader->cursor,
              "it has %s (element type %ld). Cells must be triangles, quadrilaterals, tetrahedra "
              "or hexahedra",
              type == 6 || type == 13 || type == 18 ? "prisms"
              : type == 7 || type == 14 || type == 19
                  ? "pyramids"
                  : "elements of a higher order or another kind",
              type);
  return (Kind){0, 1, POINT};
}

static void read_element(Reader *reader, Kind kind, int entity, long tag) {
  RawMesh *raw = reader->raw;
  Element *element = &raw->elements[raw->element_count++];
  int points[MOST_CURVED_NODES] = {0};
  *element = (Element){.shape = kind.shape, .entity = entity, .tag = tag};
  for (int k = 0; k < kind.nodes; k++) {
    int point = point_of(reader, cursor_size(&reader->cursor), tag);
    if (k < shape_vertices(kind.shape)) element->nodes[gmsh_vertex(kind.shape, k)] = point;
    if (k < MOST_CURVED_NODES) points[k] = point;
  }
  if (gmsh_is_second_order(kind.type) && !reader->cursor.failed)
    gmsh_curve(reader->arena, raw, element, points, kind.nodes);
  else if (kind.nodes > shape_vertices(kind.shape))
    reader->result->is_straightened = true;
  reader->result->has_higher_order |= kind.nodes > shape_vertices(kind.shape);
  raw->dimension = PetscMax(raw->dimension, shape_dimension(kind.shape));
}

static void read_element_block(Reader *reader, int total) {
  Cursor *cursor = &reader->cursor;
  long dimension = cursor_integer(cursor);
  int entity = entity_of(reader, dimension, cursor_integer(cursor));
  Kind kind = kind_of(reader, cursor_integer(cursor));
  if (dimension != shape_dimension(kind.shape))
    cursor_fail(cursor, "$Elements is damaged: a block of dimension %ld has %s", dimension,
                shape_name(kind.shape));
  for (int k = block_size(cursor, cursor_size(cursor), total - reader->raw->element_count);
       k > 0 && !cursor->failed; k--)
    read_element(reader, kind, entity, cursor_size(cursor));
}

// An element names one physical group, and is listed again for each other. So that group stands for
// its entity.
static void read_old_element_block(Reader *reader, int total) {
  Cursor *cursor = &reader->cursor;
  long tag = cursor->is_binary ? 0 : cursor_integer(cursor);
  Kind kind = kind_of(reader, cursor_integer(cursor));
  int count = block_size(cursor, cursor->is_binary ? cursor_integer(cursor) : 1,
                         total - reader->raw->element_count);
  int labels = cursor_count(cursor, cursor_integer(cursor)),
      dimension = shape_dimension(kind.shape);
  for (; count > 0 && !cursor->failed; count--) {
    if (cursor->is_binary) tag = cursor_integer(cursor);
    long group = labels ? cursor_integer(cursor) : 0;
    for (int k = 1; k < labels; k++) cursor_integer(cursor);
    int entity = entity_of(reader, dimension, group);
    if (group && !reader->raw->entities[entity].count) join_group(reader, entity, dimension, group);
    read_element(reader, kind, entity, tag);
  }
}

static void read_elements(Reader *reader) {
  RawMesh *raw = reader->raw;
  if (raw->elements) cursor_fail(&reader->cursor, "there is a second section of elements");
  int blocks = 0, total = read_totals(reader, &blocks);
  raw->element_count = 0;
  raw->elements = NEW(reader->arena, Element, total);
  while (!reader->cursor.failed && (reader->is_old ? raw->element_count < total : blocks-- > 0))
    (reader->is_old ? read_old_element_block : read_element_block)(reader, total);
  if (raw->element_count < total)
    cursor_fail(&reader->cursor, "$Elements is damaged: it has fewer entries than it says");
}

static void read_section(Reader *reader, const char *name) {
  static void (*const readers[])(Reader *) = {read_format, read_names, read_entities,
                                              read_nodes,  read_nodes, read_elements};
  Cursor *cursor = &reader->cursor;
  int known = word_place(
      "$MeshFormat, $PhysicalNames, $Entities, $Nodes, $ParametricNodes, $Elements", name);
  if (*name != '$' || (known > 0 && !cursor->size_bytes && !cursor->section))
    cursor_fail(cursor, cursor->section ? "it is damaged: a section should start here"
                                        : "it is no Gmsh mesh, which starts with $MeshFormat. To "
                                          "mesh a .geo file, run gmsh -2 or -3 on it");
  if (strcmp(name, "$PartitionedEntities") == 0)
    cursor_fail(cursor, "the mesh is partitioned; save it whole");
  if (cursor->failed) return;
  cursor->section = name;
  reader->result->has_periodicity |= strcmp(name, "$Periodic") == 0;
  if (known >= 0) readers[known](reader);
  cursor_close(cursor, known < 0);
}

PetscErrorCode gmsh_read(Arena *arena, const File *file, const char *path, GmshFile *result) {
  *result = (GmshFile){0};
  Reader reader = {.arena = arena,
                   .cursor = {.path = path,
                              .start = file->bytes,
                              .next = file->bytes,
                              .end = file->bytes + file->size},
                   .result = result,
                   .raw = &result->raw,
                   .groups = index_create(arena),
                   .entities = index_create(arena)};
  if (file->size >= 3 && memcmp(file->bytes, "\xEF\xBB\xBF", 3) == 0) reader.cursor.next += 3;
  for (const char *name = NULL; *(name = cursor_line(arena, &reader.cursor));)
    read_section(&reader, name);
  if (reader.cursor.failed) return ERROR_INPUT;
  if (!reader.cursor.section) return fail_input("%s: the file is empty", path);
  return result->raw.dimension >= 2
             ? 0
             : fail_input(
                   "%s: it has no cells of two or three dimensions. Once there is any physical "
                   "group, Gmsh saves only what is in one: give the domain a Physical Surface or "
                   "Volume",
                   path);
}
