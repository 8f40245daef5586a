# The plug-in that shows the radios of `twrelay air` to UHD. It implements classes that UHD changes
# now and then, so it is tried first, and the rest installs without it.
find_package(UHD QUIET CONFIG)
set(cause "UHD's headers (libuhd-dev) are missing")
if(UHD_FOUND)
  set(log ${CMAKE_BINARY_DIR}/virtual_usrp.log)
  set(cause "it does not compile against UHD ${UHD_VERSION}; see ${log}")
  if(NOT TWRELAY_FITTING_UHD STREQUAL "${UHD_VERSION} ${UHD_INCLUDE_DIRS}")
    try_compile(TWRELAY_UHD_COMPILES ${CMAKE_CURRENT_BINARY_DIR} ${CMAKE_CURRENT_SOURCE_DIR}/trial.cc
                CMAKE_FLAGS "-DINCLUDE_DIRECTORIES=${PROJECT_SOURCE_DIR}/include;${UHD_INCLUDE_DIRS}"
                            "-DCMAKE_CXX_COMPILER_LAUNCHER=${CMAKE_CXX_COMPILER_LAUNCHER}"
                COMPILE_DEFINITIONS -O0 LINK_LIBRARIES ${UHD_LIBRARIES} Threads::Threads
                OUTPUT_VARIABLE output)
    file(WRITE ${log} "${output}")
    set(TWRELAY_FITTING_UHD "${UHD_VERSION} ${UHD_INCLUDE_DIRS}" CACHE INTERNAL "")
  endif()
endif()
if(NOT (UHD_FOUND AND TWRELAY_UHD_COMPILES))
  unset(TWRELAY_FITTING_UHD CACHE)
  message(WARNING "There will be no virtual USRP: ${cause}")
  install(CODE "message([[Note: there is no virtual USRP: ${cause}]])")
  return()
endif()
add_library(twrelay_uhd MODULE connection.cc device.cc streamers.cc)
target_include_directories(twrelay_uhd PRIVATE ${PROJECT_SOURCE_DIR}/include)
target_include_directories(twrelay_uhd SYSTEM PRIVATE ${UHD_INCLUDE_DIRS})
target_link_libraries(twrelay_uhd PRIVATE ${UHD_LIBRARIES})
install(TARGETS twrelay_uhd DESTINATION ${GR_PYTHON_DIR}/gnuradio/twrelay/bindings)
