cmake_minimum_required(VERSION 3.22)
project(rculmc VERSION 0.2.0 LANGUAGES C
        DESCRIPTION "Bayesian inversion of PDE models, from a YAML file to a posterior")

include(GNUInstallDirs)
include(CTest)

option(RCULMC_WERROR "Treat compiler warnings as errors" OFF)
set(RCULMC_SANITIZE "" CACHE STRING "Sanitizers to build with, such as address,undefined")

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
set(CMAKE_C_STANDARD 11)
set(CMAKE_C_STANDARD_REQUIRED ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${CMAKE_BINARY_DIR})
set(CMAKE_INSTALL_RPATH_USE_LINK_PATH ON)

include(app/packaging/libraries.cmake)

# Settings for all of our code. Contraction is off so that results do not depend on the processor.
add_library(rculmc_settings INTERFACE)
target_include_directories(rculmc_settings INTERFACE ${PROJECT_SOURCE_DIR})
target_include_directories(rculmc_settings SYSTEM INTERFACE ${IDA_INCLUDE_DIR} ${RANDOM123_INCLUDE_DIR}
                           ${SUITESPARSE_INCLUDE_DIR})
target_compile_definitions(rculmc_settings INTERFACE _GNU_SOURCE)
target_compile_options(rculmc_settings INTERFACE
  -Wall -Wextra -Wshadow -Wstrict-prototypes -Wformat=2 -Wno-format-nonliteral -Wno-format-truncation
  "$<$<C_COMPILER_ID:Clang>:-Wno-unknown-warning-option;-Wno-pass-failed>"
  -ffp-contract=off -fno-math-errno -fopenmp-simd
  -ffile-prefix-map=${PROJECT_SOURCE_DIR}/= $<$<BOOL:${RCULMC_WERROR}>:-Werror>)
if(RCULMC_SANITIZE)
  target_compile_options(rculmc_settings INTERFACE -fsanitize=${RCULMC_SANITIZE} -fno-sanitize-recover=all -fno-omit-frame-pointer)
  target_link_options(rculmc_settings INTERFACE -fsanitize=${RCULMC_SANITIZE})
endif()

# One library for each layer; each sees only those below it.
foreach(layer solver models app)
  file(GLOB_RECURSE ${layer}_sources CONFIGURE_DEPENDS ${layer}/*.c)
endforeach()
list(FILTER app_sources EXCLUDE REGEX "/app/main.c$")

set(tree solver/pde/tree)
set_source_files_properties(${tree}/eliminate_avx512.c PROPERTIES COMPILE_OPTIONS "-mavx512f;-ffp-contract=fast")
set_source_files_properties(${tree}/eliminate_avx2.c PROPERTIES COMPILE_OPTIONS "-mavx2;-mfma;-ffp-contract=fast")
set_source_files_properties(solver/formula/engine_avx512.c PROPERTIES COMPILE_OPTIONS "-mavx512f")
set_source_files_properties(solver/formula/engine_avx2.c PROPERTIES COMPILE_OPTIONS "-mavx2;-mfma")
if(NOT CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  list(FILTER solver_sources EXCLUDE REGEX "_avx")
endif()

add_library(rculmc_solver STATIC ${solver_sources})
target_link_libraries(rculmc_solver PUBLIC rculmc_settings PkgConfig::SLEPC PkgConfig::PETSC MPI::MPI_C ${sundials_libraries}
                      ${UMFPACK_LIBRARY} ${CHOLMOD_LIBRARY} ${GSL_LIBRARY} PkgConfig::NUMERICS ${CMAKE_DL_LIBS} m)

add_library(rculmc_models STATIC ${models_sources})
target_link_libraries(rculmc_models PUBLIC rculmc_solver PkgConfig::READERS ${CSV_LIBRARY} ${CMAKE_DL_LIBS})

add_library(rculmc_app STATIC ${app_sources})
target_link_libraries(rculmc_app PUBLIC rculmc_models PkgConfig::WRITERS)
set(examples_destination ${CMAKE_INSTALL_DATADIR}/rculmc/examples)
file(RELATIVE_PATH examples_from_bin ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_DATADIR}/rculmc/examples)
target_compile_definitions(rculmc_app PRIVATE RCULMC_VERSION="${PROJECT_VERSION}"
  RCULMC_MPIEXEC="${MPIEXEC_EXECUTABLE}" RCULMC_MPI_HAS_PMI=${mpi_has_pmi}
  RCULMC_EXAMPLES_FROM_BIN="${examples_from_bin}")

add_executable(rculmc app/main.c)
target_link_libraries(rculmc PRIVATE rculmc_app)

include(app/packaging/install.cmake)

if(BUILD_TESTING)
  add_subdirectory(tests)
endif()
