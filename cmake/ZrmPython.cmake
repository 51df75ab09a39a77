# Finds the Python and the pybind11 that GNU Radio itself was built with.

function(python_output result python code)
    execute_process(COMMAND ${python} -c "${code}" OUTPUT_VARIABLE output ERROR_QUIET
                    OUTPUT_STRIP_TRAILING_WHITESPACE)
    set(${result} "${output}" PARENT_SCOPE)
endfunction()

if(requested_python)
    set(candidates ${requested_python})
else()
    set(candidates python3 /usr/bin/python3)
endif()
set(find_runtime "from gnuradio.gr import gr_python; print(gr_python.__file__)")
foreach(candidate IN LISTS candidates)
    python_output(runtime_module ${candidate} "${find_runtime}")
    if(NOT runtime_module)
        # pip's isolated builds hide the system's packages through the environment.
        python_output(runtime_module "${candidate};-E" "${find_runtime}")
    endif()
    if(runtime_module)
        python_output(Python_EXECUTABLE ${candidate} "import sys; print(sys.executable)")
        break()
    endif()
endforeach()
if(NOT runtime_module)
    message(FATAL_ERROR
        "This Python cannot import GNU Radio: ${candidates}\n"
        "Use the one that GNU Radio was installed for, with -DPython_EXECUTABLE=/usr/bin/python3, "
        "or a venv made from it: /usr/bin/python3 -m venv --system-site-packages DIR\n"
        "With conda, activate the environment that has GNU Radio.")
endif()

find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)

# pybind11 shares classes between modules only if this name, which holds its own version and the
# C++ library's, is the same in both.
file(STRINGS ${runtime_module} internals REGEX "^__pybind11_internals_" LIMIT_COUNT 1)
# The name may also tell GCC from clang, and their releases apart. They share one ABI, so pybind11 3
# and conda-forge leave that out. We take those two parts as GNU Radio has them.
set(pybind11_abi "")
if(internals MATCHES "_v[0-9]+(_gcc|_clang)?(_libstdcpp|_libcpp)?(_cxxabi1[0-9]+)?__$")
    set(pybind11_abi PYBIND11_COMPILER_TYPE="${CMAKE_MATCH_1}" PYBIND11_BUILD_ABI="${CMAKE_MATCH_3}")
endif()
if(internals AND NOT ZRM_CHECKED_PYBIND11 STREQUAL "${internals};${pybind11_DIR}")
    include(CheckCXXSourceCompiles)
    set(CMAKE_REQUIRED_INCLUDES ${pybind11_INCLUDE_DIRS} ${Python_INCLUDE_DIRS})
    list(TRANSFORM pybind11_abi PREPEND -D OUTPUT_VARIABLE CMAKE_REQUIRED_DEFINITIONS)
    set(CMAKE_TRY_COMPILE_TARGET_TYPE STATIC_LIBRARY)
    unset(pybind11_matches_gnuradio CACHE)
    check_cxx_source_compiles("
        #include <pybind11/pybind11.h>
        static_assert(std::string_view(PYBIND11_INTERNALS_ID) == \"${internals}\");"
        pybind11_matches_gnuradio)
    if(NOT pybind11_matches_gnuradio)
        message(FATAL_ERROR
            "GNU Radio was built with another pybind11 or C++ library (${internals}) than "
            "${pybind11_DIR} and ${CMAKE_CXX_COMPILER}, so the import would fail with "
            "\"unknown base type\".\nUse the pybind11 and the compiler of the system or conda "
            "environment that GNU Radio came from, not pip's pybind11: delete the build "
            "directory, then give -Dpybind11_DIR or -DCMAKE_CXX_COMPILER.")
    endif()
    set(ZRM_CHECKED_PYBIND11 "${internals};${pybind11_DIR}" CACHE INTERNAL "")
endif()

set(GR_PYTHON_DIR "" CACHE STRING "Where the gnuradio package goes, under the prefix")
set(python_dir "${GR_PYTHON_DIR}")
if(NOT python_dir)
    set(ENV{ZRM_PREFIX} "${CMAKE_INSTALL_PREFIX}")
    python_output(python_dir ${Python_EXECUTABLE} "
import os, site, sys
known = [os.path.relpath(path, os.environ['ZRM_PREFIX']) for path in site.getsitepackages()]
known = [path for path in known if path.startswith('lib')]
print(known[0] if known else 'lib/python%d.%d/site-packages' % sys.version_info[:2])")
endif()
