// Holds a batch's requests, and saves and restores them.
#include "solver/sampling/target/batch.h"

#include "solver/base/numbers.h"

#include <limits.h>

Batch *batch_create(Arena *arena, const Target *target) {
  Batch batch = {.dimension = target->dimension,
                 .residuals = PetscMax(0, target->residual_count),
                 .outputs = target->output_count,
                 .requests = buffer_create(arena),
                 .offsets = buffer_create(arena)};
  return COPY(arena, Batch, &batch, 1);
}

void batch_clear(Batch *batch) {
  batch->count = 0;
  buffer_clear(batch->requests);
  buffer_clear(batch->offsets);
}

void batch_reset(Batch *batch, bool in_scores, Fidelity fidelity) {
  batch_clear(batch);
  batch->in_scores = in_scores;
  batch->fidelity = fidelity;
}

static size_t request_bytes(const Batch *batch, int count) {
  return sizeof(Request) + ((size_t)batch->dimension + count) * sizeof(double);
}

static Request *add(Batch *batch, const double *x, int wants, int count) {
  size_t bytes = request_bytes(batch, count);
  buffer_append(batch->offsets, &batch->requests->size, sizeof(size_t));
  Request *request = memset(buffer_extend(batch->requests, bytes), 0, bytes);
  request->wants = wants;
  request->fidelity = batch->fidelity;
  request->count = count;
  if (x) copy_doubles(request->x, x, batch->dimension);
  batch->count++;
  return request;
}

Request *batch_add(Batch *batch, const double *x, int wants) {
  int count = wants & WANT_WEIGHTS     ? 2 * batch->residuals
              : wants & WANT_RESIDUALS ? batch->residuals
              : wants & WANT_OUTPUTS   ? batch->outputs
                                       : 0;
  return add(batch, x, wants, count);
}

Request *batch_add_coordinates(Batch *batch, const Point *point, int wants, int count,
                               double factor, const double *lengths) {
  Request *request = add(batch, point->x, wants, count);
  request->f = point->f;
  add_scaled(request->x + batch->dimension, factor, lengths, count);
  return request;
}

void batch_append(Batch *batch, const Batch *more) {
  for (int k = 0; k < more->count; k++) {
    const Request *request = batch_at(more, k);
    memcpy(add(batch, NULL, request->wants, request->count), request,
           request_bytes(batch, request->count));
  }
}

Request *batch_at(const Batch *batch, int index) {
  const size_t *offsets = (const void *)batch->offsets->data;
  return (void *)(batch->requests->data + offsets[index]);
}

static bool is_by_coordinate(int wants) {
  return wants & (WANT_RISES | WANT_SCALES);
}

void batch_archive_answer(Batch *batch, int index, Archive *archive) {
  Request *request = batch_at(batch, index);
  bool by_coordinate = is_by_coordinate(request->wants);
  ARCHIVE(archive, request->done);
  ARCHIVE(archive, request->f);
  ARCHIVE_ARRAY(archive, request->x,
                batch->dimension + (request->done || by_coordinate ? request->count : 0));
  if (by_coordinate) archive_count(archive, &request->measured, request->count);
}

static void archive_request(Batch *batch, int index, Archive *archive) {
  Request question = archive->output ? *batch_at(batch, index) : (Request){0};
  int fidelity = (int)(archive->output ? question.fidelity : batch->fidelity);
  ARCHIVE(archive, question.wants);
  if (archive_is_from(archive, 5)) archive_count(archive, &fidelity, FIDELITY_CORRECTED);
  if (is_by_coordinate(question.wants)) archive_count(archive, &question.count, batch->dimension);
  if (!archive->output) {
    Request *request = is_by_coordinate(question.wants)
                           ? add(batch, NULL, question.wants, question.count)
                           : batch_add(batch, NULL, question.wants);
    request->fidelity = fidelity;
  }
  batch_archive_answer(batch, index, archive);
}

static void archive_requests(Batch *batch, Archive *archive) {
  int count = batch->count;
  archive_count(archive, &count, INT_MAX);
  if (!archive->output) batch_clear(batch);
  for (int k = 0; k < count && !archive->overrun; k++) archive_request(batch, k, archive);
}

void batch_archive(Batch *batch, Archive *archive) {
  ARCHIVE(archive, batch->in_scores);
  ARCHIVE(archive, batch->fidelity);
  archive_requests(batch, archive);
}

void batch_restore_old_survey(Batch *batch, Archive *archive) {
  batch->in_scores = true;
  archive_requests(batch, archive);
}

void batch_restore_old_solves(Batch *batch, Archive *archive) {
  SCOPED_ARENA(scratch);
  Buffer *bytes = buffer_create(scratch);
  archive_buffer(archive, bytes);
  Archive rows = archive_restoring(bytes->data, bytes->size);
  rows.format = archive->format;
  batch_reset(batch, false, FIDELITY_FULL);
  while (rows.input < rows.end && !rows.overrun) {
    Request *request = batch_add(batch, NULL, WANT_OUTPUTS);
    ARCHIVE(&rows, request->fidelity);
    ARCHIVE(&rows, request->done);
    archive_old_padding(&rows, 3);
    ARCHIVE(&rows, request->f);
    ARCHIVE_ARRAY(&rows, request->x, batch->dimension + batch->outputs);
  }
  archive->overrun |= rows.overrun;
}
