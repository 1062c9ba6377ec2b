// The elimination for AVX-512. It is compiled with -mavx512f, and called only where that exists.
#define ELIMINATE eliminate_avx512
#define DUALS 4
#define S_TO_Q 8, 0, 10, 2, 12, 4, 14, 6
#include "solver/pde/tree/eliminate.h"
