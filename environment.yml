# conda env create -f environment.yml && conda activate twrelay && ./run
name: twrelay
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.10,<3.14
  - gnuradio-core=3.10
  - gnuradio-grc
  - gnuradio-qtgui
  - gnuradio-uhd
  - numpy
  - scipy
  - pip
  # To build
  - c-compiler
  - cxx-compiler
  - ccache
  - cmake
  - eigen
  - libboost-devel
  - ninja
  - pkg-config
  - pybind11
  - xsimd
