// All that a survey in progress holds. It is plain data, and changes only between batches.
#pragma once

#include "solver/sampling/mixture/importance.h"
#include "solver/sampling/modes/component_fit.h"
#include "solver/sampling/modes/levenberg_marquardt.h"
#include "solver/sampling/modes/multistart.h"

enum { MOST_SEARCHES = 16, MOST_MINIMA = 128 };

typedef enum {
  GOAL_NONE,
  GOAL_MINIMUM,         // finds a minimum
  GOAL_VALLEY_FLOOR,    // finds a valley's floor, and goes on to cover it
  GOAL_QUADRATIC_MODEL, // takes the quadratic model at a point, and goes on to cover it
  GOAL_COMPONENT,       // makes a component
} Goal;

// Searches work in step, each adding its next points to every batch.
typedef struct {
  Goal goal;
  int first;    // of its probes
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
  SURVEY_MINIMA_ONLY,     // the minima only
  SURVEY_FROM_CANDIDATES, // from the leads only
} SurveyScope;

// What the survey may spend, in points.
typedef struct {
  int screened, concurrent; // descents side by side
  int least_descents, scans;
  double finding, mixture; // on minima, screened points included; and then on components
  double valleys;          // on components, once there is a valley to follow
  bool spends_all;         // on minima, even when the descents agree
} Budget;

// What it has done, for the user.
typedef struct {
  int screened, descents, scans, minima;
  int64_t points;
  bool cut_short;  // it was still finding new modes when its budget ran out
  bool improper;   // it found an unbounded minimum
  bool unfinished; // a valley leads on beyond the mixture
  bool has_valley; // it followed one beyond the reach of a component
} SurveySummary;

typedef struct {
  Arena *arena;
  Target *target;
  Mixture *mixture;
  Budget budget;
  SurveyScope scope;
  int residuals, most_components, most_minima, search_count;

  Probes probes;
  Round round;
  Stream stream;
  SurveySummary summary;
  Point lowest;     // of all probes
  double explained; // the lowest f that a descent has reached, or set out from
  double finding_spent;
  LocalSearch *searches;

  PointList screened, starts,
      candidates; // not yet descended from; descended from; from scans and the caller
  int screening_rounds, fruitless; // waves of leads in a row that found no mode
  Scan scan;
  int minimum_count;
  Minimum minima[MOST_MINIMA];

  AxisCheck
      *axis_checks; // by component and axis; a side that has been followed has an infinite rise
  ImportanceSample sample;
  PointList gaps;
  int mode_count, draw_rounds, stalls;
  double best_efficiency, thin_share;
} Survey;
