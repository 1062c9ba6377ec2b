// Lists the engines, and chooses one that the processor supports.
#include "solver/formula/engine.h"

#include "solver/base/processor.h"

void engine_avx512(const Instruction *instructions, int count, size_t first, int points);
void engine_avx2(const Instruction *instructions, int count, size_t first, int points);
void engine_portable(const Instruction *instructions, int count, size_t first, int points);

const Engine *const engines[] = {
#if defined(__x86_64__)
    &(Engine){"AVX-512", has_avx512, engine_avx512}, &(Engine){"AVX2", has_avx2, engine_avx2},
#endif
    &(Engine){"portable", has_basics, engine_portable}, NULL};

const Engine *engine_choose(bool wide) {
  const Engine *const *engine = engines;
  while (engine[1] && !(wide && (*engine)->is_supported())) engine++;
  return *engine;
}
