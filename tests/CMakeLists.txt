pkg_check_modules(CMOCKA REQUIRED IMPORTED_TARGET cmocka)

file(GLOB suites CONFIGURE_DEPENDS unit/test_*.c)
add_executable(unit_tests unit/main.c unit/support.c ${suites})
target_link_libraries(unit_tests PRIVATE rculmc_app PkgConfig::CMOCKA)
foreach(path ${suites})
  string(REGEX REPLACE ".*/test_(.*)\\.c$" "\\1" suite ${path})
  add_test(NAME ${suite} COMMAND unit_tests ${suite})
  set_tests_properties(${suite} PROPERTIES TIMEOUT 600
    ENVIRONMENT "LSAN_OPTIONS=suppressions=${CMAKE_CURRENT_SOURCE_DIR}/leaks.supp:print_suppressions=0")
endforeach()

# Plug-ins for the program tests. They are built here so that the linters see them too.
add_library(fin MODULE ${PROJECT_SOURCE_DIR}/configs/fin-plugin/fin.c)
add_library(petsc_plugin MODULE program/petsc_plugin.c)
foreach(plugin fin petsc_plugin)
  target_include_directories(${plugin} PRIVATE ${PROJECT_SOURCE_DIR}/models/forward/external)
  target_link_libraries(${plugin} PRIVATE rculmc_settings m)
  set_target_properties(${plugin} PROPERTIES PREFIX "" LIBRARY_OUTPUT_DIRECTORY ${CMAKE_BINARY_DIR})
endforeach()
target_link_libraries(petsc_plugin PRIVATE PkgConfig::PETSC MPI::MPI_C)

foreach(program timings paper_experiment)
  add_executable(${program} bench/${program}.c)
  target_link_libraries(${program} PRIVATE rculmc_app)
endforeach()

# Without libFuzzer the targets are only compiled, which keeps them in step with the code.
foreach(reader table problem)
  if(RCULMC_SANITIZE MATCHES "fuzzer")
    add_executable(fuzz_${reader} fuzz/${reader}.c)
    target_link_options(fuzz_${reader} PRIVATE -fsanitize=fuzzer)
  else()
    add_library(fuzz_${reader} OBJECT fuzz/${reader}.c)
  endif()
  target_link_libraries(fuzz_${reader} PRIVATE rculmc_models)
endforeach()
