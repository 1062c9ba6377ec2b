// Multilinear interpolation in a table, with its slopes and its extremes over a box.
//
// Along each axis in turn, f = f[i] + s (f[i + 1] - f[i]), with s the share of the way from knot i
// to the next. So f is monotonic along each axis between knots, and its extremes over a box lie
// where every coordinate is a knot or an end of the box.
#include "solver/formula/lookup_table.h"

#include "solver/base/numbers.h"

enum {
  RANK = MOST_TABLE_ARGUMENTS,
  FINEST_SHIFT = 2, // the smallest blocks have 2^this knots along each axis
  MOST_VISITS = 64, // of points or blocks, for the extremes over one box
};

static const double ROUNDING = 1e-15;         // of each axis's interpolation, relative
static const double NEGLIGIBLE_WEIGHT = 1e-9; // of a missing value, when read on the knot beside it
static const Extremes NO_EXTREMES = {INFINITY, -INFINITY, false};

// Block b along an axis holds the knots i with i >> shifts[axis] == b. The last level has one
// block along each axis that it joins.
typedef struct BlockLevel {
  int shifts[RANK], counts[RANK];
  Extremes *blocks;
} BlockLevel;

typedef struct {
  int knot;
  double share;
  bool is_beyond; // the ends, where the slope is 0
} Position;

// A range of indices on each axis, ends included.
typedef struct {
  int first[RANK], last[RANK];
} Block;

#define FOR_BLOCK(index, block)                                                                    \
  for ((index)[2] = (block).first[2]; (index)[2] <= (block).last[2]; (index)[2]++)                 \
    for ((index)[1] = (block).first[1]; (index)[1] <= (block).last[1]; (index)[1]++)               \
      for ((index)[0] = (block).first[0]; (index)[0] <= (block).last[0]; (index)[0]++)

static inline Position position_of(const Knots *axis, double x) {
  const double *knots = axis->knots;
  if (x < knots[0]) return (Position){0, 0, true};
  if (x >= knots[axis->count - 1]) return (Position){axis->count - 1, 0, true};
  int i = find_interval(knots, axis->count, x);
  return (Position){i, (x - knots[i]) / (knots[i + 1] - knots[i]), false};
}

static Position position_at_knot(const Knots *axis, int knot) {
  return (Position){knot, 0, knot == axis->count - 1};
}

// Interpolates along the axes up to `axis`. `row` numbers the knots that the later ones have fixed.
static inline double interpolate(const LookupTable *table, const Position *at, int axis, int row) {
  const Knots *own = &table->axes[axis];
  Position here = at[axis];
  bool is_slope = table->differentiated >> (unsigned)axis & 1U;
  row = row * own->count + here.knot;
  if (is_slope && here.is_beyond) return 0;
  double low = axis ? interpolate(table, at, axis - 1, row) : table->values[row];
  if (!is_slope && here.share == 0) return low;
  double high = axis ? interpolate(table, at, axis - 1, row + 1) : table->values[row + 1];
  if (is_slope) return (high - low) / (own->knots[here.knot + 1] - own->knots[here.knot]);
  if (isnan(high) && here.share < NEGLIGIBLE_WEIGHT) return low;
  if (isnan(low) && here.share > 1 - NEGLIGIBLE_WEIGHT) return high;
  return low + here.share * (high - low);
}

static double at_knots(const LookupTable *table, const int index[RANK]) {
  Position at[RANK];
  for (int axis = 0; axis < RANK; axis++)
    at[axis] = position_at_knot(&table->axes[axis], index[axis]);
  return interpolate(table, at, RANK - 1, 0);
}

static struct {
  int rank; // 0 if there has been none
  double at[RANK];
  char name[104]; // a copy, since the table may be gone
} latest_missing;

void missing_value_forget(void) {
  latest_missing.rank = 0;
}

const char *missing_value_text(void) {
  static char text[256];
  if (!latest_missing.rank) return "";
  int length = snprintf(text, sizeof text, "the table '%s' has no value at ", latest_missing.name);
  for (int axis = 0; axis < latest_missing.rank; axis++)
    length += snprintf(text + length, sizeof text - length, "%s%.10g%s", axis ? ", " : "(",
                       latest_missing.at[axis], axis + 1 < latest_missing.rank ? "" : ")");
  return text;
}

// The commonest case, which a long record meets at every row.
static double along_curve(const LookupTable *table, double x) {
  Position at = position_of(table->axes, x);
  const double *values = table->values + at.knot;
  return at.share == 0 ? values[0] : values[0] + at.share * (values[1] - values[0]);
}

