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

twrelay_library(design Eigen3::Eigen)
twrelay_library(dsp)
twrelay_library(refit twrelay_dsp Eigen3::Eigen)
twrelay_library(modem twrelay_dsp gnuradio::gnuradio-fft fftw3f)
twrelay_library(coding twrelay_dsp gnuradio::gnuradio-fec)
twrelay_library(air twrelay_dsp)
twrelay_library(blocks twrelay_air gnuradio::gnuradio-runtime)
