// `type: gaussian`: adds (q - mean)^T precision (q - mean) / 2 to f.
#include "models/forward/adjacency.h"

#include "solver/base/dense.h"
#include "solver/base/numbers.h"

enum { LARGEST_TESTED_DENSELY = 1000 };

typedef struct {
  Forward base;
  Adjacency precision;
  double *mean;
} Gaussian;

static double energy(Forward *forward) {
  const Gaussian *model = (const Gaussian *)forward;
  const double *values = forward_variable_values(forward);
  double sum = 0;
  for (int i = 0; i < forward->variable->size; i++)
    for (size_t k = model->precision.starts[i]; k < model->precision.starts[i + 1]; k++) {
      const Link *link = &model->precision.links[k];
      sum += (values[i] - model->mean[i]) * link->weight *
             (values[link->other] - model->mean[link->other]);
    }
  return sum / 2;
}

static double energy_change(Forward *forward, int i, double value) {
  const Gaussian *model = (const Gaussian *)forward;
  const double *values = forward_variable_values(forward);
  double step = value - values[i], slope = 0; // the slope halfway is exact for a quadratic
  for (size_t k = model->precision.starts[i]; k < model->precision.starts[i + 1]; k++) {
    const Link *link = &model->precision.links[k];
    slope += link->weight *
             (values[link->other] - model->mean[link->other] + (link->other == i ? step / 2 : 0));
  }
  return slope * step;
}

static PetscErrorCode check_triangle(const Gaussian *model, const Table *table) {
  SCOPED_ARENA(scratch);
  const double *is = table->columns[0].values, *js = table->columns[1].values;
  int size = model->base.variable->size, *last_row = NEW(scratch, int, size);
  for (int row = 0; row < table->rows; row++)
    if (js[row] > is[row])
      return fail_in_row(
          table, row,
          "entry (%.0f, %.0f) is above the diagonal; give only the lower triangle, j <= i", is[row],
          js[row]);
  for (int i = 0; i < size; i++)
    for (size_t k = model->precision.starts[i]; k < model->precision.starts[i + 1]; k++) {
      int j = model->precision.links[k].other, row = table->rows - 1;
      if (last_row[j] == i + 1) {
        while (is[row] != PetscMax(i, j) || js[row] != PetscMin(i, j)) row--;
        return fail_in_row(table, row, "entry (%.0f, %.0f) is given twice", is[row], js[row]);
      }
      last_row[j] = i + 1;
    }
  return 0;
}

// Under a flat prior, and with nothing else to hold it, the variable needs a definite precision.
static PetscErrorCode check_definite(const Gaussian *model) {
  SCOPED_ARENA(scratch);
  const Parameter *variable = model->base.variable;
  const Node *place = node_get(model->base.section, "precision");
  size_t n = variable->size;
  if (n > LARGEST_TESTED_DENSELY) return 0;
  double *matrix = NEW(scratch, double, n *n), *values = NEW(scratch, double, n);
  for (size_t i = 0; i < n; i++)
    for (size_t k = model->precision.starts[i]; k < model->precision.starts[i + 1]; k++)
      matrix[i * n + model->precision.links[k].other] = model->precision.links[k].weight;
  PetscCall(dense_eigen((int)n, matrix, values));
  double rounding = 1e-14 * fabs(values[n - 1]);
  if (values[0] < -1e4 * rounding)
    return fail_at(place, "the precision matrix is not positive definite: it has the eigenvalue %g",
                   values[0]);
  if (values[0] <= rounding && !variable->prior.proper)
    warn(&model->base.context->warnings,
         "%s: the precision matrix is singular and the prior is flat, so only observations can "
         "make the posterior proper",
         node_place(scratch, place));
  return 0;
}

static PetscErrorCode read_mean(Gaussian *model) {
  Context *context = model->base.context;
  const Node *mean = node_get(model->base.section, "mean");
  int size = model->base.variable->size, count = node_length(mean);
  model->mean = NEW(context->arena, double, size);
  if (mean && count != 1 && count != size)
    return fail_at(mean, "mean has %d values, but '%s' has %d", count, model->base.variable->name,
                   size);
  for (int i = 0; i < count; i++)
    PetscCall(read_number(context->scope, node_item(mean, i), "mean", &model->mean[i]));
  fill_doubles(model->mean + count, model->mean[0], size - count);
  return 0;
}

static PetscErrorCode read_gaussian(Forward *forward) {
  Gaussian *model = (Gaussian *)forward;
  const Table *table = NULL;
  PetscCall(adjacency_read(forward, "precision", (Column){.name = "value", .header = "value"},
                           &table, &model->precision));
  PetscCall(check_triangle(model, table));
  PetscCall(check_definite(model));
  return read_mean(model);
}

static void describe(const Forward *forward, Buffer *text) {
  buffer_format(text, "a Gaussian in '%s', whose precision matrix has %zu entries",
                forward->variable->name,
                ((const Gaussian *)forward)->precision.starts[forward->variable->size]);
}

const ForwardType forward_gaussian = {.name = "gaussian",
                                      .keys = "type, variable, precision, mean",
                                      .size = sizeof(Gaussian),
                                      .read = read_gaussian,
                                      .describe = describe,
                                      .energy = energy,
                                      .energy_change = energy_change};
