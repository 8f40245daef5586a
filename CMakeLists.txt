cmake_minimum_required(VERSION 3.22)
project(gr-twrelay LANGUAGES CXX C)

option(TWRELAY_WERROR "Treat compiler warnings as errors" OFF)
option(TWRELAY_SANITIZE "Build with AddressSanitizer and UBSan; see scripts/sanitize" OFF)
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
find_program(CMAKE_CXX_COMPILER_LAUNCHER ccache)
if(NOT CMAKE_CXX_COMPILER_LAUNCHER)
  unset(CMAKE_CXX_COMPILER_LAUNCHER CACHE)
endif()
set(CMAKE_INSTALL_RPATH_USE_LINK_PATH ON) # for a GNU Radio outside the system's folders

include(cmake/PickPython.cmake)
find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
include(cmake/PythonLayout.cmake)
option(ENABLE_PYTHON "GNU Radio's own Python lookup, which would redefine Python::Module" OFF)
find_package(Gnuradio 3.10 REQUIRED COMPONENTS blocks fec fft)
find_package(pybind11 CONFIG REQUIRED)
find_package(Eigen3 REQUIRED NO_MODULE) # no one way of asking for a version suits 3.4 and 5
if(Eigen3_VERSION VERSION_LESS 3.4)
  message(FATAL_ERROR "Eigen 3.4 or later is needed, not ${Eigen3_VERSION}")
endif()
find_path(XSIMD_INCLUDE_DIR xsimd/xsimd.hpp REQUIRED) # its CMake target on Debian wants xtl too
find_package(Threads REQUIRED)

add_compile_options(-Wall -Wextra -Wpedantic -Wshadow $<$<BOOL:${TWRELAY_WERROR}>:-Werror>)
if(TWRELAY_SANITIZE)
  set(sanitizers -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all)
  add_compile_options(${sanitizers} -fno-omit-frame-pointer -D_GLIBCXX_ASSERTIONS)
  add_link_options(${sanitizers})
endif()

add_subdirectory(lib)
add_subdirectory(python/twrelay/bindings)

install(DIRECTORY python/twrelay DESTINATION ${GR_PYTHON_DIR}/gnuradio
        FILES_MATCHING PATTERN "*.py" PATTERN "*.pyi" PATTERN py.typed PATTERN __pycache__ EXCLUDE)
install(DIRECTORY grc/ DESTINATION ${DATA_ROOT}share/gnuradio/grc/blocks)
install(DIRECTORY examples/ DESTINATION ${DATA_ROOT}share/gnuradio/examples/twrelay
        USE_SOURCE_PERMISSIONS)
if(NOT SKBUILD) # pip makes its own launcher
  file(RELATIVE_PATH PACKAGE_ROOT_FROM_BIN ${CMAKE_INSTALL_PREFIX}/bin ${PACKAGE_ROOT})
  configure_file(apps/twrelay.in twrelay @ONLY)
  install(PROGRAMS ${CMAKE_BINARY_DIR}/twrelay DESTINATION bin)
endif()
