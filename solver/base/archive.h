// Saves and restores state, field by field. One function per structure does both, so that the two
// cannot drift apart, and the order of its calls is the run store's format.
#pragma once

#include "solver/base/buffer.h"
#include "solver/base/stream.h"

typedef struct {
  Buffer *output; // when saving
  const char *input, *end;
  int format;      // of what is restored; 0 stands for the present one
  bool is_message; // for ranks that only work: what only the deciding rank needs is left out
  bool overrun;    // restoring wanted more than there was
} Archive;

Archive archive_saving(Buffer *output);
Archive archive_restoring(const void *input, size_t size);

static inline bool archive_is_from(const Archive *archive, int format) {
  return archive->format == 0 || archive->format >= format;
}

void archive_bytes(Archive *archive, void *bytes, size_t size);

// A structure does not compile here, since its padding and its arrays' sizes would be stored too.
#define SIZE_OF_NUMBER(number)                                                                     \
  ((size_t) _Generic((number), bool : 1, int : 4, unsigned : 4, int64_t : 8, uint64_t : 8,         \
                     double : 8))
#define ARCHIVE(archive, number) archive_bytes((archive), &(number), SIZE_OF_NUMBER(number))
#define ARCHIVE_ARRAY(archive, array, count)                                                       \
  archive_bytes((archive), (array), (size_t)(count)*SIZE_OF_NUMBER(*(array)))

// A count that sizes what follows. One outside [0, limit] is restored as 0, and is an overrun.
void archive_count(Archive *archive, int *count, int limit);
void archive_buffer(Archive *archive, Buffer *buffer);
void archive_stream(Archive *archive, Stream *stream);

// An array of `room` numbers, as a count and then those before its trailing zeros. Formats up to 4
// hold `old_count` numbers and no count.
void archive_zero_extended(Archive *archive, double *values, int room, int old_count);

// Passes over bytes that formats up to 4 hold and do not use: a structure's padding, or the end of
// an array that had room for OLD_ARRAY_DIMENSION coordinates.
enum { OLD_ARRAY_DIMENSION = 400 };
void archive_old_padding(Archive *archive, size_t size);
