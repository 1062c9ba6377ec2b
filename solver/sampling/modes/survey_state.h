// All that a survey in progress holds. It is plain data, and changes only between batches.
#pragma once

#include "solver/sampling/mixture/importance.h"
#include "solver/sampling/modes/component_fit.h"
#include "solver/sampling/modes/levenberg_marquardt.h"
#include "solver/sampling/modes/scan.h"
#include "solver/sampling/modes/survey_summary.h"

typedef enum {
  GOAL_NONE,
  GOAL_MINIMUM,         // finds a minimum
  GOAL_VALLEY_FLOOR,    // finds a valley's floor, and goes on to fit a component
  GOAL_QUADRATIC_MODEL, // takes the quadratic model at a point, and goes on to fit a component
  GOAL_COMPONENT,       // makes a component
} Goal;

// Searches work in step, each adding its next points to every batch.
typedef struct {
  Goal goal;
  int first;    // of its requests
  int mode;     // that its component will belong to
  bool follows; // a valley, and so stops where it meets another component
  QuadraticModel model;
  Descent descent;
  ComponentFit fit;
} LocalSearch;

typedef struct {
  Component component; // straight, as the descent left it
  int hits;            // descents that ended here
  bool half_scanned, scanned, has_component;
  bool unbounded; // no minimum at all: under a flat prior, f goes on level or falling
} Minimum;

typedef enum { ROUND_SCREENING, ROUND_SCAN, ROUND_SEARCHES, ROUND_DRAWS, ROUND_DONE } Round;

typedef enum {
  SURVEY_WHOLE,
  SURVEY_MINIMA_ONLY,     // no mixture
  SURVEY_FROM_CANDIDATES, // no screening and no scans
} SurveyScope;

// What the survey may spend, in points.
typedef struct {
  int screened;
  int concurrent; // descents side by side
  int least_descents, scans;
  double finding, mixture; // on minima, screened points included; and then on components
  double valleys;          // on components, once there is a valley to follow
  bool spends_all;         // on minima, even when the descents agree
} Budget;

typedef struct {
  Arena *arena;
  Target *target;
  Mixture *mixture;
  Budget budget;
  SurveyScope scope;
  int residuals, most_components, most_minima, search_count;

  Batch *batch;
  Round round;
  Stream stream;
  SurveySummary summary;
  Point lowest;     // of all requests
  double explained; // the lowest f that a descent has reached, or set out from
  double finding_spent;
  LocalSearch *searches;

  PointList screened, starts; // not yet descended from, and descended from
  PointList candidates;       // starts from scans and from the caller
  int screening_rounds;
  int fruitless; // rounds of candidates in a row that found no mode
  Scan scan;
  int minimum_count;
  Minimum minima[MOST_MINIMA];

  // By component and axis. A side that has been followed has an infinite rise.
  AxisCheck *axis_checks;
  ImportanceSample sample;
  PointList gaps;
  int mode_count, draw_rounds, stalls;
  double best_efficiency, gap_share;
} Survey;
