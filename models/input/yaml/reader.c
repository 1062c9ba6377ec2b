// Builds a tree of nodes from libyaml's events, within the limits on input.
#include "models/input/yaml/reader.h"

#include "models/input/text/encoding.h"
#include "models/input/text/limits.h"
#include "models/input/text/names.h"
#include "solver/base/index.h"

#include <string.h>
#include <yaml.h>

typedef struct {
  Arena *arena;
  const char *source, *text;
  bool numbered; // nodes carry line numbers
  yaml_parser_t parser;
  yaml_event_t event;
  Index *anchors;
  size_t nodes; // so far, with aliases expanded
} Reader;

static Node place_at(const Reader *reader, yaml_mark_t mark) {
  return (Node){
      .source = reader->source, .line = reader->numbered ? (int)mark.line + 1 : 0, .text = ""};
}

static const char *line_text(const Reader *reader, size_t line) {
  const char *start = reader->text;
  for (const char *end = NULL; line > 0 && (end = strchr(start, '\n')); line--) start = end + 1;
  return arena_substring(reader->arena, start, strcspn(start, "\n"));
}

static const char *likely_slip(const char *line) {
  const char *question = strchr(line, '?');
  if (memchr(line, '\t', strspn(line, " \t")))
    return ". The line is indented with a tab; YAML takes only spaces";
  if (strncmp(line, "```", 3) == 0) return ". Remove the ``` lines around the text";
  if (question && strchr(question, ':'))
    return ". Put a formula with ?: in quotes, as in \"a ? b : c\"";
  if (strchr(line, '\\') && strchr(line, '"'))
    return ". Write / between folders: in double quotes, \\ is special";
  const char *open = strpbrk(line, "{["), *inner = open ? strchr(open + 1, '[') : NULL;
  if (inner && inner[-1] != ' ') return ". Within { } or [ ], put a formula such as a[0] in quotes";
  return "";
}

static PetscErrorCode syntax_error(Reader *reader) {
  const yaml_parser_t *parser = &reader->parser;
  yaml_mark_t mark = parser->problem_mark;
  if (parser->error == YAML_READER_ERROR) // it gives an offset instead of a line
    for (size_t i = 0; i < parser->problem_offset && reader->text[i]; i++)
      mark.line += reader->text[i] == '\n';
  Node place = place_at(reader, mark);
  const char *context = "";
  if (parser->context && reader->numbered)
    context = arena_format(reader->arena, " %s from line %zu", parser->context,
                           parser->context_mark.line + 1);
  return fail_at(&place, "not valid YAML: %s%s%s", parser->problem ? parser->problem : "unreadable",
                 context, likely_slip(line_text(reader, mark.line)));
}

static PetscErrorCode advance(Reader *reader) {
  yaml_event_delete(&reader->event);
  return yaml_parser_parse(&reader->parser, &reader->event) ? 0 : syntax_error(reader);
}

static PetscErrorCode count_nodes(Reader *reader, const Node *place, size_t more) {
  reader->nodes += more;
  if (reader->nodes <= MOST_YAML_NODES) return 0;
  return fail_at(place, "with its aliases expanded, the file has more than the limit of %d values",
                 MOST_YAML_NODES);
}

static PetscErrorCode read_node(Reader *reader, int depth, const Node **result);

// Within { } and [ ], a comma ends a plain value even between parentheses.
static PetscErrorCode check_not_split(const Node *item) {
  int open = 0;
  for (const char *c = item->text; item->kind == NODE_SCALAR && !item->quoted && *c; c++)
    open += (*c == '(') - (*c == ')');
  if (open <= 0) return 0;
  return fail_at(
      item,
      "'%s' was split at its comma, because it stands within { } or [ ]. Put it in quotes, "
      "as in {prior: \"normal(0, 1)\"}, or on a line of its own",
      item->text);
}

static void append_pair(Reader *reader, Node *map, Index *seen, const Node *key,
                        const Node *value) {
  int count = map->count;
  index_put(seen, key->text, (void *)key);
  APPEND(reader->arena, map->keys, count, key);
  APPEND(reader->arena, map->items, map->count, value);
}

