"""clang builds everything without a warning, with either C++ library."""

import sys

import pytest
from helpers import ROOT, shell
from installing import as_user, assert_command_works

pytestmark = pytest.mark.timeout(1200)


def configure(name, options, flags):
    folder = ROOT / "build" / name
    as_user(f"cmake -S '{ROOT}' -B '{folder}' {options}", CXX="clang++", CXXFLAGS=flags)
    return folder


def test_with_libstdcxx_the_tests_pass_and_the_module_works_with_gccs_gnu_radio():
    folder = configure("clang", "-DZRM_DEVELOPER=ON", "-Werror")
    as_user(f"cmake --build '{folder}' -j 2")
    assert "No errors detected" in shell(f"'{folder}/tests/cpp/cpp_tests'")
    assert_command_works(f"PYTHONPATH='{folder}/python' '{sys.executable}' -m gnuradio.zrm")


def test_with_libcxx_every_source_compiles():
    """Debian's GNU Radio uses libstdc++, so these objects cannot be linked to it."""
    # The bindings' check that pybind11 matches GNU Radio's would rightly refuse.
    folder = configure("clang-libc++", "-DZRM_DEVELOPER=ON", "-Werror")
    as_user(f"cmake '{folder}' -DCMAKE_CXX_FLAGS='-Werror -stdlib=libc++'")
    targets = shell(f"ninja -C '{folder}' -t targets all").splitlines()
    objects = [line.split(":")[0] for line in targets if ".o: CXX_COMPILER" in line]
    assert any("_zrm.dir" in each for each in objects) and len(objects) > 20
    as_user(f"ninja -C '{folder}' -j 2 {' '.join(objects)}")
