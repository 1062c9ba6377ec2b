// Copies fields to and from an archive's bytes, and notices when those run out.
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

void archive_stream(Archive *archive, Stream *stream) {
  ARCHIVE_ARRAY(archive, stream->key, 2);
  ARCHIVE(archive, stream->position);
  ARCHIVE_ARRAY(archive, stream->block, 4);
}

void archive_zero_extended(Archive *archive, double *values, int room, int old_count) {
  int count = archive->output ? room : old_count;
  while (archive->output && count > 0 && values[count - 1] == 0) count--;
  if (archive_is_from(archive, 5)) archive_count(archive, &count, room);
  if (!archive->output) memset(values, 0, room * sizeof *values);
  archive->overrun |= count > room;
  ARCHIVE_ARRAY(archive, values, count);
}

void archive_old_padding(Archive *archive, size_t size) {
  if (!archive_is_from(archive, 5)) take(archive, size);
}
