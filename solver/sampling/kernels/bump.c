#include "solver/sampling/kernels/bump.h"

#include "solver/base/numbers.h"
#include "solver/sampling/target/target.h"

#include <gsl/gsl_randist.h>

// Heavy tails cover a poor fit, but in many dimensions they put most draws at the wrong radius.
static double freedom(int dimension) {
  return 4 + dimension / 2.0;
}

Bump bump_create(Arena *arena, int dimension) {
  size_t d = dimension;
  Bump bump = {.dimension = dimension,
               .centre = NEW(arena, double, d),
               .axes = NEW(arena, double, d *d),
               .length = NEW(arena, double, d),
               .bends = NEW(arena, double, d *MOST_BENDS)};
  for (size_t i = 0; i < d; i++) bump.axes[i * d + i] = bump.length[i] = 1;
  bump_complete(&bump);
  return bump;
}

void bump_copy(Bump *to, const Bump *from) {
  SCOPED_ARENA(scratch);
  Archive archive = archive_saving(buffer_create(scratch));
  Bump source = *from;
  bump_archive(&source, &archive);
  archive = archive_restoring(archive.output->data, archive.output->size);
  bump_archive(to, &archive);
}

void bump_archive(Bump *bump, Archive *archive) {
  size_t d = bump->dimension;
  ARCHIVE_ARRAY(archive, bump->centre, d);
  ARCHIVE_ARRAY(archive, bump->axes, d * d);
  ARCHIVE_ARRAY(archive, bump->length, d);
  ARCHIVE_ARRAY(archive, bump->bends, d * MOST_BENDS);
  ARCHIVE(archive, bump->f);
  ARCHIVE(archive, bump->log_peak);
  ARCHIVE(archive, bump->weight);
  ARCHIVE(archive, bump->mass);
  ARCHIVE(archive, bump->part);
}

void bump_complete(Bump *bump) {
  double d = bump->dimension, nu = freedom(bump->dimension);
  bump->log_peak = lgamma((nu + d) / 2) - lgamma(nu / 2) - d / 2 * log(nu * M_PI);
  for (int j = 0; j < bump->dimension; j++) bump->log_peak -= log(bump->length[j]);
}

// Adds axis k's products to those of the axes before it. Returns how many there then are.
static int add_products(const Bump *bump, const double *u, int k, double *products) {
  int bent = bump_bent_axes(bump->dimension);
  for (int j = 0; j <= k && k < bent; j++)
    products[bump_pair(j, k)] = bump->length[j] * u[j] * bump->length[k] * u[k];
  return bump_pair(0, PetscMin(k + 1, bent));
}

void bump_place(const Bump *bump, const double *u, double *z) {
  size_t d = bump->dimension;
  double products[MOST_BENDS] = {0};
  copy_doubles(z, bump->centre, d);
  for (int i = 0, count = 0; i < bump->dimension; i++) {
    double shift = dot(bump->bends + (size_t)i * MOST_BENDS, products, count);
    add_scaled(z, bump->length[i] * u[i] + shift, bump->axes + i * d, d);
    count = add_products(bump, u, i, products);
  }
}

double bump_locate(const Bump *bump, const double *z, double *u) {
  size_t d = bump->dimension;
  double products[MOST_BENDS] = {0}, squares = 0;
  for (int i = 0, count = 0; i < bump->dimension; i++) {
    double along = -dot(bump->bends + (size_t)i * MOST_BENDS, products, count);
    for (size_t k = 0; k < d; k++) along += bump->axes[i * d + k] * (z[k] - bump->centre[k]);
    u[i] = along / bump->length[i];
    squares += square(u[i]);
    count = add_products(bump, u, i, products);
  }
  return isnan(squares) ? INFINITY : squares;
}

double bump_conditional_width(const Bump *bump, int coordinate) {
  double precision = 0;
  for (int j = 0; j < bump->dimension; j++)
    precision += square(bump->axes[j * bump->dimension + coordinate] / bump->length[j]);
  return 1 / sqrt(precision);
}

double bump_log_density(const Bump *bump, const double *z) {
  double u[MOST_SCORED], nu = freedom(bump->dimension);
  return bump->log_peak - (nu + bump->dimension) / 2 * log(1 + bump_locate(bump, z, u) / nu);
}

double bump_draw(const Bump *bump, Stream *stream, double *z) {
  gsl_rng generator = stream_as_gsl(stream);
  double u[MOST_SCORED], nu = freedom(bump->dimension);
  double stretch = sqrt(nu / gsl_ran_chisq(&generator, nu));
  for (int i = 0; i < bump->dimension; i++) u[i] = stretch * stream_normal(stream);
  bump_place(bump, u, z);
  return dot(u, u, bump->dimension);
}
