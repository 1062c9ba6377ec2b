// Compiled with -mavx2 -mfma, and called only where the processor has them.
#define ELIMINATE eliminate_avx2
#define DUALS 2
#define S_TO_Q 4, 0, 6, 2
#include "solver/pde/tree/eliminate.h"