// A mapping's own keys win over merged ones, and earlier merged ones over later.
static PetscErrorCode merge(Reader *reader, Node *map, Index *seen, const Node *sources) {
  for (int k = 0; k < node_length(sources); k++) {
    const Node *source = node_item(sources, k);
    if (source->kind != NODE_MAP)
      return fail_at(sources, "'<<' must be followed by a mapping, or a list of them");
    for (int i = 0; i < source->count; i++)
      if (!index_find(seen, source->keys[i]->text))
        append_pair(reader, map, seen, source->keys[i], source->items[i]);
  }
  return 0;
}

static PetscErrorCode read_map(Reader *reader, int depth, Node *map) {
  SCOPED_ARENA(scratch);
  bool flow = reader->event.data.mapping_start.style == YAML_FLOW_MAPPING_STYLE;
  Index *seen = index_create(scratch);
  const Node *merged = NULL;
  map->kind = NODE_MAP;
  for (;;) {
    PetscCall(advance(reader));
    if (reader->event.type == YAML_MAPPING_END_EVENT) return merge(reader, map, seen, merged);
    const Node *key = NULL, *value = NULL;
    PetscCall(read_node(reader, depth + 1, &key));
    if (key->kind > NODE_SCALAR)
      return fail_at(key, "a key must be a plain name; put text with { } or [ ] in quotes");
    const Node *earlier = index_find(seen, key->text);
    if (earlier)
      return fail_at(key, "the key '%s' is repeated; it is first on line %d", key->text,
                     earlier->line);
    PetscCall(advance(reader));
    PetscCall(read_node(reader, depth + 1, &value));
    if (flow) PetscCall(check_not_split(value));
    if (key->quoted || strcmp(key->text, "<<") != 0) {
      append_pair(reader, map, seen, key, value);
      continue;
    }
    merged = value;
    index_put(seen, key->text, (void *)key);
  }
}

static PetscErrorCode read_list(Reader *reader, int depth, Node *list) {
  bool flow = reader->event.data.sequence_start.style == YAML_FLOW_SEQUENCE_STYLE;
  list->kind = NODE_LIST;
  for (;;) {
    PetscCall(advance(reader));
    if (reader->event.type == YAML_SEQUENCE_END_EVENT) return 0;
    const Node *item = NULL;
    PetscCall(read_node(reader, depth + 1, &item));
    if (flow) PetscCall(check_not_split(item));
    APPEND(reader->arena, list->items, list->count, item);
  }
}

static void read_scalar(const Reader *reader, Node *node) {
  const yaml_event_t *event = &reader->event;
  node->text = arena_substring(reader->arena, (const char *)event->data.scalar.value,
                               event->data.scalar.length);
  node->quoted = event->data.scalar.style != YAML_PLAIN_SCALAR_STYLE;
  bool null = !node->quoted && (!*node->text || word_place("~, null, Null, NULL", node->text) >= 0);
  node->kind = null ? NODE_NULL : NODE_SCALAR;
}

static const yaml_char_t *anchor_of(const yaml_event_t *event) {
  if (event->type == YAML_SCALAR_EVENT) return event->data.scalar.anchor;
  return event->type == YAML_MAPPING_START_EVENT ? event->data.mapping_start.anchor
                                                 : event->data.sequence_start.anchor;
}

static int height(const Node *node) {
  int highest = 0;
  for (int k = 0; k < node->count; k++) {
    int below = height(node->items[k]) + 1;
    highest = PetscMax(highest, below);
  }
  return highest;
}

static PetscErrorCode check_depth(const Node *place, int depth) {
  return depth <= MOST_YAML_DEPTH
             ? 0
             : fail_at(place, "nested deeper than the limit of %d levels", MOST_YAML_DEPTH);
}

static PetscErrorCode read_alias(Reader *reader, int depth, const Node *place,
                                 const Node **result) {
  const char *name = (const char *)reader->event.data.alias.anchor;
  const Node *anchored = index_find(reader->anchors, name);
  if (!anchored)
    return fail_at(place, "the alias *%s has no complete anchor &%s before it", name, name);
  *result = anchored;
  PetscCall(count_nodes(reader, place, anchored->expanded + 1));
  return check_depth(place, depth + height(anchored));
}

