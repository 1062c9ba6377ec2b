// The numerical experiment of Ding, Li, Lu and Wright (2021): the error in the second moments of
// ten stiff coordinates among a hundred, against the partial derivatives spent.
//
//   paper_experiment CHAINS FOLDER [PRECISION.csv]
//
// The other ninety coordinates are independent of the ten. So their steps are counted, and set the
// selection probabilities, but are not taken: the law of the ten is exactly the same.
#include "app/parallel/collectives.h"
#include "app/parallel/runtime.h"
#include "app/report/page.h"
#include "app/system/disk.h"
#include "app/system/terminal.h"
#include "models/input/table/table.h"
#include "solver/base/dense.h"
#include "solver/base/numbers.h"
#include "solver/sampling/kernels/kernel.h"

enum { DIMENSION = 100, STIFF = 10, ENTRIES = STIFF * STIFF, BATCHES = 8 };

static const int COSTS[] = {2000,  5000,  10000,  15000,  20000, 30000,
                            50000, 70000, 100000, 200000, 400000};
enum { POINTS = COUNT_OF(COSTS) };

typedef struct {
  const char *method, *selection;
  double h;
} Scheme;

static const Scheme SCHEMES[] = {{"rc-ulmc", "optimal", 1e-4},
                                 {"rc-ulmc", "uniform", 1e-4},
                                 {"ulmc", "", 0.01},
                                 {"ulmc", "", 0.005},
                                 {"ulmc", "", 0.002}};

typedef struct {
  Target target;
  double precision[ENTRIES], covariance[ENTRIES], root[ENTRIES];
} Gaussian;

typedef double SecondMoments[BATCHES][POINTS][ENTRIES];

static PetscErrorCode rise(Target *target, Direction direction, double step, double *result) {
  const double *row = ((const Gaussian *)target)->precision + (size_t)direction.first * STIFF;
  double slope = row[direction.first] * step / 2;
  for (int j = 0; j < STIFF; j++) slope += row[j] * target->point->x[j];
  *result = slope * step;
  return 0;
}

// The paper's Gamma^T Gamma, with Gamma = T + (d / 10) I and T standard normal.
static void draw_precision(double *precision) {
  Stream stream = stream_create(1, STREAM_SIMULATION, 0);
  double gamma[ENTRIES];
  for (int k = 0; k < ENTRIES; k++) {
    precision[k] = k % (STIFF + 1) == 0;
    gamma[k] = stream_normal(&stream) + precision[k] * DIMENSION / 10;
  }
  dense_congruence(STIFF, gamma, precision, precision);
}

static PetscErrorCode read_precision(Arena *arena, const char *path, double *precision) {
  Column columns[] = {{.name = "i", .header = "i"},
                      {.name = "j", .header = "j"},
                      {.name = "value", .header = "value"}};
  Table table = {.column_count = 3, .columns = columns};
  Files *files = files_beside(arena, path, &path);
  PetscCall(table_read(arena, files, path, true, &table));
  for (int row = 0; row < table.rows; row++) {
    double i = columns[0].values[row], j = columns[1].values[row], value = columns[2].values[row];
    if (j < 0 || j > i || (i >= STIFF && (i != j || value != 1)))
      return fail_in_row(
          &table, row, "%s",
          "this is not the lower triangle of a 10 x 10 block followed by the identity");
    if (i < STIFF) precision[(int)i * STIFF + (int)j] = precision[(int)j * STIFF + (int)i] = value;
  }
  return 0;
}

static PetscErrorCode invert(Gaussian *gaussian) {
  double vectors[ENTRIES], values[STIFF];
  copy_doubles(vectors, gaussian->precision, ENTRIES);
  PetscCall(dense_eigen(STIFF, vectors, values));
  for (int i = 0; i < STIFF; i++) values[i] = 1 / values[i];
  dense_from_eigen(STIFF, vectors, values, gaussian->covariance);
  for (int i = 0; i < STIFF; i++) values[i] = sqrt(values[i]);
  dense_from_eigen(STIFF, vectors, values, gaussian->root);
  return 0;
}

// Returns the share of all steps that fall on the ten.
static double tune(const Scheme *scheme, const Gaussian *gaussian, Tuning *tuning) {
  double stiff = 0;
  for (size_t i = 0; i < STIFF; i++)
    stiff += tuning->probability[i] =
        scheme->selection[0] == 'o' ? cbrt(square(gaussian->precision[i * (STIFF + 1)])) : 1;
  double total = stiff + DIMENSION - STIFF;
  for (int i = 0; i < STIFF; i++)
    tuning->step[i] = *scheme->selection ? scheme->h * total / tuning->probability[i] : scheme->h;
  tuning_set_selection(tuning);
  return stiff / total;
}

