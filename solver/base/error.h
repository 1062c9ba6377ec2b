// Errors travel as PETSc error codes. The first failure leaves one plain sentence for the user.
#pragma once

#include <petscsys.h>
#include <stdbool.h>

enum {
  ERROR_INPUT = PETSC_ERR_USER_INPUT, // the user's file or command line is at fault
  ERROR_RUNNING = PETSC_ERR_USER,     // something broke while running
};

// Each of these records the message and has the error code as its value.
#define fail_input(...) (error_record(__VA_ARGS__), ERROR_INPUT)
#define fail_running(...) (error_record(__VA_ARGS__), ERROR_RUNNING)

#define PRINTF_LIKE(format_at, first_at) __attribute__((format(printf, format_at, first_at)))

void error_record(const char *format, ...) PRINTF_LIKE(1, 2);

// The latest message. It may be an argument of the next error_record.
const char *error_message(void);

// Replaces PETSc's traceback with a recorded message. PetscInitialize need not have run.
PetscErrorCode error_install_handler(void);
