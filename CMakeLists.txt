cmake_minimum_required(VERSION 3.22)
project(rculmc VERSION 0.1.0 LANGUAGES C
        DESCRIPTION "Bayesian inversion of PDE models, from a YAML file to a posterior")

include(GNUInstallDirs)
include(CTest)

option(RCULMC_WERROR "Treat compiler warnings as errors" OFF)
set(RCULMC_SANITIZE "" CACHE STRING "Sanitizers to build with, such as address,undefined")
set(SUNDIALS_PREFIX "" CACHE PATH "Where SUNDIALS is installed, if not in the system")
set(PETSC_DIR "" CACHE PATH "Where PETSc is, if not in the system")
set(PETSC_ARCH "" CACHE STRING "The build of PETSc within PETSC_DIR, if any")
foreach(name SUNDIALS_PREFIX PETSC_DIR PETSC_ARCH)
  if(NOT ${name} AND DEFINED ENV{${name}})
    set_property(CACHE ${name} PROPERTY VALUE "$ENV{${name}}")
  endif()
endforeach()

# CMake keeps the libraries that it first found, and would ignore a change in silence.
set(library_choice "${PETSC_DIR}|${PETSC_ARCH}|${SUNDIALS_PREFIX}")
if(DEFINED RCULMC_LIBRARY_CHOICE AND NOT RCULMC_LIBRARY_CHOICE STREQUAL library_choice)
  message(FATAL_ERROR "${CMAKE_BINARY_DIR} was set up for another PETSc or SUNDIALS. Remove it, and run again.")
endif()

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
set(CMAKE_C_STANDARD 11)
set(CMAKE_C_STANDARD_REQUIRED ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${CMAKE_BINARY_DIR})
set(CMAKE_INSTALL_RPATH_USE_LINK_PATH ON)

# Libraries
find_package(PkgConfig REQUIRED)
if(PETSC_DIR)
  set(petsc_pkgconfig ${PETSC_DIR}/${PETSC_ARCH}/lib/pkgconfig)
  if(NOT EXISTS ${petsc_pkgconfig}/PETSc.pc AND NOT EXISTS ${petsc_pkgconfig}/petsc.pc)
    message(FATAL_ERROR "PETSC_DIR and PETSC_ARCH lead to ${petsc_pkgconfig}, which has no PETSc.pc")
  endif()
  set(ENV{PKG_CONFIG_PATH} "${petsc_pkgconfig}:$ENV{PKG_CONFIG_PATH}")
  if(EXISTS ${PETSC_DIR}/${PETSC_ARCH}/bin/mpicc) # PETSc built its own MPI, and no other will link
    set(MPI_HOME ${PETSC_DIR}/${PETSC_ARCH})
  endif()
endif()
find_package(MPI REQUIRED COMPONENTS C)
pkg_search_module(PETSC REQUIRED IMPORTED_TARGET PETSc>=3.18 petsc>=3.18)
pkg_check_modules(NUMERICS REQUIRED IMPORTED_TARGET lapacke blas)
pkg_check_modules(READERS REQUIRED IMPORTED_TARGET yaml-0.1 muparser>=2.3.3 jansson libcurl)
pkg_check_modules(WRITERS REQUIRED IMPORTED_TARGET sqlite3 netcdf zlib)
if(SUNDIALS_PREFIX)
  set(sundials_search PATHS ${SUNDIALS_PREFIX} NO_DEFAULT_PATH)
endif()
find_path(IDA_INCLUDE_DIR ida/ida.h ${sundials_search} PATH_SUFFIXES include REQUIRED)
find_library(IDA_LIBRARY sundials_ida ${sundials_search}
             PATH_SUFFIXES lib lib64 lib/${CMAKE_LIBRARY_ARCHITECTURE} REQUIRED)
set(RCULMC_LIBRARY_CHOICE "${library_choice}" CACHE INTERNAL "")
find_path(RANDOM123_INCLUDE_DIR Random123/philox.h REQUIRED)
find_library(GSL_LIBRARY gsl REQUIRED) # without its own slow CBLAS, which pkg-config would add
find_library(CSV_LIBRARY csv REQUIRED)

# Settings for all of our code. Contraction is off so that results do not depend on the processor.
add_library(rculmc_settings INTERFACE)
target_include_directories(rculmc_settings INTERFACE ${PROJECT_SOURCE_DIR})
target_include_directories(rculmc_settings SYSTEM INTERFACE ${IDA_INCLUDE_DIR} ${RANDOM123_INCLUDE_DIR})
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
if(NOT CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  list(FILTER solver_sources EXCLUDE REGEX "eliminate_avx")
endif()

add_library(rculmc_solver STATIC ${solver_sources})
target_link_libraries(rculmc_solver PUBLIC rculmc_settings PkgConfig::PETSC MPI::MPI_C ${IDA_LIBRARY}
                      ${GSL_LIBRARY} PkgConfig::NUMERICS m)

add_library(rculmc_models STATIC ${models_sources})
target_link_libraries(rculmc_models PUBLIC rculmc_solver PkgConfig::READERS ${CSV_LIBRARY} ${CMAKE_DL_LIBS})

add_library(rculmc_app STATIC ${app_sources})
target_link_libraries(rculmc_app PUBLIC rculmc_models PkgConfig::WRITERS)
set(examples_destination ${CMAKE_INSTALL_DATADIR}/rculmc/examples)
file(RELATIVE_PATH examples_from_bin ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_DATADIR}/rculmc/examples)
target_compile_definitions(rculmc_app PRIVATE RCULMC_VERSION="${PROJECT_VERSION}"
  RCULMC_MPIEXEC="${MPIEXEC_EXECUTABLE}" RCULMC_EXAMPLES_FROM_BIN="${examples_from_bin}")

add_executable(rculmc app/main.c)
target_link_libraries(rculmc PRIVATE rculmc_app)

include(app/packaging/install.cmake)

if(BUILD_TESTING)
  add_subdirectory(tests)
endif()
