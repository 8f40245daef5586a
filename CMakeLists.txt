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

include(cmake/PickPython.cmake)
find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
option(ENABLE_PYTHON "GNU Radio's own Python lookup, which would redefine Python::Module" OFF)
find_package(Gnuradio 3.10 REQUIRED COMPONENTS blocks fec fft)
find_package(pybind11 CONFIG REQUIRED)
find_package(Eigen3 3.4 REQUIRED NO_MODULE)
find_path(XSIMD_INCLUDE_DIR xsimd/xsimd.hpp REQUIRED) # its CMake target on Debian wants xtl too
find_package(Threads REQUIRED)

add_compile_options(-Wall -Wextra -Wpedantic -Wshadow $<$<BOOL:${TWRELAY_WERROR}>:-Werror>)
if(TWRELAY_SANITIZE)
  set(sanitizers -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all)
  add_compile_options(${sanitizers} -fno-omit-frame-pointer -D_GLIBCXX_ASSERTIONS)
  add_link_options(${sanitizers})
endif()

if(SKBUILD)
  set(GR_PYTHON_DIR .)
  set(DATA_ROOT ${SKBUILD_DATA_DIR}/)
elseif(NOT GR_PYTHON_DIR) # Debian's layout under /usr/local
  set(GR_PYTHON_DIR lib/python${Python_VERSION_MAJOR}.${Python_VERSION_MINOR}/dist-packages)
endif()

add_subdirectory(lib)
add_subdirectory(python/twrelay/bindings)

install(DIRECTORY python/twrelay DESTINATION ${GR_PYTHON_DIR}/gnuradio
        FILES_MATCHING PATTERN "*.py" PATTERN "*.pyi" PATTERN __pycache__ EXCLUDE)
install(DIRECTORY grc/ DESTINATION ${DATA_ROOT}share/gnuradio/grc/blocks)
install(DIRECTORY examples/ DESTINATION ${DATA_ROOT}share/gnuradio/examples/twrelay
        USE_SOURCE_PERMISSIONS)
if(NOT SKBUILD) # pip makes its own launcher
  cmake_path(ABSOLUTE_PATH GR_PYTHON_DIR BASE_DIRECTORY ${CMAKE_INSTALL_PREFIX}
             OUTPUT_VARIABLE package_root)
  file(RELATIVE_PATH PACKAGE_ROOT_FROM_BIN ${CMAKE_INSTALL_PREFIX}/bin ${package_root})
  configure_file(apps/twrelay.in twrelay @ONLY)
  install(PROGRAMS ${CMAKE_BINARY_DIR}/twrelay DESTINATION bin)
endif()
