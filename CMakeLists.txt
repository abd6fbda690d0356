cmake_minimum_required(VERSION 3.18)
project(hornbeam LANGUAGES CXX)

option(HORNBEAM_WERROR "Treat the kernel's warnings as errors" OFF)
option(HORNBEAM_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer" OFF)
option(HORNBEAM_FUZZ "With the sanitizers and clang, report coverage to libFuzzer" OFF)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)

find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(nanobind CONFIG REQUIRED)
find_package(Threads REQUIRED)

if(HORNBEAM_SANITIZE)
  add_compile_options(-fsanitize=address,undefined -fno-sanitize-recover=all -g -O1)
  add_compile_definitions(_GLIBCXX_ASSERTIONS)
  add_link_options(-fsanitize=address,undefined)
endif()
if(HORNBEAM_FUZZ)
  # The runtime that atheris ships has no checks of C++ types.
  add_compile_options(-fsanitize=fuzzer-no-link -fno-sanitize=vptr,function -gline-tables-only)
endif()

file(GLOB_RECURSE sources CONFIGURE_DEPENDS kernel/*.cpp)
# No -march flag: sets/loops.cpp picks its vector code at run time, so one wheel suits every CPU.
nanobind_add_module(_kernel NOMINSIZE NB_SUPPRESS_WARNINGS ${sources})
target_include_directories(_kernel PRIVATE kernel)
target_link_libraries(_kernel PRIVATE Threads::Threads)
# Fused multiply-add would round differently from one CPU to the next.
target_compile_options(_kernel PRIVATE -Wall -Wextra -ffp-contract=off)
if(HORNBEAM_WERROR)
  target_compile_options(_kernel PRIVATE -Werror)
endif()

include(CheckIPOSupported)
check_ipo_supported(RESULT can_inline_across_files)
if(can_inline_across_files AND NOT HORNBEAM_SANITIZE)
  set_target_properties(_kernel PROPERTIES INTERPROCEDURAL_OPTIMIZATION ON)
endif()

install(TARGETS _kernel LIBRARY DESTINATION hornbeam)
