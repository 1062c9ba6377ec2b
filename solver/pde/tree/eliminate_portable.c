// The elimination for any processor.
#define ELIMINATE eliminate_portable
#define DUALS 1
#define S_TO_Q 2, 0
#include "solver/pde/tree/eliminate.h"
