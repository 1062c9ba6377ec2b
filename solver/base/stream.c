// Uniform, normal and Laplace variates from Philox4x64, whose counter is the stream's position.
#include "solver/base/stream.h"

#include <Random123/philox.h>
#include <gsl/gsl_randist.h>
#include <math.h>
#include <string.h>

Stream stream_create(uint64_t seed, StreamPurpose purpose, uint32_t index) {
  return (Stream){.key = {seed, (uint64_t)purpose << 32U | index}};
}

uint64_t stream_bits(Stream *stream) {
  if (stream->position % 4 == 0) {
    philox4x64_ctr_t counter = {{stream->position / 4, 0, 0, 0}};
    philox4x64_key_t key = {{stream->key[0], stream->key[1]}};
    philox4x64_ctr_t block = philox4x64(counter, key);
    memcpy(stream->block, block.v, sizeof stream->block);
  }
  return stream->block[stream->position++ % 4];
}

double stream_uniform(Stream *stream) {
  return ((double)(stream_bits(stream) >> 12U) + 0.5) * 0x1p-52;
}

double stream_normal(Stream *stream) {
  gsl_rng generator = stream_as_gsl(stream);
  return gsl_ran_gaussian_ziggurat(&generator, 1);
}

double stream_laplace(Stream *stream) {
  double u = 2 * stream_uniform(stream) - 1;
  return copysign(log(fabs(u)), u);
}

int stream_below(Stream *stream, int bound) {
  return (int)(stream_bits(stream) % (uint64_t)bound); // biased by less than 2^-33
}

void stream_shuffle(Stream *stream, int *items, int count) {
  for (int i = count - 1; i > 0; i--) {
    int j = stream_below(stream, i + 1), item = items[i];
    items[i] = items[j];
    items[j] = item;
  }
}

static unsigned long next_word(void *stream) {
  return (unsigned long)(stream_bits(stream) >> 32U);
}

static double next_uniform(void *stream) {
  return stream_uniform(stream);
}

gsl_rng stream_as_gsl(Stream *stream) {
  static const gsl_rng_type philox = {
      .name = "philox", .max = UINT32_MAX, .get = next_word, .get_double = next_uniform};
  return (gsl_rng){.type = &philox, .state = stream};
}
