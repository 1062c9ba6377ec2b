#include "solver/time/vector.h"

#include <math.h>
#include <stdlib.h>

// Elementwise loops round alike at any vector width, so a resumed run may change machine.
#if defined(__x86_64__)
#define WIDE __attribute__((target_clones("avx2", "default")))
#else
#define WIDE
#endif

typedef struct {
  struct _N_VectorContent_Serial serial; // first, so that SUNDIALS' own operations still apply
  MPI_Comm comm;
  double global_size;
  double values[];
} Content;

static double reduce(N_Vector x, double value, MPI_Op operation) {
  const Content *content = x->content;
  if (content->comm != MPI_COMM_SELF)
    MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_DOUBLE, operation, content->comm);
  return value;
}

WIDE static void linear_sum(double a, N_Vector x, double b, N_Vector y, N_Vector z) {
  const double *xs = NV_DATA_S(x), *ys = NV_DATA_S(y);
  double *zs = NV_DATA_S(z);
  for (sunindextype i = 0, n = NV_LENGTH_S(z); i < n; i++) zs[i] = a * xs[i] + b * ys[i];
}

WIDE static void scale(double a, N_Vector x, N_Vector z) {
  const double *xs = NV_DATA_S(x);
  double *zs = NV_DATA_S(z);
  for (sunindextype i = 0, n = NV_LENGTH_S(z); i < n; i++) zs[i] = a * xs[i];
}

WIDE static void fill(double value, N_Vector z) {
  double *zs = NV_DATA_S(z);
  for (sunindextype i = 0, n = NV_LENGTH_S(z); i < n; i++) zs[i] = value;
}

// IDA passes z as the first term or as none, so that summing in place is safe.
WIDE static int linear_combination(int count, double *factors, N_Vector *terms, N_Vector z) {
  double *zs = NV_DATA_S(z);
  scale(factors[0], terms[0], z);
  for (int k = 1; k < count; k++) {
    const double *xs = NV_DATA_S(terms[k]), factor = factors[k];
    for (sunindextype i = 0, n = NV_LENGTH_S(z); i < n; i++) zs[i] += factor * xs[i];
  }
  return 0;
}

WIDE static double weighted_rms(N_Vector x, N_Vector w) {
  enum { LANES = 8 };
  const double *xs = NV_DATA_S(x), *ws = NV_DATA_S(w);
  double lanes[LANES] = {0}, sum = 0;
  sunindextype i = 0, n = NV_LENGTH_S(x);
  for (; i + LANES <= n; i += LANES)
    for (int k = 0; k < LANES; k++) lanes[k] += (xs[i + k] * ws[i + k]) * (xs[i + k] * ws[i + k]);
  for (; i < n; i++) sum += (xs[i] * ws[i]) * (xs[i] * ws[i]);
  for (int k = 0; k < LANES; k++) sum += lanes[k];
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
  Content *content = x ? calloc(1, sizeof *content + (size_t)local_size * sizeof(double)) : NULL;
  if (!content) {
    N_VFreeEmpty(x);
    return NULL;
  }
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
