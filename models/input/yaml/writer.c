// Writes a tree of nodes as YAML.
#include "models/input/yaml/writer.h"

#include "solver/base/buffer.h"

#include <string.h>
#include <yaml.h>

static int append_output(void *buffer, unsigned char *bytes, size_t size) {
  buffer_append(buffer, bytes, size);
  return 1;
}

static bool holds_only_scalars(const Node *list) {
  for (int k = 0; k < list->count; k++)
    if (list->items[k]->kind > NODE_SCALAR) return false;
  return true;
}

// Returns the new node's id, or 0.
static int add_node(yaml_document_t *document, const Node *node, bool flow) {
  if (node->kind <= NODE_SCALAR)
    return yaml_document_add_scalar(
        document, NULL, (const yaml_char_t *)(node->kind == NODE_NULL ? "null" : node->text), -1,
        node->quoted ? YAML_DOUBLE_QUOTED_SCALAR_STYLE : YAML_PLAIN_SCALAR_STYLE);
  bool is_map = node->kind == NODE_MAP;
  int id = is_map ? yaml_document_add_mapping(
                        document, NULL, flow ? YAML_FLOW_MAPPING_STYLE : YAML_BLOCK_MAPPING_STYLE)
                  : yaml_document_add_sequence(document, NULL,
                                               flow || holds_only_scalars(node)
                                                   ? YAML_FLOW_SEQUENCE_STYLE
                                                   : YAML_BLOCK_SEQUENCE_STYLE);
  for (int k = 0; id && k < node->count; k++) {
    int key = is_map ? add_node(document, node->keys[k], flow) : id,
        item = add_node(document, node->items[k], flow);
    if (!key || !item) return 0;
    if (!(is_map ? yaml_document_append_mapping_pair(document, id, key, item)
                 : yaml_document_append_sequence_item(document, id, item)))
      return 0;
  }
  return id;
}

PetscErrorCode yaml_write(Arena *arena, const Node *root, bool one_line, const char **text) {
  Buffer *output = buffer_create(arena);
  yaml_emitter_t emitter;
  yaml_document_t document;
  if (!yaml_emitter_initialize(&emitter)) return fail_running("out of memory for YAML");
  yaml_emitter_set_output(&emitter, append_output, output);
  yaml_emitter_set_unicode(&emitter, 1);
  yaml_emitter_set_width(&emitter, -1);
  bool ok = yaml_document_initialize(&document, NULL, NULL, NULL, 1, 1);
  if (ok && !add_node(&document, root, one_line)) {
    yaml_document_delete(&document);
    ok = false;
  }
  ok = ok && yaml_emitter_dump(&emitter, &document) &&
       yaml_emitter_flush(&emitter); // dump frees the document
  yaml_emitter_delete(&emitter);
  if (!ok) return fail_at(root, "this cannot be written as YAML");
  if (one_line) output->data[strcspn(output->data, "\n")] = '\0';
  *text = output->data;
  return 0;
}
