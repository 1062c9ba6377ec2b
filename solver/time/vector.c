// The vector operations that IDA calls most, vectorised and reduced over the ranks.
#include "solver/time/vector.h"

#include "solver/base/numbers.h"

#include <stdlib.h>
#include <string.h>

// Values are followed by zeros, up to a multiple of PADDING.
enum { LANES = 4, PADDING = 4 * LANES };
typedef double Lanes __attribute__((vector_size(LANES * sizeof(double)), may_alias));

typedef struct {
  struct _N_VectorContent_Serial serial; // first, so that SUNDIALS' own operations still apply
  MPI_Comm comm;
  double global_size;
  _Alignas(64) double values[];
} Content;

static double reduce(N_Vector x, double value, MPI_Op operation) {
  const Content *content = x->content;
  if (content->comm != MPI_COMM_SELF)
    MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_DOUBLE, operation, content->comm);
  return value;
}

STATIC_WIDE void linear_sum(double a, N_Vector x, double b, N_Vector y, N_Vector z) {
  const double *xs = NV_DATA_S(x), *ys = NV_DATA_S(y);
  double *zs = NV_DATA_S(z);
  int n = (int)NV_LENGTH_S(z);
#pragma omp simd
  for (int i = 0; i < n; i++) zs[i] = a * xs[i] + b * ys[i];
}

STATIC_WIDE void scale(double a, N_Vector x, N_Vector z) {
  const double *xs = NV_DATA_S(x);
  double *zs = NV_DATA_S(z);
  int n = (int)NV_LENGTH_S(z);
#pragma omp simd
  for (int i = 0; i < n; i++) zs[i] = a * xs[i];
}

STATIC_WIDE void fill(double value, N_Vector z) {
  double *zs = NV_DATA_S(z);
  for (sunindextype i = 0, n = NV_LENGTH_S(z); i < n; i++) zs[i] = value;
}

// Sums a few lanes at a time in registers. The padding makes the last group whole.
STATIC_WIDE int linear_combination(int count, double *factors, N_Vector *terms, N_Vector z) {
  for (sunindextype i = 0, n = NV_LENGTH_S(z); i < n; i += PADDING) {
    Lanes sums[PADDING / LANES] = {{0}}, *zs = (Lanes *)(NV_DATA_S(z) + i);
    for (int k = 0; k < count; k++) {
      const Lanes *xs = (const Lanes *)(((const Content *)terms[k]->content)->values + i);
      for (int j = 0; j < PADDING / LANES; j++) sums[j] += factors[k] * xs[j];
    }
    for (int j = 0; j < PADDING / LANES; j++) zs[j] = sums[j];
  }
  return 0;
}

STATIC_WIDE double weighted_rms(N_Vector x, N_Vector w) {
  const double *xs = NV_DATA_S(x), *ws = NV_DATA_S(w);
  Lanes low = {0}, high = {0};
  for (sunindextype i = 0, n = NV_LENGTH_S(x); i < n; i += 2 * LANES) {
    Lanes first = *(const Lanes *)(xs + i) * *(const Lanes *)(ws + i);
    Lanes second = *(const Lanes *)(xs + i + LANES) * *(const Lanes *)(ws + i + LANES);
    low += first * first;
    high += second * second;
  }
  low += high;
  double sum = (low[0] + low[1]) + (low[2] + low[3]);
  return sqrt(reduce(x, sum, MPI_SUM) / ((const Content *)x->content)->global_size);
}

static double smallest(N_Vector x) {
  return reduce(x, N_VMin_Serial(x), MPI_MIN);
}

static double largest_magnitude(N_Vector x) {
  return reduce(x, N_VMaxNorm_Serial(x), MPI_MAX);
}

static N_Vector clone_vector(N_Vector x) {
  const Content *content = x->content;
  return vector_create(x->sunctx, content->comm, (int)NV_LENGTH_S(x), content->global_size);
}

static void destroy_vector(N_Vector x) {
  free(x->content);
  N_VFreeEmpty(x);
}

N_Vector vector_create(SUNContext context, MPI_Comm comm, int local_size, double global_size) {
  N_Vector x = N_VNewEmpty(context);
  size_t bytes = sizeof(Content) + ((size_t)local_size / PADDING + 1) * PADDING * sizeof(double);
  Content *content = x ? aligned_alloc(_Alignof(Content), bytes) : NULL;
  if (!content) {
    N_VFreeEmpty(x);
    return NULL;
  }
  memset(content, 0, bytes);
  content->serial.length = local_size;
  content->serial.data = content->values;
  content->comm = comm;
  content->global_size = global_size;
  x->content = content;
  *x->ops = (struct _generic_N_Vector_Ops){.nvclone = clone_vector,
                                           .nvdestroy = destroy_vector,
                                           .nvgetarraypointer = N_VGetArrayPointer_Serial,
                                           .nvlinearsum = linear_sum,
                                           .nvconst = fill,
                                           .nvscale = scale,
                                           .nvlinearcombination = linear_combination,
                                           .nvwrmsnorm = weighted_rms,
                                           .nvmin = smallest,
                                           .nvmaxnorm = largest_magnitude,
                                           .nvprod = N_VProd_Serial,
                                           .nvdiv = N_VDiv_Serial,
                                           .nvabs = N_VAbs_Serial,
                                           .nvinv = N_VInv_Serial,
                                           .nvaddconst = N_VAddConst_Serial};
  return x;
}
