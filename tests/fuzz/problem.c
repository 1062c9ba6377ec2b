// Any bytes must give a problem, or an input error. Files come from memory only, and nothing is
// run.
#include "models/posterior/posterior.h"

#include <gsl/gsl_errno.h>

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size) {
  static const char *const names[] = {"wells.csv",  "thermocouples.csv", "sensors.csv", "traps.csv",
                                      "clinic.csv", "gauges.csv",        "data.csv"};
  static const char data[] = "i,j,value,x,y,head,deflection,distance_m,hours,drawdown_m,position_m,"
                             "warming_K,depth_m,seconds,celsius,distance_km,year,count,day,sick\n"
                             "0,0,1,0.1,0.2,1,1,2,1,1,0.1,1,0.01,1,1,1,1,1,1,1\n1,1,2,0.3,0.4,2,2,"
                             "3,2,2,0.2,2,0.02,2,2,2,2,2,2,2\n";
  static bool ready;
  if (!ready) ready = !error_install_handler();
  gsl_set_error_handler_off();
  SCOPED_ARENA(arena);
  Files *files = files_in_memory(arena);
  Problem *problem = NULL;
  files_add(files,
            (File){"problem.yaml", arena_substring(arena, (const char *)bytes, size), size, false});
  for (int k = 0; k < COUNT_OF(names); k++)
    files_add(files, (File){names[k], data, sizeof data - 1, false});
  PetscErrorCode code =
      problem_load(arena, (Recipe){.files = files, .name = "problem.yaml"}, &problem);
  if (!code) code = posterior_check(problem);
  if (code && code != ERROR_INPUT) abort();
  return 0;
}
