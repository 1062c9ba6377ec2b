// A simulator that starts MPI itself: it reads a and b, and prints a + b x at x = 0, ..., 4.
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

int main(int count, char **words) {
  double values[2] = {0, 0};
  char line[200];
  int ranks = 0;
  MPI_Init(&count, &words);
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  FILE *input = count == 2 && ranks == 1 ? fopen(words[1], "r") : NULL;
  if (!input) return 1;
  for (int k = 0; k < 2 && fgets(line, sizeof line, input); k++)
    values[k] = strtod(line + strcspn(line, " "), NULL);
  (void)fclose(input);
  for (int x = 0; x < 5; x++) printf("%.17g\n", values[0] + values[1] * x);
  return MPI_Finalize();
}
