# GNU Radio from conda-forge, and all that gr-zrm needs to build and run. See docs/installing.md.
name: gr-zrm
channels:
  - conda-forge
  - nodefaults
dependencies:
  - gnuradio-core >=3.10,<3.11
  # Companion with its plots, and the drivers of radios.
  - gnuradio-grc
  - gnuradio-qtgui
  - gnuradio-soapy
  - gnuradio-uhd
  # To build.
  - ccache
  - cmake
  - cxx-compiler
  - libboost-devel
  - libhwy
  - ninja
  - pybind11
  # To run.
  - argcomplete
  - matplotlib-base
  - rich
  - scipy
  - pip
  - pip:
      - sigmf>=1.2
      - zfec
