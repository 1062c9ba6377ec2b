// One function per structure both saves and restores it, so that the two cannot drift apart.
// The order of its calls is part of the run store's format.
#pragma once

#include "solver/base/buffer.h"

typedef struct {
  Buffer *output; // when saving
  const char *input, *end;
  int format;      // of what is restored, where that is older than the present one; else 0
  bool is_message; // for ranks that only work: what only the deciding rank needs is left out
  bool overrun;    // restoring wanted more than there was
} Archive;

Archive archive_saving(Buffer *output);
Archive archive_restoring(const void *input, size_t size);

static inline bool archive_is_from(const Archive *archive, int format) {
  return archive->format == 0 || archive->format >= format;
}

void archive_bytes(Archive *archive, void *bytes, size_t size);
#define ARCHIVE(archive, field) archive_bytes((archive), &(field), sizeof(field))
#define ARCHIVE_ARRAY(archive, array, count)                                                       \
  archive_bytes((archive), (array), (size_t)(count) * sizeof *(array))

// A count that sizes what follows. One outside [0, limit] is restored as 0, and is an overrun.
void archive_count(Archive *archive, int *count, int limit);
void archive_buffer(Archive *archive, Buffer *buffer);
