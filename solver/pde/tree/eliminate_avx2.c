// The elimination for AVX2. It is compiled with -mavx2 -mfma, and called only where they exist.
#define ELIMINATE eliminate_avx2
#define DUALS 2
#define S_TO_Q 4, 0, 6, 2
#include "solver/pde/tree/eliminate.h"
