// The engine for any processor.
#define ENGINE engine_portable
#define WIDTH 2
#include "solver/formula/engine_body.h"
