# GNU Radio's package replaces the interpreter that the user asked for with its own.
set(requested_python "${PYTHON_EXECUTABLE}")
if(Python_EXECUTABLE)
    set(requested_python "${Python_EXECUTABLE}")
endif()
set(ENABLE_PYTHON OFF CACHE INTERNAL "")
# GNU Radio's package looks for Boost. From CMake 3.30 that warns, unless it uses Boost's own files.
set(CMAKE_POLICY_DEFAULT_CMP0167 NEW)
# Otherwise the system's GMP can be found first, and bring the system's C++ library along.
if(DEFINED ENV{CONDA_PREFIX} AND EXISTS "$ENV{CONDA_PREFIX}/lib/cmake/gnuradio")
    list(APPEND CMAKE_PREFIX_PATH "$ENV{CONDA_PREFIX}")
endif()

find_package(Gnuradio 3.10 COMPONENTS fft blocks fec)
if(NOT Gnuradio_FOUND)
    message(FATAL_ERROR "GNU Radio 3.10's development files are missing. Install gnuradio-dev "
                        "and libspdlog-dev (conda: gnuradio-core and libboost-devel), or give GNU "
                        "Radio's prefix in CMAKE_PREFIX_PATH.")
endif()
find_package(fmt REQUIRED)
find_package(Threads REQUIRED)
find_package(hwy 1.0 CONFIG QUIET)
if(NOT hwy_FOUND)
    message(FATAL_ERROR
        "Highway 1.0 or later is missing. Install libhwy-dev (Fedora: highway-devel; conda: "
        "libhwy). Ubuntu 22.04 has none that is new enough. There, build in a conda environment, "
        "as docs/installing.md shows, or install Highway from its source:\n"
        "  git clone --depth 1 --branch 1.2.0 https://github.com/google/highway\n"
        "  cmake -S highway -B highway/build -DHWY_ENABLE_TESTS=OFF -DHWY_ENABLE_EXAMPLES=OFF "
        "-DHWY_ENABLE_CONTRIB=OFF\n"
        "  sudo cmake --build highway/build --target install")
endif()
