#include "solver/base/archive.h"

#include <stdint.h>
#include <string.h>

Archive archive_saving(Buffer *output) {
  return (Archive){.output = output};
}

Archive archive_restoring(const void *input, size_t size) {
  return (Archive){.input = input, .end = (const char *)input + size};
}

static const char *take(Archive *archive, size_t size) {
  if (size > (size_t)(archive->end - archive->input)) archive->overrun = true;
  if (archive->overrun) return NULL;
  archive->input += size;
  return archive->input - size;
}

void archive_bytes(Archive *archive, void *bytes, size_t size) {
  if (archive->output) {
    buffer_append(archive->output, bytes, size);
    return;
  }
  const char *stored = take(archive, size);
  if (stored && size) memcpy(bytes, stored, size);
}

void archive_count(Archive *archive, int *count, int limit) {
  ARCHIVE(archive, *count);
  if (*count >= 0 && *count <= limit) return;
  *count = 0;
  archive->overrun = true;
}

void archive_buffer(Archive *archive, Buffer *buffer) {
  uint64_t size = buffer->size;
  ARCHIVE(archive, size);
  if (archive->output) {
    buffer_append(archive->output, buffer->data, size);
    return;
  }
  const char *stored = take(archive, size);
  buffer_clear(buffer);
  if (stored) buffer_append(buffer, stored, size);
}
