// The sizes at which the sampler changes its method, and those of its arrays. This folder holds all
// of the sampler's tuning numbers. None of them affects exactness, only what a run finds and costs.
#pragma once

enum {
  // Up to this many unknowns, work that grows as d^2 solves is affordable: second differences of f,
  // a thorough survey, and a surrogate by least squares.
  FEW_UNKNOWNS = 20,
  // Up to this many, d x d matrices are cheap beside solves: normal scores, the survey, a
  // surrogate,
  // and a whitened basis unasked.
  MOST_DENSE = 400,
  // Where a step costs O(1), a dense basis makes it d times dearer, which pays only for few.
  MOST_SPARSE_WHITENED = 32,
  // A whitened basis that is asked for takes d^2 numbers and O(d^3) operations in each window.
  LARGEST_WHITENED = 2000,
  // Of the Jacobians, axes or coefficients that one method holds: 64 MB.
  MOST_MATRIX_ENTRIES = 8000000,

  // A mixture's density costs a pass over all its components, in every independence move.
  MOST_COMPONENTS = 320,
  // A component bends with its longest axes. The solves for that grow as the square of their
  // number.
  MOST_BENT = 5,
  // Local minima that the survey remembers, and its searches that run side by side.
  MOST_MINIMA = 128,
  MOST_SEARCHES = 16,
  // Steps over which a descent's recent progress is measured.
  DESCENT_MEMORY = 6,
  // Modes that are reported and started from. With many unknowns, only SEARCH_STARTS of them.
  MOST_LISTED_MODES = 32,
  // Of the quick search: one for each of the usual four chains.
  SEARCH_STARTS = 4,
  // L-BFGS has stalled if this many iterations together gain nothing; one alone may just be poor.
  LBFGS_STALL_SPAN = 3,

  // Rows and coordinates of a warm-up window's trace: enough to estimate a covariance and the
  // slowest coordinate's correlation time, in under a megabyte a chain.
  TRACE_ROWS = 400,
  MOST_TRACED = 256,
  // The largest weights of a surrogate, to which a Pareto tail is fitted: its k is then known to
  // about a quarter.
  HEAVIEST_KEPT = 48,
};
