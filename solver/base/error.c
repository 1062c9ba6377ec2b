// Keeps the latest error message, and turns PETSc's own errors into such messages.
#include "solver/base/error.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

static char latest[4096];

void error_record(const char *format, ...) {
  char message[sizeof latest];
  va_list arguments;
  va_start(arguments, format);
  (void)vsnprintf(message, sizeof message, format, arguments);
  va_end(arguments);
  memcpy(latest, message, strlen(message) + 1);
}

const char *error_message(void) {
  return latest;
}

static PetscErrorCode record_petsc_error(MPI_Comm comm, int line, const char *function,
                                         const char *file, PetscErrorCode code, PetscErrorType type,
                                         const char *detail, void *context) {
  (void)comm, (void)line, (void)file, (void)context;
  if (type == PETSC_ERROR_INITIAL) {
    const char *kind = NULL;
    (void)PetscErrorMessage(code, &kind, NULL);
    const char *cause = detail && strlen(detail) > 1 ? detail : kind;
    error_record("PETSc, in %s: %s", function ? function : "a call", cause ? cause : "error");
  }
  return code;
}

PetscErrorCode error_install_handler(void) {
  return PetscPushErrorHandler(record_petsc_error, NULL);
}
