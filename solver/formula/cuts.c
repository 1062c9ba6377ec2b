#include "solver/formula/cuts.h"

#include "solver/base/numbers.h"

#include <float.h>

static const double NARROWEST = 1e-12; // of the line: no bump is sought below it

typedef struct {
  Scanner *scanner;
  const Line *line;
  Buffer *cuts;
  double length;
  long budget;
} Cutter;

static Window window_between(const Line *line, double a, double b) {
  Window window = line->start;
  double from = line->start.along[line->axis].low, length = line->end.along[line->axis].low - from;
  for (int axis = 0; axis < MOST_WATCHED; axis++) {
    Interval start = line->start.along[axis], end = line->end.along[axis],
             *along = &window.along[axis];
    along->low += ((end.low < start.low ? b : a) - from) / length * (end.low - start.low);
    along->high += ((end.high > start.high ? b : a) - from) / length * (end.high - start.high);
    along->high = fmax(along->low, along->high);
  }
  window.along[line->axis] = interval_of(a, b);
  return window;
}

static void look(const Cutter *cutter, double a, double b) {
  Window window = window_between(cutter->line, a, b);
  scanner_bound(cutter->scanner, &window, a < b);
}

static void add_cut(const Cutter *cutter, double at, CutKind kind) {
  buffer_append(cutter->cuts, &(Cut){at, kind}, sizeof(Cut));
}

static double resolution(const Cutter *cutter, double a, double b) {
  return DBL_EPSILON * fmax(fabs(a), fabs(b)) + 1e-20 * cutter->length;
}

// One bound of a switch's level, on its way past one threshold.
typedef struct {
  const Switch *which;
  bool upper;
  double level; // that it has beyond the threshold
} Passage;

// How far beyond the threshold it is at a place. *is_beyond says so exactly.
static double excess_at(const Cutter *cutter, Passage passage, double at, bool *is_beyond) {
  const Expression *node = passage.which->node;
  look(cutter, at, at);
  Interval value = cutter->scanner->bounds[passage.which->level.value];
  Levels levels = scanner_levels(cutter->scanner, passage.which);
  *is_beyond = (passage.upper ? levels.high : levels.low) >= passage.level;
  double threshold = node->curve ? node->curve->kinks[(int)passage.level - 1]
                     : node->op == OP_FLOOR || node->op == OP_MOD ? passage.level
                                                                  : 0;
  return (passage.upper ? value.high : value.low) - threshold;
}

// Narrows the ends to neighbouring numbers, by false position with a bisection every fourth step.
static void close_in(const Cutter *cutter, Passage passage, double ends[2]) {
  bool starts_beyond = false, is_beyond = false;
  double excess[2] = {excess_at(cutter, passage, ends[0], &starts_beyond),
                      excess_at(cutter, passage, ends[1], &is_beyond)};
  for (int step = 1, last = -1;; step++) {
    double least = resolution(cutter, ends[0], ends[1]),
           share = excess[0] / (excess[0] - excess[1]);
    if (ends[1] - ends[0] <= 2 * least) return;
    if (step % 4 == 0 || !(share >= 0 && share <= 1)) share = 0.5;
    double at = clamp(ends[0] + share * (ends[1] - ends[0]), ends[0] + least, ends[1] - least),
           found = excess_at(cutter, passage, at, &is_beyond);
    int side = is_beyond != starts_beyond;
    if (side == last) excess[1 - side] /= 2;
    ends[side] = at;
    excess[side] = found;
    last = side;
  }
}

static bool same_levels(Levels a, Levels b) {
  return a.low == b.low && a.high == b.high;
}

typedef enum { NOTHING_THERE, PASSES, MAY_HIDE } Finding;

// Looks at the ends, and so leaves other bounds in the scanner.
static Finding examine(const Cutter *cutter, const Switch *which, double a, double b,
                       Passage *passage) {
  const Scanner *scanner = cutter->scanner;
  int slope = which->level.slopes[cutter->line->axis];
  bool is_monotonic =
      slope >= 0 && (scanner->bounds[slope].low >= 0 || scanner->bounds[slope].high <= 0);
  Levels within = scanner_levels(scanner, which), ends[2];
  for (int k = 0; k < 2; k++) {
    look(cutter, k ? b : a, k ? b : a);
    ends[k] = scanner_levels(scanner, which);
  }
  // Kinks between like ends matter only if they make a bump, which is sought anyway.
  if (same_levels(ends[0], ends[1]))
    return is_monotonic || !which->jumps || same_levels(within, ends[0]) ? NOTHING_THERE : MAY_HIDE;
  bool upper = ends[0].high != ends[1].high;
  *passage = (Passage){
      which, upper,
      floor(upper ? (ends[0].high + ends[1].high) / 2 : (ends[0].low + ends[1].low) / 2) + 1};
  return isfinite(passage->level) ? PASSES : NOTHING_THERE;
}

// What the first switch that is in doubt over [a, b] comes to. Sets *has_bump if there is none.
static Finding first_finding(const Cutter *cutter, double a, double b, Passage *passage,
                             bool *has_bump) {
  const Scanner *scanner = cutter->scanner;
  double lengths[MOST_WATCHED] = {0};
  lengths[cutter->line->axis] = 2 * fmin(b - a, cutter->line->longest); // for a margin
  look(cutter, a, b);
  for (int f = 0; f < scanner->watch->factor_count; f++) {
    const Factor *factor = &scanner->watch->factors[f];
    if (!(scanner->bounds[factor->value.value].high > scanner->bounds[factor->value.value].low))
      continue;
    *has_bump = *has_bump || scanner_finds_bump(scanner, f, lengths);
    for (const Switch *which = factor->switches;
         which && which < factor->switches + factor->switch_count; which++) {
      Levels levels = scanner_levels(scanner, which);
      if (levels.low == levels.high) continue;
      Finding finding = examine(cutter, which, a, b, passage);
      if (finding != NOTHING_THERE) return finding;
      look(cutter, a, b);
    }
  }
  return NOTHING_THERE;
}

static void cut_between(Cutter *cutter, double a, double b) {
  if (b - a <= 4 * resolution(cutter, a, b) || --cutter->budget < 0) return;
  Passage passage = {0};
  bool has_bump = false;
  Finding finding = first_finding(cutter, a, b, &passage, &has_bump);
  double ends[2] = {a, b};
  if (finding == PASSES)
    close_in(cutter, passage, ends);
  else if ((finding == MAY_HIDE || has_bump) && b - a > NARROWEST * cutter->length)
    ends[0] = ends[1] = (a + b) / 2;
  else
    return;
  cut_between(cutter, a, ends[0]);
  if (finding != MAY_HIDE || has_bump)
    add_cut(cutter, (ends[0] + ends[1]) / 2,
            finding != PASSES      ? CUT_BUMP
            : passage.which->jumps ? CUT_JUMP
                                   : CUT_KINK);
  cut_between(cutter, ends[1], b);
}

bool line_cut(Scanner *scanner, const Line *line, Buffer *cuts) {
  double a = line->start.along[line->axis].low, b = line->end.along[line->axis].low;
  Cutter cutter = {scanner, line, cuts, b - a, line->budget};
  cut_between(&cutter, a, b);
  return cutter.budget >= 0;
}
