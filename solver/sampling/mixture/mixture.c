// Evaluates the mixture's density, and picks a component.
#include "solver/sampling/mixture/mixture.h"

#include <math.h>

Mixture *mixture_create(Arena *arena, int dimension) {
  Mixture *mixture = NEW(arena, Mixture, 1);
  mixture->arena = arena;
  mixture->dimension = dimension;
  return mixture;
}

Component *mixture_extend(Mixture *mixture) {
  if (mixture->count == mixture->made)
    mixture->components[mixture->made++] = component_create(mixture->arena, mixture->dimension);
  return &mixture->components[mixture->count++];
}

void mixture_archive(Mixture *mixture, Archive *archive) {
  int count = mixture->count;
  archive_count(archive, &count, MOST_COMPONENTS);
  for (mixture->count = 0; mixture->count < count;)
    component_archive(mixture_extend(mixture), archive);
  ARCHIVE(archive, mixture->lowest);
  ARCHIVE(archive, mixture->log_evidence);
  ARCHIVE(archive, mixture->efficiency);
  ARCHIVE(archive, mixture->sample_size);
  ARCHIVE(archive, mixture->proposals);
}

double mixture_log_density(const Mixture *mixture, const double *z,
                           double shares[MOST_COMPONENTS]) {
  double largest = -1e300, sum = 0;
  for (int b = 0; b < mixture->count; b++) {
    shares[b] = component_log_density(&mixture->components[b], z);
    largest = fmax(largest, shares[b]);
  }
  for (int b = 0; b < mixture->count; b++)
    sum += shares[b] = mixture->components[b].weight * exp(shares[b] - largest);
  for (int b = 0; b < mixture->count && sum > 0; b++) shares[b] /= sum;
  return largest + log(sum);
}

int mixture_pick(const Mixture *mixture, Stream *stream) {
  double left = stream_uniform(stream);
  int b = 0;
  while (b + 1 < mixture->count && (left -= mixture->components[b].weight) > 0) b++;
  return b;
}

double mixture_log_weight(const Mixture *mixture, const double *z, double f,
                          double shares[MOST_COMPONENTS]) {
  return -f - mixture->log_evidence - mixture_log_density(mixture, z, shares);
}
