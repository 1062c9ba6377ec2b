// All that a survey in progress holds. It is plain data, and changes only between batches.
#pragma once

#include "solver/sampling/survey/cover.h"
#include "solver/sampling/survey/marquardt.h"
#include "solver/sampling/survey/scouting.h"
#include "solver/sampling/survey/weighing.h"

enum { MOST_WALKERS = 16, MOST_MINIMA = 128 };

typedef enum {
  ERRAND_NONE,
  ERRAND_DESCENT, // finds a minimum
  ERRAND_SLIDE,   // finds a valley's floor, and goes on to cover it
  ERRAND_FOOTING, // takes the ground at a point, and goes on to cover it
  ERRAND_COVER,   // makes a bump
} Errand;

// Walkers work in step, each adding its next points to every batch.
typedef struct {
  Errand errand;
  int first;    // of its probes
  int part;     // that its bump will belong to
  bool follows; // a valley, and so stops where it meets another bump
  Ground ground;
  Descent descent;
  Cover cover;
} Walker;

typedef struct {
  Bump bump; // straight, as the descent left it
  int hits;  // descents that ended here
  bool half_scanned, scanned, covered;
  bool endless; // no minimum at all: under a flat prior, f goes on level or falling
} Minimum;

typedef enum { ROUND_SCOUTS, ROUND_SCAN, ROUND_WALKERS, ROUND_DRAWS, ROUND_DONE } Round;

typedef enum {
  SURVEY_WHOLE,
  SURVEY_FINDS, // the minima only
  SURVEY_MAPS,  // from the leads only
} Remit;

// What the survey may spend, in points.
typedef struct {
  int scouts, wave; // descents side by side
  int least_descents, scans;
  double finding, mapping; // on minima, scouts included; and then on bumps
  double valleys;          // on bumps, once there is a valley to follow
  bool spends_all;         // on minima, even when the descents agree
} Budget;

// What it has done, for the user.
typedef struct {
  int scouts, descents, scans, minima;
  int64_t points;
  bool cut_short;  // it was still finding new modes when its budget ran out
  bool improper;   // it found an endless minimum
  bool unfinished; // a valley leads on beyond the map
  bool has_valley; // it followed one beyond the reach of a bump
} Effort;

typedef struct {
  Arena *arena;
  Target *target;
  Map *map;
  Budget budget;
  Remit remit;
  int features, most_bumps, most_minima, walker_count;

  Probes probes;
  Round round;
  Stream stream;
  Effort effort;
  Point lowest;     // of all probes
  double explained; // the lowest f that a descent has reached, or set out from
  double finding_spent;
  Walker *walkers;

  Points scouts, starts, leads; // not yet descended from; descended from; from scans and the caller
  int scout_rounds, fruitless;  // waves of leads in a row that found no mode
  Scan scan;
  int minimum_count;
  Minimum minima[MOST_MINIMA];

  Outlook *outlooks; // by bump and axis; a side that has been followed has an infinite rise
  Pool pool;
  Points gaps;
  int part_count, draw_rounds, stalls;
  double best_efficiency, thin_share;
} Survey;
