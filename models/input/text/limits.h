// Limits on input, well above real use. docs/problem-file.md lists them.
#pragma once

enum {
  MOST_TABLE_BYTES = 256 << 20,
  MOST_YAML_BYTES = 4 << 20,
  MOST_YAML_DEPTH = 32,
  MOST_YAML_NODES = 2000000, // with every alias expanded
  MOST_TABLE_COLUMNS = 20000,
  MOST_GRID_VALUES = 50000000,
  MOST_FORMULA_BYTES = 4000,
  MOST_FORMULA_DEPTH = 100,
  MOST_SUBEXPRESSIONS = 2000000, // distinct ones in a problem, derivatives included
  MOST_OBSERVATIONS = 20000000,
  MOST_PARAMETERS = 4000000,
  MOST_MESH_UNKNOWNS = 50000000,
  MOST_ODE_STATES = 1000,
  MOST_FIELD_MODES = 1000,
  MOST_LUMPED_STATES = 2000, // with the distinct uses of `cumulative`
  MOST_LABELS = 10000,       // of a role, and so experiments
  MOST_LABEL_BYTES = 100,
  MOST_CHAINS = 1024,
  MOST_CAMPAIGN_RUNS = 10000,
};
