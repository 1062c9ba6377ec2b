// Evaluates and draws from a bent Student-t density.
#include "solver/sampling/mixture/component.h"

#include "solver/base/numbers.h"
#include "solver/sampling/defaults/mixture.h"
#include "solver/sampling/target/target.h"

#include <gsl/gsl_randist.h>

static double freedom(int dimension) {
  return FREEDOM + FREEDOM_PER_UNKNOWN * dimension;
}

Component component_create(Arena *arena, int dimension) {
  size_t d = dimension;
  Component component = {.dimension = dimension,
                         .centre = NEW(arena, double, d),
                         .axes = NEW(arena, double, d *d),
                         .length = NEW(arena, double, d),
                         .bends = NEW(arena, double, d *MOST_BENDS)};
  for (size_t i = 0; i < d; i++) component.axes[i * d + i] = component.length[i] = 1;
  component_complete(&component);
  return component;
}

void component_copy(Component *to, const Component *from) {
  SCOPED_ARENA(scratch);
  Archive archive = archive_saving(buffer_create(scratch));
  Component fidelity = *from;
  component_archive(&fidelity, &archive);
  archive = archive_restoring(archive.output->data, archive.output->size);
  component_archive(to, &archive);
}

void component_archive(Component *component, Archive *archive) {
  size_t d = component->dimension;
  ARCHIVE_ARRAY(archive, component->centre, d);
  ARCHIVE_ARRAY(archive, component->axes, d * d);
  ARCHIVE_ARRAY(archive, component->length, d);
  for (size_t i = 0; i < d; i++)
    archive_zero_extended(archive, component->bends + i * MOST_BENDS, MOST_BENDS, 15);
  ARCHIVE(archive, component->f);
  ARCHIVE(archive, component->log_peak);
  ARCHIVE(archive, component->weight);
  ARCHIVE(archive, component->mass);
  ARCHIVE(archive, component->mode);
}

void component_complete(Component *component) {
  double d = component->dimension, nu = freedom(component->dimension);
  component->log_peak = lgamma((nu + d) / 2) - lgamma(nu / 2) - d / 2 * log(nu * M_PI);
  for (int j = 0; j < component->dimension; j++) component->log_peak -= log(component->length[j]);
}

// Adds axis k's products to those of the axes before it. Returns how many there then are.
static int add_products(const Component *component, const double *u, int k, double *products) {
  int bent = component_bent_axes(component->dimension);
  for (int j = 0; j <= k && k < bent; j++)
    products[component_pair(j, k)] = component->length[j] * u[j] * component->length[k] * u[k];
  return component_pair(0, PetscMin(k + 1, bent));
}

void component_place(const Component *component, const double *u, double *z) {
  size_t d = component->dimension;
  double products[MOST_BENDS] = {0};
  copy_doubles(z, component->centre, d);
  for (int i = 0, count = 0; i < component->dimension; i++) {
    double shift = dot(component->bends + (size_t)i * MOST_BENDS, products, count);
    add_scaled(z, component->length[i] * u[i] + shift, component->axes + i * d, d);
    count = add_products(component, u, i, products);
  }
}

double component_locate(const Component *component, const double *z, double *u) {
  size_t d = component->dimension;
  double products[MOST_BENDS] = {0}, squares = 0;
  for (int i = 0, count = 0; i < component->dimension; i++) {
    double along = -dot(component->bends + (size_t)i * MOST_BENDS, products, count);
    for (size_t k = 0; k < d; k++)
      along += component->axes[i * d + k] * (z[k] - component->centre[k]);
    u[i] = along / component->length[i];
    squares += square(u[i]);
    count = add_products(component, u, i, products);
  }
  return isnan(squares) ? INFINITY : squares;
}

double component_conditional_width(const Component *component, int coordinate) {
  double precision = 0;
  for (int j = 0; j < component->dimension; j++)
    precision +=
        square(component->axes[j * component->dimension + coordinate] / component->length[j]);
  return 1 / sqrt(precision);
}

double component_log_density(const Component *component, const double *z) {
  double u[MOST_DENSE], nu = freedom(component->dimension);
  return component->log_peak -
         (nu + component->dimension) / 2 * log(1 + component_locate(component, z, u) / nu);
}

double component_draw(const Component *component, Stream *stream, double *z) {
  gsl_rng generator = stream_as_gsl(stream);
  double u[MOST_DENSE], nu = freedom(component->dimension);
  double stretch = sqrt(nu / gsl_ran_chisq(&generator, nu));
  for (int i = 0; i < component->dimension; i++) u[i] = stretch * stream_normal(stream);
  component_place(component, u, z);
  return dot(u, u, component->dimension);
}
