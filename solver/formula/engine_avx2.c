// The engine for AVX2. It is compiled with -mavx2 -mfma, and called only where they exist.
#include <sleef.h>

#define ENGINE engine_avx2
#define WIDTH 4
#define ROOT _mm256_sqrt_pd
#define SLEEF(name, accuracy) Sleef_finz_##name##d4_u##accuracy##avx2
#include "solver/formula/engine_body.h"