double lookup_table_value(const LookupTable *table, const double at[RANK]) {
  if (table->rank == 1 && !table->has_missing && !table->differentiated && !isnan(at[0]))
    return along_curve(table, at[0]);
  Position positions[RANK] = {{0}};
  for (int axis = 0; axis < table->rank && axis < RANK; axis++) {
    if (isnan(at[axis])) return table->differentiated ? 0 : at[axis];
    positions[axis] = position_of(&table->axes[axis], at[axis]);
  }
  double value = table->rank == 1 ? interpolate(table, positions, 0, 0)
                                  : interpolate(table, positions, RANK - 1, 0);
  if (!isnan(value) || table->differentiated) return value;
  latest_missing.rank = table->rank;
  copy_doubles(latest_missing.at, at, RANK);
  strncpy(latest_missing.name, table->name, sizeof latest_missing.name - 1);
  return value;
}

static void include(Extremes *extremes, Extremes more) {
  if (more.low < extremes->low) extremes->low = more.low;
  if (more.high > extremes->high) extremes->high = more.high;
  extremes->has_missing |= more.has_missing;
}

static Extremes extremes_of(double value) {
  return (Extremes){value, value, isnan(value)};
}

static const int UNSHIFTED[RANK] = {0};

static Extremes *block_at(const BlockLevel *level, const int index[RANK], const int shifts[RANK]) {
  int place = 0;
  for (int axis = RANK - 1; axis >= 0; axis--)
    place = place * level->counts[axis] + (index[axis] >> shifts[axis]);
  return &level->blocks[place];
}

static Block blocks_holding(Block knots, const int shifts[RANK]) {
  for (int axis = 0; axis < RANK; axis++)
    knots.first[axis] >>= shifts[axis], knots.last[axis] >>= shifts[axis];
  return knots;
}

static double block_size(Block block) {
  double size = 1;
  for (int axis = 0; axis < RANK; axis++) size *= block.last[axis] - block.first[axis] + 1;
  return size;
}

static Extremes over_blocks(const BlockLevel *level, Block knots) {
  Extremes extremes = NO_EXTREMES;
  int index[RANK];
  while (block_size(blocks_holding(knots, level->shifts)) > MOST_VISITS) level++;
  Block blocks = blocks_holding(knots, level->shifts);
  FOR_BLOCK(index, blocks) include(&extremes, *block_at(level, index, UNSHIFTED));
  return extremes;
}

// At one value of the last argument, between the bounds of the sections on either side.
static Extremes over_sections(const LookupTable *table, Block knots, Position at) {
  knots.first[RANK - 1] = knots.last[RANK - 1] = at.knot;
  Extremes before = over_blocks(table->section_levels, knots);
  if (at.share == 0 || (table->differentiated >> (RANK - 1U))) return before;
  knots.first[RANK - 1] = knots.last[RANK - 1] = at.knot + 1;
  Extremes after = over_blocks(table->section_levels, knots), both = before;
  include(&both, after);
  if (both.has_missing || both.low == both.high) return both;
  double rounding = ROUNDING * RANK * fmax(-both.low, both.high);
  return (Extremes){before.low + at.share * (after.low - before.low) - rounding,
                    before.high + at.share * (after.high - before.high) + rounding, false};
}

static Extremes over_many(const LookupTable *table, Block knots, Position ends[RANK][2],
                          bool is_section) {
  Extremes extremes = is_section ? over_sections(table, knots, ends[RANK - 1][0])
                                 : over_blocks(table->levels, knots);
  // Before the first knot, which no block covers, a slope is 0.
  for (int axis = 0; axis < RANK; axis++)
    if ((table->differentiated >> (unsigned)axis & 1U) && ends[axis][0].is_beyond)
      include(&extremes, extremes_of(0));
  return extremes;
}

// The first and last of `knots` on each axis stand for the box's ends, which lie within them.
static Extremes over_points(const LookupTable *table, Block knots, Position ends[RANK][2]) {
  Extremes extremes = NO_EXTREMES;
  int index[RANK];
  FOR_BLOCK(index, knots) {
    Position at[RANK];
    for (int axis = 0; axis < RANK; axis++)
      at[axis] = index[axis] == knots.first[axis] ? ends[axis][0]
                 : index[axis] == knots.last[axis]
                     ? ends[axis][1]
                     : position_at_knot(&table->axes[axis], index[axis]);
    include(&extremes, extremes_of(table->rank == 1 ? interpolate(table, at, 0, 0)
                                                    : interpolate(table, at, RANK - 1, 0)));
  }
  return extremes;
}

static Extremes over_knots(const LookupTable *table, Block knots) {
  Extremes extremes = NO_EXTREMES;
  int index[RANK];
  FOR_BLOCK(index, knots) include(&extremes, extremes_of(at_knots(table, index)));
  return extremes;
}

