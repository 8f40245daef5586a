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
  - qwt=6.3.0=*_0 # later builds are for Qt 6, on which every plot of gr-qtgui aborts
  - h5py
  - matplotlib-base
  - numpy
  - pip
  - rich
  - scipy
  - tomli
  - typer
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
