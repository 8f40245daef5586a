# One extension module a library, so that designing precoders does not load GNU Radio.
function(twrelay_module name)
  pybind11_add_module(_${name} NO_EXTRAS ${name}.cc)
  target_link_libraries(_${name} PRIVATE ${ARGN})
  install(TARGETS _${name} DESTINATION ${GR_PYTHON_DIR}/gnuradio/twrelay/bindings)
endfunction()

twrelay_module(design twrelay_design)
twrelay_module(dsp twrelay_dsp)
twrelay_module(decisions twrelay_refit)
twrelay_module(coding twrelay_coding)
twrelay_module(modem twrelay_modem)
twrelay_module(messages gnuradio::gnuradio-pmt)
twrelay_module(air twrelay_blocks)