Extremes lookup_table_extremes(const LookupTable *table, const double low[RANK],
                               const double high[RANK]) {
  Position ends[RANK][2] = {{{0}}};
  Block knots = {{0}, {0}}, points = knots;
  for (int axis = 0; axis < table->rank && axis < RANK; axis++) {
    const Knots *own = &table->axes[axis];
    ends[axis][0] = position_of(own, low[axis]);
    ends[axis][1] = position_of(own, high[axis]);
    knots.first[axis] = ends[axis][0].knot;
    knots.last[axis] = ends[axis][1].knot + (ends[axis][1].share > 0);
    points.first[axis] = low[axis] < own->knots[0] ? -1 : knots.first[axis];
    points.last[axis] = low[axis] == high[axis] || high[axis] < own->knots[0]
                            ? points.first[axis]
                            : ends[axis][1].knot + 1;
  }
  bool is_sharp = !table->levels || block_size(points) <= MOST_VISITS;
  Extremes extremes = is_sharp ? over_points(table, points, ends)
                               : over_many(table, knots, ends,
                                           table->rank == RANK && low[RANK - 1] == high[RANK - 1]);
  if (block_size(points) == 1 ||
      (table->rank == 1 && (table->differentiated || !(extremes.low < extremes.high))))
    return extremes;
  // Interpolation between equal values is exact. Between others, their size sets its error.
  Extremes read = is_sharp ? over_knots(table, knots) : extremes;
  double rounding = read.low < read.high ? ROUNDING * table->rank * fmax(-read.low, read.high) : 0;
  return (Extremes){extremes.low - rounding, extremes.high + rounding, extremes.has_missing};
}

static Block all_knots(const LookupTable *table) {
  return (Block){{0},
                 {table->axes[0].count - 1, table->axes[1].count - 1, table->axes[2].count - 1}};
}

// Each level's blocks are twice as long as those of the one before, along the first `axes` axes.
static const BlockLevel *build_levels(Arena *arena, const LookupTable *table, int axes) {
  BlockLevel *levels = NULL;
  Block finer = all_knots(table);
  int index[RANK], count = 0;
  for (bool goes_on = true; goes_on;) {
    BlockLevel level = {{0}, {0}, NULL};
    int steps[RANK] = {0};
    for (int axis = 0; axis < axes && axis < RANK; axis++) {
      steps[axis] = count ? 1 : FINEST_SHIFT;
      level.shifts[axis] = FINEST_SHIFT + count;
    }
    Block own = blocks_holding(finer, steps);
    goes_on = false;
    for (int axis = 0; axis < RANK; axis++) {
      level.counts[axis] = own.last[axis] + 1;
      goes_on |= axis < axes && own.last[axis] > 0;
    }
    level.blocks = NEW(arena, Extremes, block_size(own));
    FOR_BLOCK(index, own) * block_at(&level, index, UNSHIFTED) = NO_EXTREMES;
    FOR_BLOCK(index, finer)
    include(block_at(&level, index, steps), count ? *block_at(&levels[count - 1], index, UNSHIFTED)
                                                  : extremes_of(at_knots(table, index)));
    APPEND(arena, levels, count, level);
    finer = own;
  }
  return levels;
}

// The edge of a gap counts as a kink.
static void find_kinks(Arena *arena, const LookupTable *slope, int axis, Knots *own) {
  for (int knot = 0; knot < own->count; knot++) {
    Block section = all_knots(slope);
    int index[RANK];
    bool is_kink = false;
    section.first[axis] = section.last[axis] = knot;
    FOR_BLOCK(index, section) {
      int behind[RANK] = {index[0], index[1], index[2]};
      if (is_kink) break;
      behind[axis]--;
      double ahead = at_knots(slope, index), before = knot ? at_knots(slope, behind) : 0;
      is_kink = !(fabs(ahead - before) <= 1e-9 * fabs(ahead));
    }
    if (is_kink) APPEND(arena, own->kinks, own->kink_count, own->knots[knot]);
  }
}

const LookupTable *lookup_table_create(Arena *arena, LookupTable given) {
  static const double origin = 0;
  unsigned sets = 1U << (unsigned)given.rank;
  LookupTable *family = NEW(arena, LookupTable, sets); // by the set of differentiated axes
  for (int axis = given.rank; axis < RANK; axis++)
    given.axes[axis] = (Knots){.count = 1, .knots = &origin};
  given.has_missing = !all_finite(given.values, lookup_table_size(&given));
  for (int axis = 0; axis < given.rank; axis++) {
    LookupTable slope = given;
    slope.differentiated = 1U << (unsigned)axis;
    find_kinks(arena, &slope, axis, &given.axes[axis]);
  }
  for (unsigned set = 0; set < sets; set++) {
    family[set] = given;
    family[set].differentiated = set;
    for (unsigned axis = 0; axis < (unsigned)given.rank; axis++)
      family[set].slopes[axis] = set >> axis & 1U ? NULL : &family[set | 1U << axis];
    // Mixed slopes are seldom bounded, and can do without.
    if (given.rank == 1 || (set & (set - 1))) continue;
    family[set].levels = build_levels(arena, &family[set], RANK);
    if (given.rank == RANK)
      family[set].section_levels = build_levels(arena, &family[set], RANK - 1);
  }
  return family;
}
