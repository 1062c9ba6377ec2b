// Counter-based random streams (Philox; Salmon et al. 2011). A stream is plain data.
#pragma once

#include <gsl/gsl_rng.h>
#include <stdint.h>

typedef enum {
  STREAM_CHAIN,
  STREAM_SEARCH,
  STREAM_SIMULATION,
  STREAM_PREDICTIVE,
  STREAM_CALIBRATION,
  STREAM_SURVEY,
  STREAM_SURROGATE,
} StreamPurpose;

typedef struct {
  uint64_t key[2];
  uint64_t position; // words used so far
  uint64_t block[4];
} Stream;

// Streams that differ in seed, purpose or index have different keys, and so never overlap.
Stream stream_create(uint64_t seed, StreamPurpose purpose, uint32_t index);

uint64_t stream_bits(Stream *stream);
double stream_uniform(Stream *stream); // in the open interval (0, 1)
double stream_normal(Stream *stream);
double stream_laplace(Stream *stream);
int stream_below(Stream *stream, int bound);
void stream_shuffle(Stream *stream, int *items, int count);

// The same stream as a generator for GSL's distributions.
gsl_rng stream_as_gsl(Stream *stream);