static PetscErrorCode run_chain(const Scheme *scheme, Gaussian *gaussian, int number,
                                double moments[POINTS][ENTRIES]) {
  SCOPED_ARENA(arena);
  const Kernel *kernel = kernel_find(scheme->method, "euler");
  Tuning *tuning = tuning_create(arena, BASIS_NATURAL, STIFF);
  Chain chain =
      chain_create(arena, STIFF, stream_create(1 + (scheme - SCHEMES), STREAM_CHAIN, number));
  KernelContext context = {.target = &gaussian->target,
                           .tuning = tuning,
                           .chain = &chain,
                           .work = NEW(arena, double, KERNEL_WORK_VECTORS *STIFF)};
  gsl_rng generator = stream_as_gsl(&chain.stream);
  double share = tune(scheme, gaussian, tuning), *x = chain.point.x;
  fill_doubles(x, 0.5, STIFF);
  for (size_t i = 0; i < STIFF; i++)
    direction_add((Direction){0, STIFF, gaussian->root + i * STIFF}, stream_normal(&chain.stream),
                  x);
  kernel_draw_momentum(kernel, tuning, &chain);
  target_attach(&gaussian->target, &chain.point);
  for (int point = 0; point < POINTS; point++) {
    unsigned cost = COSTS[point] - (point ? COSTS[point - 1] : 0);
    for (unsigned steps = kernel->by_coordinate ? gsl_ran_binomial(&generator, share, cost)
                                                : cost / DIMENSION;
         steps > 0; steps--)
      PetscCall(kernel->step(&context));
    for (int k = 0; k < ENTRIES; k++) moments[point][k] += x[k / STIFF] * x[k % STIFF];
  }
  return 0;
}

static double spectral_distance(const double *a, double scale, const double *b) {
  double difference[ENTRIES], values[STIFF];
  for (int k = 0; k < ENTRIES; k++) difference[k] = scale * a[k] - b[k];
  return dense_eigen(STIFF, difference, values) ? NAN : fmax(-values[0], values[STIFF - 1]);
}

// `noise` is the expected norm of the Monte Carlo error, from the scatter between batches.
static void add_curve(const Scheme *scheme, const Gaussian *gaussian, SecondMoments moments,
                      int chains, Buffer *table, Page *page) {
  plot(page, "$s%td << END\n", scheme - SCHEMES);
  for (int point = 0; point < POINTS; point++) {
    double mean[ENTRIES] = {0}, noise = 0;
    for (int k = 0; k < BATCHES * ENTRIES; k++)
      mean[k % ENTRIES] += moments[k / ENTRIES][point][k % ENTRIES] / chains;
    for (int b = 0; b < BATCHES; b++)
      noise += spectral_distance(moments[b][point], (double)BATCHES / chains, mean) / BATCHES /
               sqrt(BATCHES - 1);
    double error = spectral_distance(mean, 1, gaussian->covariance);
    buffer_format(table, "%s,%s,%g,%d,%.6g,%.3g\n", scheme->method, scheme->selection, scheme->h,
                  COSTS[point], error, noise);
    plot(page, "%d %g\n", COSTS[point], error);
  }
  plot(page, "END\n");
}

static PetscErrorCode write_results(Page *page, const Buffer *table, const char *folder,
                                    int chains) {
  page_figure(page, 900, 520,
              arena_format(page->arena,
                           "The spectral norm of the error in the second moments, over %d chains",
                           chains));
  plot_axis(page, "x", (Axis){"partial derivatives", 1.8e3, 4.5e5, true}, 700);
  plot_axis(page, "y", (Axis){"error", 1e-4, 4, true}, 300);
  plot(page, "set key bottom left\nplot ");
  for (int s = 0; s < COUNT_OF(SCHEMES); s++)
    plot(page, "$s%d w lp lw 2 pt %d lc '%s' title '%s %s h = %g'%s", s, 5 + 2 * s, COLOURS[s],
         SCHEMES[s].method, SCHEMES[s].selection, SCHEMES[s].h,
         s + 1 < COUNT_OF(SCHEMES) ? ", " : "\n");
  PetscCall(make_folder(folder));
  PetscCall(
      write_whole_file(join_path(page->arena, folder, "errors.csv"), table->data, table->size));
  printf("Wrote errors.csv and errors.html in %s\n", folder);
  return page_write(page, join_path(page->arena, folder, "errors.html"));
}

static PetscErrorCode experiment(int chains, const char *folder, const char *precision) {
  static const TargetType type = {.rise = rise};
  SCOPED_ARENA(arena);
  Gaussian gaussian = {.target = {.type = &type, .dimension = STIFF}};
  Page page = page_create(arena, "Error against cost on the skewed Gaussian");
  Buffer *table = buffer_create(arena);
  PetscCall(runtime_prepare());
  PetscCall(runtime_start((Words){0}));
  if (precision) PetscCall(read_precision(arena, precision, gaussian.precision));
  if (!precision) draw_precision(gaussian.precision);
  PetscCall(invert(&gaussian));
  buffer_text(table, "method,selection,h,cost,error,noise\n");
  for (const Scheme *scheme = SCHEMES; scheme < SCHEMES + COUNT_OF(SCHEMES); scheme++) {
    SecondMoments *moments = NEW(arena, SecondMoments, 1);
    print_message("%s %s h = %g, %d chains", scheme->method, scheme->selection, scheme->h, chains);
    for (int c = comm_rank(runtime_world()); c < chains; c += comm_size(runtime_world()))
      PetscCall(run_chain(scheme, &gaussian, c, (*moments)[c % BATCHES]));
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, moments, BATCHES * POINTS * ENTRIES, MPI_DOUBLE,
                               MPI_SUM, runtime_world()));
    add_curve(scheme, &gaussian, *moments, chains, table, &page);
  }
  return rank_is_root() ? write_results(&page, table, folder, chains) : 0;
}

int main(int count, char **words) {
  int chains = count > 2 ? (int)clamp(strtod(words[1], NULL), 0, 1e9) : 0;
  PetscErrorCode code = chains < 1 || count > 4
                            ? fail_input("usage: paper_experiment CHAINS FOLDER [PRECISION.csv]")
                            : experiment((chains + BATCHES - 1) / BATCHES * BATCHES, words[2],
                                         count > 3 ? words[3] : NULL);
  if (code) print_message("%s", error_message());
  runtime_end();
  return code != 0;
}
