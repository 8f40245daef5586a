# One static library a folder: twrelay_NAME from NAME/*.cc.
function(twrelay_library name)
  file(GLOB sources CONFIGURE_DEPENDS ${name}/*.cc)
  add_library(twrelay_${name} STATIC ${sources})
  target_include_directories(twrelay_${name} PUBLIC ${PROJECT_SOURCE_DIR}/include)
  target_link_libraries(twrelay_${name} PUBLIC ${ARGN})
  # Without these, every complex product and square root calls the C library to check for NaN,
  # and no loop with a comparison in it is vectorised.
  target_compile_options(twrelay_${name} PRIVATE
                         -fno-math-errno -fno-trapping-math $<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range>)
endfunction()

twrelay_library(dsp)
twrelay_library(design twrelay_dsp Eigen3::Eigen Threads::Threads)
target_include_directories(twrelay_design SYSTEM PRIVATE ${XSIMD_INCLUDE_DIR})
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  # -O3 in any build, so that no function with these instructions is left for others to link to.
  set_source_files_properties(design/engine_avx2.cc PROPERTIES COMPILE_OPTIONS "-O3;-mavx2;-mfma")
  # GCC 12 warns of its own AVX-512 header.
  set_source_files_properties(design/engine_avx512.cc PROPERTIES COMPILE_OPTIONS
    "-O3;-mavx512f;-mfma;-Wno-uninitialized;$<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized>")
  if(EXISTS ${XSIMD_INCLUDE_DIR}/xsimd/types/xsimd_avx512_int8.hpp) # xsimd 7 fails without these
    set_property(SOURCE design/engine_avx512.cc APPEND PROPERTY COMPILE_OPTIONS -mavx512bw -mavx512dq)
  endif()
endif()
if(TWRELAY_SANITIZE) # with the checks in every inlined copy, an engine takes minutes to compile
  target_compile_definitions(twrelay_design PRIVATE always_inline=unused flatten=unused)
  target_compile_options(twrelay_design PRIVATE -fno-inline)
endif()
twrelay_library(estimation twrelay_dsp Eigen3::Eigen)
twrelay_library(modem twrelay_dsp gnuradio::gnuradio-fft fftw3f)
twrelay_library(coding twrelay_dsp gnuradio::gnuradio-fec)
twrelay_library(air twrelay_dsp)
twrelay_library(blocks twrelay_air gnuradio::gnuradio-runtime)
add_subdirectory(uhd)
