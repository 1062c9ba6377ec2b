// Collects the versions of rculmc and of the libraries that it runs with.
#include "app/system/version.h"

#include "solver/base/arena.h"

#include <gsl/gsl_version.h>
#include <netcdf.h>
#include <sleef.h>
#include <sqlite3.h>
#include <sundials/sundials_config.h>
#include <yaml.h>

static const char *first_word(Arena *arena, const char *text) {
  return arena_substring(arena, text, strcspn(text, " "));
}

json_t *versions_json(void) {
  SCOPED_ARENA(scratch);
  char mpi[MPI_MAX_LIBRARY_VERSION_STRING] = "";
  MPI_Get_library_version(mpi, &(int){0});
  const char *const pairs[][2] = {
      {"rculmc", RCULMC_VERSION},
      {"petsc", arena_format(scratch, "%d.%d.%d", PETSC_VERSION_MAJOR, PETSC_VERSION_MINOR,
                             PETSC_VERSION_SUBMINOR)},
      {"sundials", SUNDIALS_VERSION},
      {"mpi", arena_substring(scratch, mpi, strcspn(mpi, ",\n"))},
      {"gsl", gsl_version},
      {"sleef", arena_format(scratch, "%d.%d.%d", SLEEF_VERSION_MAJOR, SLEEF_VERSION_MINOR,
                             SLEEF_VERSION_PATCHLEVEL)},
      {"libyaml", yaml_get_version_string()},
      {"sqlite", sqlite3_libversion()},
      {"netcdf", first_word(scratch, nc_inq_libvers())}};
  json_t *versions = json_object();
  for (int k = 0; k < COUNT_OF(pairs); k++)
    json_object_set_new(versions, pairs[k][0], json_string(pairs[k][1]));
  return versions;
}

void print_versions(void) {
  json_t *versions = versions_json(), *version = NULL;
  const char *name = NULL;
  json_object_foreach(versions, name, version) printf("%s %s\n", name, json_string_value(version));
  json_decref(versions);
}
