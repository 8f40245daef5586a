# The first Python on PATH is often pyenv's or conda's. Unless told which, take one with GNU Radio.
if(NOT Python_EXECUTABLE)
  find_program(first_python python3 NO_CACHE)
  foreach(candidate ${first_python} /usr/bin/python3)
    execute_process(COMMAND ${candidate} -c "import sys, gnuradio.gr; print(sys.executable)"
                    RESULT_VARIABLE failed OUTPUT_VARIABLE executable
                    OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
    if(NOT failed)
      set(Python_EXECUTABLE ${executable} CACHE FILEPATH "The Python that has GNU Radio")
      break()
    endif()
  endforeach()
endif()
