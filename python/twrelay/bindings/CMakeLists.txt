# Modules share classes only if they tag their ABI alike, and conda-forge's GNU Radio blanks the tag.
file(READ ${Gnuradio_DIR}/GrPybind.cmake gnuradio_recipe)
string(REGEX MATCHALL "PYBIND11_[A-Z_]+=\"\"" blank_tags "${gnuradio_recipe}")
add_compile_definitions(${blank_tags})

# One extension module a library, so that designing precoders does not load GNU Radio.
function(twrelay_module name)
  pybind11_add_module(_${name} NO_EXTRAS ${name}.cc)
  target_link_libraries(_${name} PRIVATE ${ARGN})
  install(TARGETS _${name} DESTINATION ${GR_PYTHON_DIR}/gnuradio/twrelay/bindings)
endfunction()

twrelay_module(design twrelay_design)
twrelay_module(dsp twrelay_dsp)
twrelay_module(payload twrelay_dsp)
twrelay_module(decisions twrelay_estimation)
twrelay_module(coding twrelay_coding)
twrelay_module(modem twrelay_modem)
twrelay_module(messages gnuradio::gnuradio-pmt)
twrelay_module(air twrelay_blocks)
twrelay_module(pdus gnuradio::gnuradio-runtime)
target_include_directories(_pdus PRIVATE ${PROJECT_SOURCE_DIR}/include)
twrelay_module(frames twrelay_blocks)
twrelay_module(csi twrelay_modem twrelay_estimation)
