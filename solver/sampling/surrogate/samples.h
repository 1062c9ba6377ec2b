// Points at which a surrogate's builder wants f and the outputs. They are independent, so any rank
// may take any.
#pragma once

#include "solver/base/archive.h"
#include "solver/sampling/target/target.h"

typedef enum { FIDELITY_FULL, FIDELITY_COARSE, FIDELITY_CORRECTED } Fidelity;

typedef struct {
  Fidelity fidelity;
  bool done;
  double f;
  double x[]; // then the outputs
} Sample;

typedef struct {
  int dimension, outputs;
  Buffer *rows;
} SampleList;

static inline size_t sample_bytes(const SampleList *list) {
  return sizeof(Sample) + (size_t)(list->dimension + list->outputs) * sizeof(double);
}

static inline int sample_count(const SampleList *list) {
  return (int)(list->rows->size / sample_bytes(list));
}

// Valid until the next is added.
static inline Sample *sample_at(const SampleList *list, int index) {
  return (void *)(list->rows->data + index * sample_bytes(list));
}

static inline double *sample_outputs(const SampleList *list, int index) {
  return sample_at(list, index)->x + list->dimension;
}

static inline Sample *sample_add(const SampleList *list, Fidelity fidelity) {
  Sample *sample = memset(buffer_extend(list->rows, sample_bytes(list)), 0, sample_bytes(list));
  sample->fidelity = fidelity;
  return sample;
}
