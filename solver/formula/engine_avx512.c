// The engine for AVX-512. It is compiled with -mavx512f, and called only where that exists.
#include <sleef.h>

#define ENGINE engine_avx512
#define WIDTH 8
#define ROOT _mm512_sqrt_pd
#define SLEEF(name, accuracy) Sleef_finz_##name##d8_u##accuracy##avx512f
#include "solver/formula/engine_body.h"
