// Engines carry out a program's instructions over arrays, each with one family of vector units.
#pragma once

#include "solver/formula/operation.h"

#include <stddef.h>

// Points are taken a block at a time, so that intermediate values stay in the nearest cache. Arrays
// are padded to whole vectors of the widest kind.
enum { BLOCK_POINTS = 128, WIDEST_VECTOR = 8 };

typedef enum {
  HELD_ONCE,     // one value for all points
  HELD_BY_BLOCK, // for the current block
  HELD_BY_POINT,
} Holding;

typedef struct {
  double *values;
  Holding holding;
} Operand;

typedef struct {
  Op op;
  const LookupTable *table;
  Operand result, operands[MOST_OPERANDS];
} Instruction;

typedef struct {
  const char *name;
  bool (*is_supported)(void);
  // For the block of `points` points that starts at `first`.
  void (*run)(const Instruction *instructions, int count, size_t first, int points);
} Engine;

// Widest first; ends with NULL. The wide ones round alike.
extern const Engine *const engines[];

// Wide vectors slow some processors' clocks for a millisecond, so a caller whose time goes into a
// factorisation asks for a narrow engine.
const Engine *engine_choose(bool wide);
