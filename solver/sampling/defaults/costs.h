// The model of costs by which the sampler chooses a method. It uses counts, never a clock, so that
// the choices are repeatable.
#pragma once

// Local updates serve only if they make a move this many times cheaper.
static const double LOCAL_LEAST_GAIN = 1.5;

// Of a sweep that suits the posterior perfectly, in sweeps.
static const double IDEAL_CORRELATION_TIME = 3;

// Solves for an effective draw of plain sweeps: some for the independence moves, and some for each
// input. Steps in the other coordinates need none.
static const double PLAIN_SOLVES = 2, PLAIN_SOLVES_PER_INPUT = 2.5;
// Independent proposals accepted at the rate a have the correlation time (2 - a) / a. Subchains are
// not quite independent, and the plain moves between them add solves.
static const double SUBCHAIN_DEPENDENCE = 1.2, SUBCHAIN_OTHER_SOLVES = 0.5;
// Solves for the trial of a surrogate by differences, and its centre.
static const double DIFFERENCED_OTHER_SOLVES = 50;

// The effective draws that a surrogate is built for. The run's own goal would not do: a run that is
// resumed to a higher one must give the draws of a run that had it from the start.
static const double NOMINAL_ESS = 400;
// Of a plain run's solves: what may be spent on a surrogate that comes to nothing, and what one
// must come below to be worth its risk.
static const double AFFORDABLE_SHARE = 0.15, WORTHWHILE_SHARE = 0.7;
// What more points may achieve: an acceptance rate, and a factor on the solves that it saves.
// Differences stay a quadratic, so they can gain only so much. A fit can become all but exact, and
// it errs mostly in the tails, where a refusal costs the tail's ESS about four times as much.
static const double DIFFERENCED_BEST_ACCEPTANCE = 0.93, DIFFERENCED_SAVING = 0.7;
static const double FITTED_BEST_ACCEPTANCE = 0.995, FITTED_SAVING = 4;

// Nanoseconds of a step on a surrogate: in any case, for each unknown, for each output, and for
// each output and coefficient.
static const double STEP_NANOSECONDS = 100, UNKNOWN_NANOSECONDS = 2, OUTPUT_NANOSECONDS = 4,
                    COEFFICIENT_NANOSECONDS = 0.2;
// Before there is one: a subchain's sweeps, and the most inputs that are likely to get a cubic.
enum { TYPICAL_SUBCHAIN_SWEEPS = 12, TYPICAL_CUBIC_INPUTS = 6 };

// For the estimate that `check` prints, with few unknowns and with many: the survey's solves for
// each unknown, the share of them on the full model where there is a coarse one, and the acceptance
// rate of delayed acceptance.
static const double TYPICAL_SURVEY_SOLVES[] = {700, 100}, TYPICAL_FULL_SHARE[] = {0.4, 0.05},
                    TYPICAL_ACCEPTANCE[] = {0.9, 0.55};
// Factors for warm-up, and for a surrogate's later fits.
static const double TYPICAL_WITH_WARMUP = 1.3, TYPICAL_BUILDS = 2;
