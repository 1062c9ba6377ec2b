// Contracts basis functions with values at the quadrature points:
//   r[i] += sum_q a_q test_i(q),   A[i][j] += sum_q a_q test_i(q) trial_j(q).
#include "solver/fem/element.h"

#include "solver/base/numbers.h"

struct ElementMatrix {
  const double *test, *trial; // tables
  long geometry;
  double *entries;
};

LocalElement *element_create(Arena *arena, const Physics *physics) {
  size_t width = physics->space->width;
  LocalElement element = {.arena = arena,
                          .physics = physics,
                          .points = element_points_create(arena, physics->space),
                          .nodal = NEW(arena, double, width),
                          .matrix = NEW(arena, double, width *width)};
  return COPY(arena, LocalElement, &element, 1);
}

static const short *slots_of(const LocalElement *element, int state) {
  return space_slots(element->physics->space, element->physics->equations[state].order,
                     element->at.cell);
}

static size_t unknown_at(const LocalElement *element, int slot, int state) {
  return (size_t)(element->at.base + element->at.corners[slot]) * element->physics->states + state;
}

// A derivative feels only differences, which keep their digits on top of a large level.
void element_interpolate(const LocalElement *element, const double *vector, int state,
                         Derivative derivative, double *values) {
  const Tabulation *basis = element_basis(element, state);
  const short *slots = slots_of(element, state);
  size_t n = basis->count;
  double first = vector[unknown_at(element, slots[0], state)];
  for (size_t k = 0; k < n; k++)
    element->nodal[k] = vector[unknown_at(element, slots[k], state)] - first;
  for (int q = 0; q < element->points->count; q++)
    values[q] = (derivative == VALUE ? first : 0) +
                dot(basis->tables[derivative] + q * n, element->nodal, n);
}

void element_add_vector(const LocalElement *element, int state, Derivative test,
                        const double *amounts, double *vector) {
  const Tabulation *basis = element_basis(element, state);
  const short *slots = slots_of(element, state);
  size_t n = basis->count;
  fill_doubles(element->nodal, 0, n);
  for (int q = 0; q < element->points->count; q++)
    add_scaled(element->nodal, amounts[q], basis->tables[test] + q * n, n);
  for (size_t k = 0; k < n; k++) vector[unknown_at(element, slots[k], state)] += element->nodal[k];
}

STATIC_WIDE void contract(const LocalElement *element, Block block, const double *amounts,
                          double *restrict entries) {
  const Tabulation *rows = element_basis(element, block.row_state),
                   *columns = element_basis(element, block.column_state);
  size_t m = rows->count, n = columns->count, count = element->points->count;
  const double *test = rows->tables[block.test], *trial = columns->tables[block.trial];
  fill_doubles(entries, 0, m * n);
  for (size_t i = 0; i < m; i++)
    for (size_t q = 0; q < count; q++) {
      double amount = amounts[q] * test[q * m + i];
      for (size_t j = 0; j < n; j++) entries[i * n + j] += amount * trial[q * n + j];
    }
}

static void scatter(const LocalElement *element, const Assembly *assembly, Block block,
                    double factor, const double *entries, double *matrix) {
  const short *rows = slots_of(element, block.row_state),
              *columns = slots_of(element, block.column_state);
  int m = element_basis(element, block.row_state)->count,
      n = element_basis(element, block.column_state)->count;
  matrix += element->at.base +
            block_start(assembly->patch,
                        operator_coupling(assembly->op, block.row_state, block.column_state));
  for (int i = 0; i < m; i++) {
    const int *places = element->at.places + (size_t)rows[i] * assembly->patch->width;
    for (int j = 0; j < n; j++) matrix[places[columns[j]]] += factor * *entries++;
  }
}

void element_add_matrix(const LocalElement *element, const Assembly *assembly, Block block,
                        const double *amounts, double *matrix) {
  contract(element, block, amounts, element->matrix);
  scatter(element, assembly, block, 1, element->matrix, matrix);
}

static ElementMatrix *kept_for(LocalElement *element, Block block) {
  const double *test = element_basis(element, block.row_state)->tables[block.test],
               *trial = element_basis(element, block.column_state)->tables[block.trial];
  size_t width = element->physics->space->width;
  for (int k = 0; k < element->kept_count; k++)
    if (element->kept[k].test == test && element->kept[k].trial == trial) return &element->kept[k];
  APPEND(element->arena, element->kept, element->kept_count,
         (ElementMatrix){test, trial, -1, NEW(element->arena, double, width *width)});
  return &element->kept[element->kept_count - 1];
}

void element_add_uniform(LocalElement *element, const Assembly *assembly, Block block,
                         double factor, double *matrix) {
  ElementMatrix *kept = kept_for(element, block);
  if (kept->geometry != element->points->geometry || kept->geometry == CUT_GEOMETRY)
    contract(element, block, element->points->weights, kept->entries);
  kept->geometry = element->points->geometry;
  scatter(element, assembly, block, factor, kept->entries, matrix);
}
