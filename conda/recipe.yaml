# Build it with: rattler-build build -r conda/recipe.yaml -c conda-forge
package:
  name: gnuradio-zrm
  version: "1.1.0"

source:
  path: ..

build:
  script:
    - cmake -B build -G Ninja ${CMAKE_ARGS} -DCMAKE_INSTALL_PREFIX="$PREFIX"
      -DPython_EXECUTABLE="$PYTHON" -DGR_PYTHON_DIR="$SP_DIR"
    - cmake --build build -j "$CPU_COUNT"
    - cmake --install build

requirements:
  build:
    - cmake
    - cxx-compiler
    - ninja
  host:
    - fmt
    - gnuradio-core >=3.10,<3.11
    - libboost-devel
    - libhwy
    - pybind11
    - python
    - spdlog
    - volk
  run:
    - argcomplete
    - matplotlib-base
    - numpy
    - python
    - rich
    - scipy

tests:
  - script:
      - printf hello | zrm tx --mcs 2 | zrm channel --snr 0 | zrm rx | grep hello

about:
  summary: OFDM with a proven low peak, from Reed-Muller coset codes, for GNU Radio
  license: GPL-3.0-or-later
  license_file: LICENSE
