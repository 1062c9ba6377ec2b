// Arenas, files in memory and assertions that all unit tests share.
#include "tests/unit/support.h"

int create_arena(void **state) {
  *state = arena_create();
  return 0;
}

int destroy_arena(void **state) {
  arena_destroy((Arena **)state);
  return 0;
}

void give_up(const char *file, int line, const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  vprint_error(format, arguments);
  va_end(arguments);
  print_error("\n");
  _fail(file, line);
  abort();
}

void check_near(const char *file, int line, const char *what, double value, double wanted,
                double tolerance) {
  if (!(fabs(value - wanted) <= tolerance))
    give_up(file, line, "%s is %.15g, not %.15g within %.3g", what, value, wanted, tolerance);
}

Files *memory_files(Arena *arena, const char *yaml, const char *data) {
  Files *files = files_in_memory(arena);
  files_add(files, (File){"problem.yaml", yaml, strlen(yaml), false});
  files_add(files, (File){"data.csv", data, strlen(data), false});
  return files;
}

Problem *load_problem(Arena *arena, const char *yaml, const char *data) {
  Problem *problem = NULL;
  expect_ok(problem_load(
      arena, (Recipe){.files = memory_files(arena, yaml, data), .name = "problem.yaml"}, &problem));
  return problem;
}

Posterior *load_posterior(Arena *arena, const char *yaml, const char *data) {
  Posterior *posterior = NULL;
  expect_ok(posterior_create(load_problem(arena, yaml, data),
                             (SolveContext){.arena = arena, .comm = MPI_COMM_SELF}, &posterior));
  return posterior;
}

const char *scattered_places(Arena *arena, int count) {
  Buffer *text = buffer_create(arena);
  buffer_text(text, "x,y,z,t,v\n");
  for (int k = 1; k <= count; k++)
    buffer_format(text, "%.12f,%.12f,%.12f,%.12f,0\n", fmod(k * sqrt(2), 1), fmod(k * sqrt(3), 1),
                  fmod(k * sqrt(5), 1), fmod(k * sqrt(7), 1));
  return text->data;
}