// Reads the node that starts at the current event, and leaves its last event current.
static PetscErrorCode read_node(Reader *reader, int depth, const Node **result) {
  Node *node = NEW(reader->arena, Node, 1);
  *node = place_at(reader, reader->event.start_mark);
  *result = node;
  if (reader->event.type == YAML_ALIAS_EVENT) return read_alias(reader, depth, node, result);
  PetscCall(check_depth(node, depth));
  PetscCall(count_nodes(reader, node, 1));
  const char *anchor = (const char *)anchor_of(&reader->event);
  if (anchor) anchor = arena_format(reader->arena, "%s", anchor);
  size_t before = reader->nodes;
  if (reader->event.type == YAML_SCALAR_EVENT)
    read_scalar(reader, node);
  else if (reader->event.type == YAML_MAPPING_START_EVENT)
    PetscCall(read_map(reader, depth, node));
  else
    PetscCall(read_list(reader, depth, node));
  node->expanded = reader->nodes - before;
  if (anchor) index_put(reader->anchors, anchor, node);
  return 0;
}

static PetscErrorCode read_stream(Reader *reader, const Node **root) {
  Node nothing = place_at(reader, (yaml_mark_t){0});
  *root = COPY(reader->arena, Node, &nothing, 1);
  while (reader->event.type != YAML_STREAM_END_EVENT) {
    PetscCall(advance(reader));
    if (reader->event.type != YAML_DOCUMENT_START_EVENT) continue;
    const Node *document = NULL;
    PetscCall(advance(reader));
    PetscCall(read_node(reader, 0, &document));
    if ((*root)->kind == NODE_NULL)
      *root = document;
    else if (document->kind != NODE_NULL)
      return fail_at(document, "a second YAML document starts here; remove the '---' above it");
  }
  return 0;
}

static PetscErrorCode parse(Arena *arena, const char *source, const char *text, bool numbered,
                            const Node **root) {
  Reader reader = {.arena = arena,
                   .source = source,
                   .text = text,
                   .numbered = numbered,
                   .anchors = index_create(arena)};
  if (!yaml_parser_initialize(&reader.parser)) return fail_running("out of memory for YAML");
  yaml_parser_set_input_string(&reader.parser, (const unsigned char *)text, strlen(text));
  PetscErrorCode code = read_stream(&reader, root);
  yaml_event_delete(&reader.event);
  yaml_parser_delete(&reader.parser);
  return code;
}

// A key indented by no-break spaces is valid YAML, but lands in the wrong mapping.
static bool has_fancy_indent(const Node *node) {
  for (int k = 0; node->kind == NODE_MAP && k < node->count; k++)
    if ((!node->keys[k]->quoted && strncmp(node->keys[k]->text, "\u00A0", 2) == 0) ||
        has_fancy_indent(node->items[k]))
      return true;
  return false;
}

PetscErrorCode yaml_read_file(Arena *arena, Files *files, const char *name, const Node **root) {
  File file;
  char *text = NULL;
  const char *path = files_path(files, name);
  PetscCall(files_read(files, name, MOST_YAML_BYTES, &file));
  PetscCall(decode_text(arena, &file, path, &text));
  PetscErrorCode code = parse(arena, path, text, true, root);
  int line = code || has_fancy_indent(*root) ? line_of_no_break_space(text) : 0;
  if (line)
    return fail_input("%s:%d: a no-break space, as text from a web page has, is no space to YAML; "
                      "replace each by a plain one%s%s",
                      path, line, code ? ". Then see " : "", code ? error_message() : "");
  PetscCall(code);
  return (*root)->kind == NODE_NULL ? fail_at(*root, "the file is empty") : 0;
}

PetscErrorCode yaml_apply_setting(Arena *arena, const Node **root, const char *setting) {
  const char *equals = strchr(setting, '='), *source = arena_format(arena, "--set %s", setting);
  if (!equals || !equals[1]) return fail_input("%s: write it as dotted.key=VALUE", source);
  const Node *value = NULL;
  PetscCall(parse(arena, source, equals + 1, false, &value));
  return node_set(arena, root, arena_substring(arena, setting, (size_t)(equals - setting)), value);
}
