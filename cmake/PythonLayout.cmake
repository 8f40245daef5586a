# Sets where the package goes, GR_PYTHON_DIR, so that the chosen Python finds it.
function(ask_python variable expression)
  execute_process(COMMAND ${Python_EXECUTABLE} -c "import site, sys; print(${expression})"
                  OUTPUT_VARIABLE answer OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)
  set(${variable} "${answer}" PARENT_SCOPE)
endfunction()

# In a conda environment, GNU Radio and the other libraries lie beside Python.
ask_python(python_home "sys.base_prefix")
if(NOT python_home STREQUAL "/usr")
  list(APPEND CMAKE_PREFIX_PATH ${python_home})
endif()

if(SKBUILD)
  set(GR_PYTHON_DIR .)
  set(DATA_ROOT ${SKBUILD_DATA_DIR}/)
  return()
endif()

ask_python(python_prefix "sys.prefix")
if(CMAKE_INSTALL_PREFIX_INITIALIZED_TO_DEFAULT AND NOT python_prefix STREQUAL "/usr")
  set_property(CACHE CMAKE_INSTALL_PREFIX PROPERTY VALUE ${python_prefix}) # a venv, or conda
endif()

ask_python(site_folders "*site.getsitepackages(), site.getusersitepackages(), sep=';'")
if(NOT GR_PYTHON_DIR)
  foreach(folder IN LISTS site_folders)
    file(RELATIVE_PATH relative ${CMAKE_INSTALL_PREFIX} ${folder})
    if(relative MATCHES "^lib")
      set(GR_PYTHON_DIR ${relative})
      break()
    endif()
  endforeach()
endif()
if(NOT GR_PYTHON_DIR) # a prefix of the user's own
  list(GET site_folders 0 folder)
  cmake_path(GET folder FILENAME packages) # Debian's Python says dist-packages
  set(GR_PYTHON_DIR lib/python${Python_VERSION_MAJOR}.${Python_VERSION_MINOR}/${packages})
endif()

cmake_path(ABSOLUTE_PATH GR_PYTHON_DIR BASE_DIRECTORY ${CMAKE_INSTALL_PREFIX} NORMALIZE
           OUTPUT_VARIABLE PACKAGE_ROOT)
if(NOT PACKAGE_ROOT IN_LIST site_folders)
  install(CODE "message([[Note: to import gnuradio.twrelay, add ${PACKAGE_ROOT} to PYTHONPATH]])")
endif()
